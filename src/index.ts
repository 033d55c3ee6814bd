/**
 * Shared memory between threads: atomic types that run faster than the built-in `Atomics`.
 * @packageDocumentation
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
export type { AsyncWaitOptions, WaitOptions } from './backend/wait.js'
export type { Memory } from './memory/region.js'
export { Float128 } from './number/float128.js'
export type { AbortSignalLike, WasmMemory } from './platform/host.js'
export type { Parcel } from './share/parcel.js'
export { revive } from './share/revive.js'
export { share } from './share/share.js'
export type { ErrorCode } from './support/errors.js'
