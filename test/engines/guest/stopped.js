/** Workers that end while they hold a lock, in each way. None may take a step after its lock has been recovered. */

import { AtomicU32, Mutex, revive, share, watchWorkers } from 'portable-atomics'
import { delay, until } from './expect.js'

const threads = process.getBuiltinModule('node:worker_threads')

const ROUNDS = 4

function work({ turns, mutex }, ending) {
  const spin = (milliseconds) => {
    for (const end = Date.now() + milliseconds; Date.now() < end;) turns.add(1)
  }
  mutex.lock()
  turns.add(1)
  process.on('exit', () => spin(20))
  if (ending === 'returns') return
  setInterval(() => turns.add(1), 1)
  if (ending === 'exits') process.exit(1)
  if (ending.startsWith('throws')) throw new Error('The worker fails on purpose.')
  spin(ending === 'is terminated in an endless loop' ? Infinity : 200)
}

const task = threads.workerData?.stopping
if (task) work(revive(task.parcel), task.ending)
else if (!threads.isMainThread) globalThis.onmessage = ({ data }) => work(revive(data.parcel), data.ending)

function start(stopping, web) {
  const url = new URL(import.meta.url)
  if (web) {
    const worker = new Worker(url)
    worker.postMessage(stopping)
    return worker
  }
  const worker = new threads.Worker(url, { workerData: { stopping } })
  return worker.on('error', () => stopping.ending === 'throws, and is terminated for it' && worker.terminate())
}

/**
 * Counts the locks that were recovered within `patience`, and the steps taken after that. Where a warning is `expected`, it
 * waits for one.
 */
export default async function ({ ending, web = false, expected = false, patience = 20_000, rounds = ROUNDS }) {
  const outcome = { recovered: 0, late: 0, warnings: [] }
  process.on('warning', ({ code }) => outcome.warnings.push(code))
  for (let round = 0; round < rounds; round++) {
    const [turns, mutex] = [new AtomicU32(), new Mutex()]
    const stop = watchWorkers(mutex)
    const worker = start({ parcel: share({ turns, mutex }), ending }, web)
    await until(() => turns.load() > 0)
    if (ending.startsWith('is terminated')) void worker.terminate()
    try {
      const last = await mutex.withLockAsync(() => turns.load(), { timeout: patience })
      await delay(20)
      outcome.recovered++
      outcome.late += turns.load() - last
    } catch (error) {
      if (error.code !== 'ERR_TIMEOUT') throw error
    }
    if (expected) await until(() => outcome.warnings.length > 0)
    stop()
  }
  return outcome
}
