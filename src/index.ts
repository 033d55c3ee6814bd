/**
 * Shared memory between threads: atomic types, structs, ownership, locks and channels.
 * @packageDocumentation
 * @module portable-atomics
 */

export { compilerFence, fence } from './atomic/fence.js'
export * from './atomic/generated/public.js'
export { type FenceOrdering, type LoadOrdering, Ordering, type StoreOrdering } from './atomic/ordering.js'
export { ShardedCounter, type ShardedCounterOptions } from './atomic/sharded-counter.js'
export type { ArrayOptions, Pointee, UpdateResult } from './atomic/types.js'
export { type Capabilities, capabilities, configure } from './backend/configure.js'
export type { CriticalSection, WaitResult } from './backend/primitives.js'
export type { Backend, Configuration } from './backend/select.js'
export { spinLoop } from './backend/spin.js'
export type { AsyncWaitOptions, WaitOptions } from './backend/wait/options.js'
export type { Memory } from './memory/region.js'
export { Float128 } from './number/float128.js'
export type { AbortSignalLike, WasmMemory } from './platform/host.js'
export type { Parcel } from './share/parcel.js'
export { discard, revive, reviver } from './share/revive.js'
export { shareable, type ShareableOptions } from './share/shareable.js'
export { share } from './share/share.js'
export type { ErrorCode } from './support/errors.js'
export type { HandleTypes, LayoutLike, LayoutTypes } from './atomic/layout-types.js'
export { AtomicCell } from './cell/atomic-cell.js'
export { AtomicMaybeUninit } from './cell/atomic-maybe-uninit.js'
export { AtomicRefCell } from './cell/atomic-ref-cell.js'
export { BorrowError, BorrowMutError } from './cell/borrow-errors.js'
export { MaybeUninit } from './cell/maybe-uninit.js'
export { AtomicRef, AtomicRefMut, type Unboxed } from './cell/refs.js'
export { array, bytes } from './layout/kinds/array.js'
export type { ArrayView, ReadonlyArrayView, TypedArrayOf } from './layout/types.js'
export type { Box } from './layout/views/box.js'
export { type Boxed, fieldOf } from './layout/field-of.js'
export type { Layout } from './layout/layout.js'
export { lazy } from './layout/kinds/lazy.js'
export { padded } from './layout/kinds/padded.js'
export { bool, f16, f32, f64, i8, i16, i32, i64, i128, u8, u16, u32, u64, u128 } from './layout/kinds/scalars.js'
export { isize, usize } from './layout/kinds/scalars.js'
export type { BigintLayout, NumberLayout } from './layout/kinds/scalars.js'
export { struct, type StructLayout, type StructOptions } from './layout/kinds/struct.js'
export type { HandleOf, InitOf, InputOf, ReadonlyViewOf, ValueOf, ViewOf } from './layout/types.js'
export type { ArrayTypes, Fields, NumberTypes, ScalarTypes, StructTypes, StructView } from './layout/types.js'
export { utf8 } from './layout/kinds/utf8.js'
export * from './radium/aliases.js'
export { Atom, Isotope, Radon, type RadiumFactory, type RadiumOf } from './radium/cells.js'
export type { Radium, RadiumInteger, RadiumLogic, RadiumPointer } from './radium/interfaces.js'
export { Arc, type ArcLayout } from './arc/arc.js'
export { RefCount, type RefCountOptions } from './arc/ref-count.js'
export type { ArcOptions, HeapChoice } from './arc/types.js'
export { Weak, type WeakLayout } from './arc/weak.js'
export { type Allocation, Heap, type HeapOptions, type HeapStats } from './memory/heap/heap.js'
export { slice } from './layout/kinds/slice.js'
export { option, union } from './layout/kinds/tagged.js'
export { frozen, type FrozenTypes, thaw, type Thawed } from './frozen/frozen.js'
export { type AnyValue, anyValue, blob, list, string } from './layout/kinds/variable.js'
export type {
  FieldInputs,
  MessageFields,
  MessageLike,
  MessageType,
  SliceTypes,
  UnionInput,
  UnionValue,
} from './layout/types.js'
export { CancelToken } from './channel/cancel-token.js'
export { channel, type ChannelOptions, type Sendable } from './channel/channel.js'
export { select, selectAsync, type Selected, type SelectOptions, type Sources, trySelect } from './channel/select.js'
export { Receiver } from './channel/receiver.js'
export { Consumer, type ElementLayout, Producer, ringBuffer } from './channel/ring/ring-buffer.js'
export { ChannelClosedError, type Offer, Sender } from './channel/sender.js'
export { threadId } from './platform/thread-id.js'
export { Barrier } from './sync/barrier.js'
export { Condvar } from './sync/condvar.js'
export { ReadGuard, WriteGuard } from './sync/guards/rw-guards.js'
export { MutexGuard } from './sync/guards/mutex-guard.js'
export { Mutex, type MutexGuardOf } from './sync/mutex.js'
export { OnceCell } from './sync/once-cell.js'
export type { RecoveryOptions } from './layout/kinds/recoverable.js'
export { type Recoverable, recoverLocks, recoverThread, type Watchable } from './recovery/recover.js'
export { watchWorker, watchWorkers, type WorkerLike } from './recovery/watch.js'
export { type ReadGuardOf, RwLock, type WriteGuardOf } from './sync/rw-lock.js'
export { Permit, Semaphore } from './sync/semaphore.js'
export { TimeoutError } from './waiting/steps.js'
export type { NoData } from './sync/types.js'
export { WaitGroup } from './sync/wait-group.js'
export type { FetchOptions, LoadOptions } from './collections/cache/fetch-options.js'
export type { Collection, KeyType, MapOptions, MapStats, StatsOptions } from './collections/collection.js'
export {
  type CacheOptions,
  type CacheStats,
  type EntryOptions,
  type ExpiryOptions,
  type LoadContext,
  SharedCache,
} from './collections/shared-cache.js'
export { SharedMap } from './collections/shared-map.js'
export { type ChangeOptions, type Frozen, Snapshot, type SnapshotOptions } from './collections/snapshot.js'
