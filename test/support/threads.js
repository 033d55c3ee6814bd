/**
 * Runs test code on real threads.
 *
 * A body is sent as text, so it can use nothing from around it: it gets `(state, library, index)`, and may be async
 * and `await import(...)`. The state goes to it, and its result comes back, through `share` and `revive`.
 *
 * Every worker is terminated when the current test ends, so tests that use this file must not run concurrently.
 *
 *     const count = new AtomicU32()
 *     await race(3, (count) => count.add(1), count, { backends: ['wasm', 'atomics'] })
 */

import { afterEach } from 'node:test'
import { setTimeout as delay } from 'node:timers/promises'
import { Worker } from 'node:worker_threads'
import { revive, share } from 'portable-atomics'

const TIME_LIMIT = 60_000

/**
 * Backends whose threads can work on the same memory, for `race`. `no-atomics` is the critical-section backend in a
 * thread without the `Atomics` global: only the lock orders its accesses, so it mixes with no other kind.
 */
export const TEAMS = {
  wasm: ['wasm'],
  atomics: ['atomics'],
  mixed: ['wasm', 'atomics', 'critical-section'],
  'no-atomics': ['no-atomics'],
}

const newWord = () => new Int32Array(new SharedArrayBuffer(4))
const running = new Set()
let hostLock = newWord()

afterEach(async () => {
  await Promise.all([...running].map((worker) => worker.terminate()))
  // A terminated thread may have been holding it.
  hostLock = newWord()
})

function start(body, state, { backend, hide = [], timeLimit = TIME_LIMIT }, index, gate) {
  const workerData = { source: String(body), parcel: share(state), backend, hide, hostLock, index, gate }
  const worker = new Worker(new URL('./thread-entry.js', import.meta.url), { workerData })
  running.add(worker)
  let timer
  const result = new Promise((resolve, reject) => {
    timer = setTimeout(() => {
      reject(new Error(`Thread ${index} did not finish within ${timeLimit} ms.`))
      void worker.terminate()
    }, timeLimit)
    worker.once('message', resolve).on('error', reject)
    worker.once('exit', (code) => {
      clearTimeout(timer)
      running.delete(worker)
      reject(new Error(`Thread ${index} exited with code ${code} before it had a result.`))
    })
  }).then(revive)
  // A test that terminates its worker has no use for the result.
  result.catch(() => {})
  return { worker, result }
}

/**
 * Starts one thread. `result` rejects with what the body throws, or if the thread ends early or outruns its time.
 *
 * @param {object} [options]
 * @param {string} [options.backend] A backend or `no-atomics`. By default the library chooses.
 * @param {string[]} [options.hide] Globals to delete before the library loads, such as `Atomics.waitAsync`.
 * @param {number} [options.timeLimit] In milliseconds.
 * @returns {{ worker: Worker, result: Promise<unknown> }}
 */
export function spawn(body, state, options = {}) {
  return start(body, state, options, 0)
}

/**
 * Starts `count` threads, holds each back until all are ready, and resolves to their results in order. It takes the
 * options of `spawn`, and `backends`, which the threads take in turn.
 */
export function race(count, body, state, { backends = [], ...options } = {}) {
  const gate = newWord()
  gate[0] = count
  const threads = Array.from({ length: count }, (_, index) =>
    start(body, state, { backend: backends[index % backends.length], ...options }, index, gate),
  )
  return Promise.all(threads.map(({ result }) => result))
}

/** Resolves once `condition()` holds, without blocking this thread. */
export async function until(condition, timeLimit = TIME_LIMIT) {
  for (const deadline = performance.now() + timeLimit; !condition(); await delay(1)) {
    if (performance.now() > deadline) throw new Error(`Still false after ${timeLimit} ms: ${condition}`)
  }
}
