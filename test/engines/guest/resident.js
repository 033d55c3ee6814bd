/** Programs that keep one large value alive at a time. Each runs in a process of its own, and gives its peak growth. */

import { Arc, bytes, channel, Heap, revive, share } from 'portable-atomics'

const { MessageChannel, receiveMessageOnPort, Worker, workerData } = process.getBuiltinModule('node:worker_threads')

const MIB = 1 << 20
const ROUNDS = 400
const Frame = bytes(4 * MIB)
/** Without any freeing, a program would grow by 1,600 MiB. */
export const MOST_GROWTH = 500
/** Bun and Deno give freed memory back later than Node, and level off at up to about 600 and 700 MiB. */
export const MOST_GROWTH_ELSEWHERE = 1000

const turn = () => new Promise((resolve) => setTimeout(resolve))
const filled = (view) => (view.unsafeTypedArray().fill(1), view)

const MAKERS = {
  values: () => filled(Frame.create()),
  heaps() {
    const frame = new Arc(Frame, undefined, { heap: new Heap({ bytes: 8 * MIB }) })
    filled(frame.getMut())
    return frame
  },
  channels() {
    const [sender, receiver] = channel(bytes(MIB), 4)
    while (sender.trySend(new Uint8Array(MIB).fill(1)));
    return receiver
  },
}

/** A worker that takes parcels from its event loop, or without ever returning to it. */
function receive({ port, done, turns }) {
  const use = (parcel) => {
    revive(parcel)
    Atomics.add(done, 0, 1)
    Atomics.notify(done, 0)
  }
  if (turns) return port.on('message', use)
  for (const nap = new Int32Array(new SharedArrayBuffer(4)); ; Atomics.wait(nap, 0, 0, 0.2)) {
    const received = receiveMessageOnPort(port)
    if (received) use(received.message)
  }
}

export default async function peakGrowth({ kind, turns }) {
  const { port1, port2 } = new MessageChannel()
  const done = new Int32Array(new SharedArrayBuffer(4))
  const worker = new Worker(new URL(import.meta.url), {
    workerData: { port: port2, done, turns },
    transferList: [port2],
  })
  await new Promise((resolve) => worker.once('online', resolve))
  const before = process.memoryUsage().rss
  let peak = before
  for (let round = 0; round < ROUNDS; round++) {
    port1.postMessage(share(MAKERS[kind]()))
    if (Atomics.wait(done, 0, round, 30_000) === 'timed-out') throw new Error('The worker did not answer.')
    peak = Math.max(peak, process.memoryUsage().rss)
    if (turns) await turn()
  }
  port1.close()
  await worker.terminate()
  return Math.round((peak - before) / MIB)
}

export const CASES = Object.keys(MAKERS).flatMap((kind) => [true, false].map((turns) => ({ kind, turns })))

if (workerData?.done) receive(workerData)
