/** Giving back what a thread held when it died. */

import { Block, WEAK_ENTRY } from '../arc/block.js'
import { releaseStrong } from '../arc/destroy.js'
import type { AtomicF128Array } from '../atomic/generated/f128-array.js'
import type { AtomicF128 } from '../atomic/generated/f128.js'
import type { AtomicI128Array } from '../atomic/generated/i128-array.js'
import type { AtomicI128 } from '../atomic/generated/i128.js'
import type { AtomicU128Array } from '../atomic/generated/u128-array.js'
import type { AtomicU128 } from '../atomic/generated/u128.js'
import type { LayoutLike } from '../atomic/layout-types.js'
import { openU64 } from '../backend/generated/integer-port-u64.js'
import { recoverWrite } from '../backend/sequence-lock.js'
import { WIDE_LOCK } from '../backend/wide-port.js'
import type { AtomicCell } from '../cell/atomic-cell.js'
import type { AtomicMaybeUninit } from '../cell/atomic-maybe-uninit.js'
import type { AtomicRefCell } from '../cell/atomic-ref-cell.js'
import type { Receiver } from '../channel/receiver.js'
import type { Sender } from '../channel/sender.js'
import type { KeyType } from '../collections/collection.js'
import type { SharedCache } from '../collections/shared-cache.js'
import type { SharedMap } from '../collections/shared-map.js'
import type { Snapshot } from '../collections/snapshot.js'
import { layoutFrom } from '../layout/identity/rebuild.js'
import type { Container } from '../layout/kinds/container.js'
import type { MessageLike } from '../layout/types.js'
import { isHandle, type Packed } from '../memory/handle.js'
import { Heap } from '../memory/heap/heap.js'
import type { Ledger } from '../memory/heap/ledger.js'
import { CACHE_LINE } from '../memory/pool/pool.js'
import { MOST_THREAD_ID, threadId } from '../platform/thread-id.js'
import { everything } from '../share/everything.js'
import { checkInteger } from '../support/arguments.js'
import { forEachSurely } from '../support/cleanup.js'
import { fail, outOfRange } from '../support/errors.js'
import { wrongClass } from '../support/foreign.js'
import type { Condvar } from '../sync/condvar.js'
import type { Mutex } from '../sync/mutex.js'
import type { OnceCell } from '../sync/once-cell.js'
import type { RwLock } from '../sync/rw-lock.js'
import type { Semaphore } from '../sync/semaphore.js'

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

/** Returns whether the dead thread held any of it. */
export type Recovery = (deadThread: number) => boolean

const WIDE = /^Atomic[UIF]128(Array)?$/
const WIDE_BYTES = 32

function recoverHeap(heap: Heap, ledger: Ledger): Recovery {
  return (deadThread) =>
    ledger.recover(deadThread, (entry, text) => {
      const weak = entry % 2 === WEAK_ENTRY
      const block = Block.at(heap, layoutFrom(text, everything()), weak ? entry - WEAK_ENTRY : entry)
      return () => (weak ? block.releaseWeak() : releaseStrong(block))
    })
}

function recoverWide({ access, byteOffset, details }: Packed): Recovery {
  const { length = 1, padded = false } = (details ?? {}) as { length?: number; padded?: boolean }
  return (deadThread) => {
    const words = access.port(openU64)
    let held = false
    for (let index = 0; index < length; index++) {
      const at = (byteOffset + index * (padded ? CACHE_LINE : WIDE_BYTES)) / 8
      held = recoverWrite(words, at + WIDE_LOCK, deadThread) || held
    }
    return held
  }
}

export function recoveryOf(thing: unknown, owner: string): Recovery {
  const given = Object(thing) as Partial<Container> & { _recover?: Recovery }
  given._access?.reach(false, owner)
  if (given._recover) return given._recover.bind(thing)
  if (thing instanceof Heap && thing._ledger) return recoverHeap(thing, thing._ledger)
  if (thing instanceof Heap || '_recover' in given) {
    fail(
      'ERR_INVALID_TYPE',
      `${owner} was given something that does not record its holders. Make it with { recoverable: true }.`,
      TypeError,
    )
  }
  const packed = isHandle(given) ? given._pack() : undefined
  if (packed && WIDE.test(packed.kind)) return recoverWide(packed)
  return wrongClass(owner, 'a lock, a cell, a channel end, a heap, a 128-bit atomic or a collection', thing)
}

/**
 * Gives back what a dead thread holds of `things`, and returns of how many it held any. It may be repeated, and may run in
 * several threads at once.
 *
 * The thread must really have stopped: if it still runs, two threads hold the lock.
 *
 * @param deadThread - What `threadId()` returned in that thread.
 * @throws what a destructor throws, once all is recovered.
 */
export function recoverLocks(deadThread: number, ...things: Recoverable[]): number {
  if (checkInteger(deadThread, 1, MOST_THREAD_ID, 'recoverLocks', 'a thread id') === threadId()) {
    outOfRange("recoverLocks was given this thread's own id. Pass what threadId() returned in the dead one.")
  }
  let held = 0
  forEachSurely(
    things.map((thing) => recoveryOf(thing, 'recoverLocks')),
    (recover) => {
      if (recover(deadThread)) held++
    },
  )
  return held
}
