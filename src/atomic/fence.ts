/**
 * Every atomic operation here is already sequentially consistent, so code that is correct in Rust with its fences is
 * correct here without them. They are still real barriers: engines move no memory access across an atomic one.
 */

import { host, scratch } from '../platform/host.js'
import { checkOrder, FENCE, type FenceOrdering } from './ordering.js'

/**
 * Keeps the compiler and the processor from moving memory accesses across this point.
 * @throws TypeError for `Relaxed`.
 */
export function fence(order?: FenceOrdering): void {
  checkOrder(order, FENCE)
  host.Atomics?.add(scratch(), 0, 0)
}

/**
 * Keeps the compiler, but not the processor, from moving memory accesses across this point.
 * @throws TypeError for `Relaxed`.
 */
export function compilerFence(order?: FenceOrdering): void {
  checkOrder(order, FENCE)
  host.Atomics?.load(scratch(), 0)
}
