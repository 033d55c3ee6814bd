// Hosts that lack something. A new context has the language's own globals and no others.

import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { test } from 'node:test'
import { createContext, runInContext, Script } from 'node:vm'
import { strictSection } from '../support/backends.js'
import { runVectors } from '../support/conformance.js'
import { refuses } from '../support/errors.js'
import { runFixture } from '../support/fixture.js'
import { ALL_PASS, VECTORS } from '../support/vectors.js'

const source = readFileSync(new URL('index.cjs', import.meta.resolve('portable-atomics')), 'utf8')
const script = new Script(`((exports) => {${source}\nreturn exports })({})`)

function host(setUp = '', options) {
  const context = createContext({}, options)
  const run = (code) => runInContext(code, context)
  run(setUp)
  return { run, load: () => script.runInContext(context) }
}

const without = (...names) => host(names.map((name) => `delete globalThis.${name}`).join('\n'))

/** Records in `touched` each read of these globals. */
const watching = (...names) =>
  host(`
    var touched = []
    for (const name of ${JSON.stringify(names)}) {
      const value = globalThis[name]
      Object.defineProperty(globalThis, name, { get: () => (touched.push(name), value) })
    }`)

function assertRunsOn(library, backend, reason) {
  assert.deepEqual(runVectors(library, VECTORS), ALL_PASS)
  for (const hint of [library.fence, library.compilerFence, library.spinLoop]) assert.doesNotThrow(hint)
  assert.equal(library.capabilities().backend, backend)
  assert.match(library.capabilities().reason, reason)
}

test('importing defines no global, and only looks for the `process` through which workers inherit a doorbell', () => {
  const { run, load } = watching(
    ...['WebAssembly', 'SharedArrayBuffer', 'Atomics', 'WeakRef', 'FinalizationRegistry'],
    ...['process', 'crypto', 'performance', 'setTimeout', 'document', 'navigator', 'console'],
  )
  const globals = () => run('[globalThis, Symbol].flatMap(Reflect.ownKeys).map(String).join()')
  const before = globals()
  const library = load()
  assert.equal(run('touched.join()'), 'process')
  assert.equal(globals(), before)
  new library.AtomicU8()
  assert.match(run('touched.join()'), /WebAssembly/)
})

test('the atomics backend never touches WebAssembly', () => {
  const { run, load } = watching('WebAssembly')
  const library = load()
  library.configure({ backend: 'atomics' })
  assertRunsOn(library, 'atomics', /configure/)
  const memory = new WebAssembly.Memory({ initial: 1, maximum: 1, shared: true })
  library.revive(library.share(library.AtomicF64.view(memory))).add(1.5)
  assert.equal(new Float64Array(memory.buffer)[0], 1.5)
  assert.equal(run('touched.join()'), '')
})

test('the language alone is enough, with eval forbidden', () => {
  const library = host('', { codeGeneration: { strings: false } }).load()
  assertRunsOn(library, 'wasm', /available/)
  assert.equal(library.revive(library.share(new library.AtomicU8(3))).load(), 3)
})

for (const [name, makeHost, reason] of [
  ['is missing', () => without('WebAssembly'), /no WebAssembly/],
  ['may not be compiled', () => host('', { codeGeneration: { wasm: false } }), /refused/],
  ['may not be instantiated', () => host('WebAssembly.Instance = function () { throw new Error() }'), /refused/],
]) {
  test(`falls back to atomics where WebAssembly ${name}`, () => {
    const library = makeHost().load()
    refuses(() => library.configure({ backend: 'wasm' }), 'ERR_CONFIGURATION', reason)
    library.configure({ requireShared: true })
    assertRunsOn(library, 'atomics', reason)
  })
}

for (const missing of [
  ['SharedArrayBuffer'],
  ['Atomics'],
  ['SharedArrayBuffer', 'Atomics', 'WebAssembly', 'WeakRef'],
]) {
  test(`runs on local without ${missing.join(', ')}, and explains why it cannot share`, () => {
    const library = without(...missing).load()
    const headers = /Cross-Origin-Opener-Policy.*Cross-Origin-Embedder-Policy/
    for (const options of [{ requireShared: true }, { backend: 'atomics' }, { backend: 'wasm' }]) {
      refuses(() => library.configure(options), 'ERR_CONFIGURATION', headers)
    }
    assertRunsOn(library, 'local', /SharedArrayBuffer/)
    assert.equal(library.capabilities().shared, false)
    refuses(() => library.share(new library.AtomicU8()), 'ERR_NOT_SHARED', headers)
  })
}

test('a worklet may not block, even where the engine would let it', () => {
  const library = host('var AudioWorkletGlobalScope = class {}').load()
  refuses(() => new library.Mutex().lock(), 'ERR_CANNOT_BLOCK', /lockAsync/)
})

test('without Atomics, shared memory is refused rather than raced on', () => {
  const library = without('Atomics').load()
  refuses(() => library.AtomicU8.view(new SharedArrayBuffer(1)), 'ERR_CONFIGURATION', /criticalSection/)
})

test('a critical section stands in for Atomics, and shares a plain ArrayBuffer', () => {
  const library = without('SharedArrayBuffer', 'Atomics', 'WebAssembly', 'WeakRef').load()
  library.configure({ criticalSection: strictSection(), requireShared: true })
  assertRunsOn(library, 'critical-section', /configure/)
  const cell = new library.AtomicU128()
  library.revive(library.share(cell)).add(5)
  assert.equal(cell.load(), 5n)
})

const FALLBACK = new URL('fixtures/fallback.js', import.meta.url)

test('everything works under --jitless', () => {
  const { reason, ...rest } = runFixture(FALLBACK, { flags: ['--jitless'] })
  assert.deepEqual(rest, { backend: 'atomics', vectors: ALL_PASS, shared: 1 })
  assert.match(reason, /no WebAssembly/)
})

test('everything works under ulimit -v', { skip: process.platform !== 'linux' }, () => {
  const { backend, reason, ...rest } = runFixture(FALLBACK, { args: ['exhaust'], addressSpace: 8_000_000 })
  assert.deepEqual(rest, { vectors: ALL_PASS, shared: 1, tooLarge: 'RangeError ERR_OUT_OF_MEMORY' })
  // Newer versions of Node reserve less for a WebAssembly memory when the address space is limited.
  assert.match(`${backend}: ${reason}`, /^atomics: WebAssembly was refused|^wasm: .*available/)
})

test('on JavaScriptCore, a pending async wait keeps waking the event loop', { timeout: 30_000 }, async () => {
  const { run, load } = host(`
    Error.prototype.line = 1
    var timers = new Set()
    var setTimeout = (fire, delay) => [...timers.add({ fire, delay })].at(-1)
    var clearTimeout = (timer) => timers.delete(timer)`)
  const timers = run('timers')
  const word = new (load().AtomicU32)()
  const waiting = word.waitAsync(0)
  for (let round = 0; round < 3; round++) {
    const [timer, ...others] = timers
    assert.deepEqual([timer.delay, others], [100, []])
    timers.delete(timer)
    timer.fire()
  }
  assert.equal(word.notifyAll(), 1)
  const keepAlive = setTimeout(() => {}, 30_000)
  assert.equal(await waiting.finally(() => clearTimeout(keepAlive)), 'ok')
  // One without a delay watches for a turn of the event loop, as this host has no MessageChannel.
  assert.deepEqual(
    [...timers].filter(({ delay }) => delay > 0),
    [],
  )
})
