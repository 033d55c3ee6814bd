/** Giving back what a thread held when it died. */

import type { Arc } from '../arc/arc.js'
import type { Weak } from '../arc/weak.js'
import type { AtomicF128Array } from '../atomic/generated/f128-array.js'
import type { AtomicF128 } from '../atomic/generated/f128.js'
import type { AtomicI128Array } from '../atomic/generated/i128-array.js'
import type { AtomicI128 } from '../atomic/generated/i128.js'
import type { AtomicU128Array } from '../atomic/generated/u128-array.js'
import type { AtomicU128 } from '../atomic/generated/u128.js'
import type { LayoutLike } from '../atomic/layout-types.js'
import type { AtomicCell } from '../cell/atomic-cell.js'
import type { AtomicMaybeUninit } from '../cell/atomic-maybe-uninit.js'
import type { AtomicRefCell } from '../cell/atomic-ref-cell.js'
import type { Receiver } from '../channel/receiver.js'
import type { Sender } from '../channel/sender.js'
import type { KeyType } from '../collections/collection.js'
import type { SharedCache } from '../collections/shared-cache.js'
import type { SharedMap } from '../collections/shared-map.js'
import type { Snapshot } from '../collections/snapshot.js'
import type { MessageLike } from '../layout/types.js'
import type { Condvar } from '../sync/condvar.js'
import type { Mutex } from '../sync/mutex.js'
import type { OnceCell } from '../sync/once-cell.js'
import type { RwLock } from '../sync/rw-lock.js'
import type { Semaphore } from '../sync/semaphore.js'
import type { Heap } from '../memory/heap/heap.js'
import { MOST_THREAD_ID, threadId } from '../platform/thread-id.js'
import { checkInteger } from '../support/arguments.js'
import { forEachSurely } from '../support/cleanup.js'
import { outOfRange } from '../support/errors.js'
import { recoveriesOf } from './things.js'

/** What can be recovered after a thread's death. */
export type Recoverable =
  | Mutex<LayoutLike>
  | RwLock<LayoutLike>
  | OnceCell<LayoutLike>
  | Condvar
  | Semaphore
  | AtomicRefCell<LayoutLike>
  | AtomicCell<LayoutLike>
  | AtomicMaybeUninit<LayoutLike>
  | Sender<never>
  | Receiver<unknown>
  | Heap
  | SharedMap<KeyType, MessageLike>
  | SharedCache<KeyType, MessageLike>
  | Snapshot<MessageLike>
  | AtomicU128
  | AtomicI128
  | AtomicF128
  | AtomicU128Array
  | AtomicI128Array
  | AtomicF128Array

/** Something recoverable, or anything that `share` takes and that has such things in it. A guard or a permit is neither. */
export type Watchable =
  | Recoverable
  | Arc<LayoutLike>
  | Weak<LayoutLike>
  | Readonly<Record<string, unknown>>
  | (object & {
      /** Keeps out guards and permits. */
      readonly release?: never
    })

function recover(deadThread: number, things: readonly unknown[], owner: string): number {
  if (checkInteger(deadThread, 1, MOST_THREAD_ID, owner, 'a thread id') === threadId()) {
    outOfRange(`${owner} was given this thread's own id. Pass what threadId() returned in the dead one.`)
  }
  let held = 0
  forEachSurely(recoveriesOf(things, owner), (recovery) => {
    if (recovery(deadThread)) held++
  })
  return held
}

/**
 * Gives back what a dead thread holds of `things`, and returns of how many it held any. Objects, arrays and structs are searched
 * for what needs that. It may be repeated, and may run in several threads at once.
 *
 * The thread must really have stopped: if it still runs, two threads hold the lock.
 *
 * @param deadThread - What `threadId()` returned in that thread.
 * @throws TypeError with the path of a thing that was not made `recoverable`, and then changes nothing. Also what a destructor
 * throws, once all is recovered.
 */
export function recoverThread(deadThread: number, ...things: Watchable[]): number {
  return recover(deadThread, things, 'recoverThread')
}

/** The earlier name of `recoverThread`. */
export function recoverLocks(deadThread: number, ...things: Watchable[]): number {
  return recover(deadThread, things, 'recoverLocks')
}
