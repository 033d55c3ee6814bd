import { Arc } from '../arc/arc.js'
import { RefCount } from '../arc/ref-count.js'
import { Weak } from '../arc/weak.js'
import { atomicArrayClasses, atomicClasses, AtomicPtr } from '../atomic/generated/index.js'
import { ShardedCounter } from '../atomic/sharded-counter.js'
import { AtomicCell } from '../cell/atomic-cell.js'
import { AtomicMaybeUninit } from '../cell/atomic-maybe-uninit.js'
import { AtomicRefCell } from '../cell/atomic-ref-cell.js'
import { MaybeUninit } from '../cell/maybe-uninit.js'
import { CancelToken } from '../channel/cancel-token.js'
import { Receiver } from '../channel/receiver.js'
import { Consumer, Producer } from '../channel/ring/ring-buffer.js'
import { Sender } from '../channel/sender.js'
import { SharedCache } from '../collections/shared-cache.js'
import { SharedMap } from '../collections/shared-map.js'
import { Snapshot } from '../collections/snapshot.js'
import { frozen } from '../frozen/frozen.js'
import { Heap } from '../memory/heap/heap.js'
import { Float128 } from '../number/float128.js'
import { Barrier } from '../sync/barrier.js'
import { Condvar } from '../sync/condvar.js'
import { Mutex } from '../sync/mutex.js'
import { OnceCell } from '../sync/once-cell.js'
import { RwLock } from '../sync/rw-lock.js'
import { Semaphore } from '../sync/semaphore.js'
import { WaitGroup } from '../sync/wait-group.js'
import { Catalogue, type Named } from './catalogue.js'

let catalogue: Catalogue | undefined

/** Every class of the library. */
export function everything(): Catalogue {
  catalogue ??= new Catalogue([
    ...Object.values(atomicClasses()),
    ...Object.values(atomicArrayClasses()),
    ...[AtomicPtr, ShardedCounter, Float128, MaybeUninit, AtomicCell, AtomicMaybeUninit, AtomicRefCell],
    ...[Heap, Arc, Weak, RefCount, Mutex, RwLock, Semaphore, OnceCell, Barrier, Condvar, WaitGroup],
    ...[Sender, Receiver, Producer, Consumer, CancelToken, SharedMap, SharedCache, Snapshot],
    frozen() as Named,
  ])
  return catalogue
}
