/**
 * Every atomic operation here is already sequentially consistent, so code that is correct in Rust with its fences is
 * correct here without them. A fence matters only for plain accesses, which the ECMAScript memory model does not let it
 * order: what it does for them is a matter of the engine and the processor.
 */

import { fenceBytes } from '../backend/generated/kernels.js'
import { defineKernel } from '../backend/kernel.js'
import { choice } from '../backend/select.js'
import { host, scratch } from '../platform/host.js'
import { checkOrder, FENCE, type FenceOrdering } from './ordering.js'

const KERNEL = /* @__PURE__ */ defineKernel<{ fence: () => void }>(fenceBytes)

let barrier: (() => void) | undefined

/**
 * On the `wasm` backend, a full barrier: WebAssembly's `atomic.fence`. Elsewhere it is a read-modify-write on a private word,
 * which is a full barrier on x86, but on other processors may let plain accesses pass.
 * @throws TypeError for `Relaxed`.
 */
export function fence(order?: FenceOrdering): void {
  checkOrder(order, FENCE)
  if (choice().backend === 'wasm') {
    barrier ??= KERNEL({}).fence
    barrier()
  } else host.Atomics?.add(scratch(), 0, 0)
}

/**
 * Keeps the compiler, but not the processor, from moving memory accesses across this point.
 * @throws TypeError for `Relaxed`.
 */
export function compilerFence(order?: FenceOrdering): void {
  checkOrder(order, FENCE)
  host.Atomics?.load(scratch(), 0)
}
