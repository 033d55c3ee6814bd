/** Adds a `number` to a 64-bit word, without making a `bigint` where the kernel reaches. */

import { openI64 } from './generated/integer-port-i64.js'
import { counterBytes } from './generated/kernels.js'
import { defineKernel } from './kernel.js'
import type { Store } from './port.js'

export interface CounterPort {
  add(at: number, delta: number): void
}

const KERNEL = /* @__PURE__ */ defineKernel<CounterPort>(counterBytes)

export function openCounter(store: Store): CounterPort {
  const words = store.port(openI64)
  return store.region.kernel(KERNEL) ?? { add: (at, delta) => void words.add(at, BigInt(delta)) }
}
