// Each of these is broken, in a way that a checker which looks only at the library's own values would miss.

import { readFile } from 'node:fs/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { runInNewContext } from 'node:vm'
import threads, { BroadcastChannel, Worker } from 'node:worker_threads'
import { AtomicU32, Mutex, ringBuffer, shareable, u8 } from 'portable-atomics'
import { model } from 'portable-atomics/check'

const bytes = () => new SharedArrayBuffer(16)
const wasmMemory = () => new WebAssembly.Memory({ initial: 1, maximum: 2, shared: true })
const both = (setup, body) => model({ setup, threads: [body, body] })
const onBuffer = (body) => both(bytes, body)
const againstWrite = (body) =>
  model({
    setup: () => new Uint8Array(bytes()),
    threads: [(array) => void (array[1] = 1), (array) => void body(array)],
  })

class Open {
  words = new Int32Array(bytes())
  lock = new Mutex()
}
class Closed {
  #held
  constructor(held) {
    this.#held = held
  }
  open() {
    return this.#held
  }
}
shareable(Open, { name: 'Open' })
shareable(Closed, { name: 'Closed', pack: (closed) => closed.open(), unpack: (held) => new Closed(held) })

function throughRing(use) {
  return againstWrite((array) => {
    const [producer, consumer] = ringBuffer(u8, 64)
    producer.write(new Uint8Array(32))
    use(producer, consumer, array)
  })
}

export const races = {
  inAnInstance: both(
    () => new Open(),
    ({ words }) => void words[0]++,
  ),
  inAPrivateField: both(
    () => new Closed(new Int32Array(bytes())),
    (closed) => void closed.open()[0]++,
  ),
  intoARing: throughRing((producer, _, array) => producer.write(array)),
  outOfARing: throughRing((_, consumer, array) => consumer.read(array)),
  bufferCopy: againstWrite((array) => Buffer.from('ab').copy(array)),
  bufferConcat: againstWrite((array) => Buffer.concat([array])),
  bufferEquals: againstWrite((array) => Buffer.alloc(16).equals(array)),
  element: both(
    () => ({ deep: new Map([['words', [new Int32Array(bytes())]]]) }),
    ({ deep }) => void deep.get('words')[0][0]++,
  ),
  ownArray: onBuffer((buffer) => void new Float64Array(buffer)[1]++),
  byConstructor: onBuffer((buffer) => void new new Int8Array(1).constructor(buffer)[1]++),
  subclass: onBuffer((buffer) => void new (class extends Int16Array {})(buffer)[1]++),
  dataView: both(
    () => new DataView(bytes()),
    (data) => data.setInt16(2, 1),
  ),
  nodeBuffer: onBuffer((buffer) => void Buffer.from(buffer).writeInt32LE(7, 4)),
  nodeBufferText: onBuffer((buffer) => void Buffer.from(buffer).write('ab', 3)),
  encodeInto: onBuffer((buffer) => void new TextEncoder().encodeInto('ab', new Uint8Array(buffer))),
  cloned: onBuffer((buffer) => void structuredClone(new Uint8Array(buffer))[0]++),
  wasm: both(wasmMemory, (memory) => void new Int32Array(memory.buffer)[0]++),
  behindAnAtomic: both(
    () => new AtomicU32(),
    ({ memory, byteOffset }) => void new Uint32Array(memory, byteOffset)[0]++,
  ),
  aliases: model({
    setup: (buffer = bytes()) => [buffer, structuredClone(buffer)],
    threads: [0, 1].map((own) => (buffers) => void new Uint8Array(buffers[own])[0]++),
  }),
  set: againstWrite((array) => array.set([1, 2])),
  setFrom: againstWrite((array) => new Uint8Array(16).set(array)),
  fill: againstWrite((array) => array.fill(0, 1, 2)),
  copyWithin: againstWrite((array) => array.copyWithin(8, 0, 2)),
  slice: againstWrite((array) => array.slice(1, 2)),
  bufferSlice: againstWrite((array) => array.buffer.slice(0, 2)),
  subarray: againstWrite((array) => array.subarray(1)[0]),
  spread: againstWrite((array) => [...array]),
  copy: againstWrite((array) => new Uint16Array(array)),
  indexOf: againstWrite((array) => array.indexOf(9)),
  decode: againstWrite((array) => new TextDecoder().decode(array)),
  otherWidth: model({
    setup: () => new Int32Array(bytes()),
    threads: [
      (words) => void ((words[1] = 1), Atomics.store(words, 0, 1)),
      (words) => Atomics.load(new Uint8Array(words.buffer), 0) && words[1],
    ],
  }),
  afterReturn: both(bytes, (buffer) => void Promise.resolve().then(() => new Uint8Array(buffer)[0]++)),
  inATick: both(bytes, (buffer) => process.nextTick(() => new Uint8Array(buffer)[0]++)),
}

/** It touches all around the element that the other thread writes. */
export const apart = againstWrite((array) => {
  array.set([array.at(0), array.indexOf(0)], 2)
  array.fill(3, 4).copyWithin(8, 2, 4).subarray(2).reverse()
  new DataView(array.buffer).setUint16(2, Buffer.from(array.buffer).readUInt8(0))
  console.log()
})

export const instances = model({
  setup: () => [new Open(), new Closed(new AtomicU32())],
  threads: [0, 1].map(() => ([{ lock, words }, closed]) => {
    lock.withLock(() => words[0]++)
    closed.open().add(1)
  }),
  after: ([{ words }, closed]) => `${words[0]} ${closed.open()}`,
})

const atLoad = new Int32Array(bytes())
// (module (import "host" "memory" (memory 1 2 shared)))
const IMPORTER = new Uint8Array([
  0,
  97,
  115,
  109,
  1,
  0,
  0,
  0,
  2,
  17,
  1,
  4,
  ...Buffer.from('host'),
  6,
  ...Buffer.from('memory'),
  2,
  3,
  1,
  2,
])
const ignoring = (body) => (state) => {
  try {
    body(state)
  } catch {
    // A refusal cannot be caught.
  }
}
threads.setEnvironmentData('words', threads.getEnvironmentData('words') ?? new Int32Array(bytes()))

export const refused = {
  moduleBuffer: [onBuffer(ignoring(() => Atomics.add(atLoad, 0, 1))), /made when the module loaded/],
  environment: [onBuffer(() => void Atomics.add(received, 0, 1)), /did not come from the state/],
  otherRealm: [
    onBuffer((buffer) => void runInNewContext('new Uint8Array(buffer)[0]++', { buffer })),
    /changed in a way/,
  ],
  wasmCode: [
    both(wasmMemory, (memory) => void new WebAssembly.Instance(new WebAssembly.Module(IMPORTER), { host: { memory } })),
    /WebAssembly code/,
  ],
  compiling: [onBuffer(() => void WebAssembly.compile(IMPORTER)), /does not follow WebAssembly.compile/],
  growth: [both(wasmMemory, (memory) => void memory.grow(1)), /growth of a memory/],
  inAnError: [
    both(
      () => new Error('', { cause: new Int8Array(bytes()) }),
      () => {},
    ),
    /cause holds shared memory/,
  ],
  timer: [onBuffer(() => void setTimeout(() => {}, 5)), /a timer was pending/],
  asyncWait: [
    both(
      () => new Mutex(),
      (lock) => void lock.lockAsync(),
    ),
    /async wait or a timer was pending/,
  ],
  realTimer: [onBuffer(() => sleep(1)), /does not follow the Timeout/],
  file: [onBuffer(() => readFile('package.json')), /does not follow the FS/],
  worker: [onBuffer(() => void new Worker('', { eval: true })), /does not follow the/],
  broadcast: [onBuffer(() => news.postMessage(1)), /BroadcastChannel/],
  rejection: [onBuffer(() => void Promise.reject(new Error('unheard'))), /unheard/],
  timerInSetup: [
    both(
      () => void setTimeout(() => {}),
      () => {},
    ),
    /^setup threw.*does not follow the Timeout/,
  ],
  promiseInSetup: [
    both(
      () => void Promise.resolve().then(),
      () => {},
    ),
    /^setup threw.*must be synchronous/,
  ],
}

const received = threads.getEnvironmentData('words')
const news = new BroadcastChannel('news')
news.unref()

const name = new URL(import.meta.url).searchParams.get('name')
export default races[name] ?? refused[name]?.[0]
