/** What a program with one level of workers makes Node load. */

import { Mutex, revive, share, watchWorker, watchWorkers } from 'portable-atomics'
import { delay } from './expect.js'

const { parentPort, Worker, workerData } = process.getBuiltinModule('node:worker_threads')

async function hasHttpClient() {
  await delay(100)
  return process.moduleLoadList.some((name) => name.includes('undici'))
}

if (workerData?.loading) {
  const mutex = revive(workerData.loading)
  watchWorkers(mutex)
  await mutex.withLockAsync(() => {})
  parentPort.postMessage(await hasHttpClient())
}

/** Whether each of two workers has the HTTP client, and then the main thread. */
export default async function () {
  const mutex = new Mutex()
  watchWorkers(mutex)
  function run(resolve, reject) {
    const worker = new Worker(new URL(import.meta.url), { workerData: { loading: share(mutex) } })
    watchWorker(worker, mutex)
    worker.on('error', reject).on('message', (loaded) => worker.on('exit', () => resolve(loaded)))
  }
  return [...(await Promise.all([new Promise(run), new Promise(run)])), await hasHttpClient()]
}
