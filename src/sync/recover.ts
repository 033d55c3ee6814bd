/** Freeing the locks of a thread that has died. */

import type { LayoutLike } from '../atomic/layout-types.js'
import { builtin } from '../platform/host.js'
import { MOST_THREAD_ID, threadId } from '../platform/thread-id.js'
import { checkInteger } from '../support/arguments.js'
import { fail, outOfRange, wrongType } from '../support/errors.js'
import type { Condvar } from './condvar.js'
import type { Mutex } from './mutex.js'
import type { OnceCell } from './once-cell.js'
import type { RwLock } from './rw-lock.js'

/** What can be freed after a thread's death. For a `Condvar`, that wakes its waiters, of which the dead one may be the first. */
export type Recoverable = Mutex<LayoutLike> | RwLock<LayoutLike> | OnceCell<LayoutLike> | Condvar

/** A `Worker` of `node:worker_threads`, described by shape so that these types need no Node library. */
export interface WorkerLike {
  /** The id of its thread. */
  readonly threadId: number
  /** Starts listening for its exit. */
  once(event: 'exit', listener: () => void): unknown
  /** Stops listening. */
  off(event: 'exit', listener: () => void): unknown
}

function checkLocks(locks: readonly Recoverable[], owner: string): void {
  for (const lock of locks) {
    if (!('_recover' in Object(lock))) wrongType(owner, 'a Mutex, RwLock, OnceCell or Condvar', lock)
    lock._access.reach(false, owner)
  }
}

/**
 * Frees those of `locks` that a dead thread holds, and returns how many that were. A `Mutex` or an `RwLock` is then
 * poisoned, and a `OnceCell` is empty again. The read side of an `RwLock` cannot be freed.
 *
 * The thread must really have stopped: if it still runs, two threads hold the lock.
 *
 * @param deadThread - What `threadId()` returned in that thread.
 */
export function recoverLocks(deadThread: number, ...locks: Recoverable[]): number {
  if (checkInteger(deadThread, 1, MOST_THREAD_ID, 'recoverLocks', 'a thread id') === threadId()) {
    outOfRange("recoverLocks was given this thread's own id. Pass what threadId() returned in the dead one.")
  }
  checkLocks(locks, 'recoverLocks')
  return locks.filter((lock) => lock._recover(deadThread)).length
}

/**
 * Calls `recoverLocks` once a worker has exited, however that came about. That needs this thread's event loop, so wait
 * for those locks here with the async forms. Returns a function that stops watching.
 *
 * @throws if the worker has exited already, or reports no exit, as a browser's does not.
 */
export function watchWorker(worker: WorkerLike, ...locks: Recoverable[]): () => void {
  const { threadId: id, once } = Object(worker) as Partial<Record<keyof WorkerLike, unknown>>
  if (typeof id !== 'number' || typeof once !== 'function') {
    wrongType('watchWorker', 'a Worker of node:worker_threads (for any other, use recoverLocks)', worker)
  }
  if (id < 1)
    outOfRange('This worker has exited, and has forgotten its id. Watch it right after making it, or use recoverLocks.')
  // Without this, the worker could not have learnt its id, and its locks would silently stay held.
  if (!builtin('worker_threads')) fail('ERR_CONFIGURATION', 'watchWorker needs Node 20.19, or 22.3 or later.')
  checkLocks(locks, 'watchWorker')
  const recover = (): void => {
    for (const lock of locks) {
      try {
        lock._recover(id)
      } catch (error) {
        // The `Arc` that the lock was reached through is gone, and nobody could catch an error here.
        if ((error as { code?: unknown }).code !== 'ERR_RELEASED') throw error
      }
    }
  }
  worker.once('exit', recover)
  return () => void worker.off('exit', recover)
}
