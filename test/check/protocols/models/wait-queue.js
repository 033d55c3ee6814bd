// Several tasks of one thread share a wait in the engine. One that is not served shows as a deadlock.

import { Mutex, Semaphore, u32 } from 'portable-atomics'
import { model } from 'portable-atomics/check'
import { SOON } from './parts.js'

const raise = (guard) => guard.value++
const late = (error) => (error.code === 'ERR_TIMEOUT' ? 'late' : Promise.reject(error))

export const twoTasks = model({
  setup: () => new Mutex(u32),
  threads: [
    (lock) => Promise.all([lock.withLockAsync(raise), lock.withLockAsync(raise)]),
    (lock) => lock.withLock(raise),
  ],
  after: (_, [tasks]) => tasks.join(),
})

/** The first task wants more than there will ever be, and the second gets on once that has given up. */
export const firstGivesUp = model({
  setup: () => new Semaphore(0),
  threads: [
    (permits) => Promise.all([permits.acquireAsync(2, SOON).catch(late), permits.acquireAsync(1).then(() => 'took')]),
    (permits) => permits.release(),
  ],
  after: (_, [tasks]) => tasks.join(),
})
