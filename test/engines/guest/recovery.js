/** A lock whose holder is gone, freed without the help of an exit event. */

import { Mutex, recoverLocks, threadId, u32 } from 'portable-atomics'
import { same } from './expect.js'
import { threadsOf } from './threads.js'

const { spawn } = threadsOf(import.meta.url)

export function abandon(mutex) {
  mutex.lock().value = 7
  return threadId()
}

export const scenarios = {
  async 'recoverLocks frees the lock of a terminated worker, and wakes its waiter'() {
    const mutex = new Mutex(u32)
    const { worker, result } = spawn(abandon, mutex)
    const id = await result
    same(mutex.tryLock(), undefined)
    const waiting = mutex.lockAsync()
    worker.terminate()
    same(recoverLocks(id, mutex, new Mutex()), 1)
    same([(await waiting).value, mutex.poisoned], [7, true])
  },
}
