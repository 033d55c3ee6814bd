/** For workers that report their exit. */

import { AtomicU32, Mutex, RwLock, u32, watchWorker } from 'portable-atomics'
import { same, until } from './expect.js'
import { threadsOf } from './threads.js'

const { spawn } = threadsOf(import.meta.url)

export function hold({ mutex, rwLock, holding, ending }) {
  mutex.lock().value = rwLock.write().value = 7
  holding.store(1)
  if (ending === 'is terminated in a wait') holding.wait(1)
  while (ending === 'is terminated in a loop') holding.load()
}

async function outlive(ending) {
  const [mutex, rwLock, holding] = [new Mutex(u32), new RwLock(u32), new AtomicU32()]
  const { worker } = spawn(hold, { mutex, rwLock, holding, ending })
  watchWorker(worker, mutex, rwLock)
  await until(() => holding.load() === 1)
  if (ending !== 'returns') void worker.terminate()
  const guards = await Promise.all([mutex.lockAsync(), rwLock.readAsync()])
  same([...guards.map(({ value }) => value), mutex.poisoned, rwLock.poisoned], [7, 7, true, true])
}

export const scenarios = Object.fromEntries(
  ['returns', 'is terminated in a wait', 'is terminated in a loop'].map((ending) => [
    `watchWorker frees the locks of a worker that ${ending}`,
    () => outlive(ending),
  ]),
)
