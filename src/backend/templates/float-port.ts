/** A float type whose conversions and retry loop run in WebAssembly, where its bits never become a `bigint`. */

import { defineKernel } from '../kernel.js'
import type { Operation } from '../operations.js'
import type { FloatPort, IntegerPort, Store } from '../port.js'
import { type Bits, kernelBytes, openBits, openCoded } from './placeholders.js'

/** `kernel/float.wat`. */
interface Exports extends Omit<FloatPort<number, Bits>, 'bits' | 'compareAndSet'> {
  compareAndSet(at: number, expected: number, value: number): number
}

const KERNEL = /* @__PURE__ */ defineKernel<Exports>(kernelBytes)

class KernelPort$ implements FloatPort<number, Bits> {
  constructor(
    public engine: Exports,
    readonly bits: IntegerPort<Bits>,
  ) {}

  load(at: number): number {
    return this.engine.load(at)
  }
  store(at: number, value: number): void {
    this.engine.store(at, value)
  }
  swap(at: number, value: number): number {
    return this.engine.swap(at, value)
  }
  compareExchange(at: number, expected: number, value: number): number {
    return this.engine.compareExchange(at, expected, value)
  }
  compareAndSet(at: number, expected: number, value: number): boolean {
    return this.engine.compareAndSet(at, expected, value) !== 0
  }
  add(at: number, operand: number): number {
    return this.engine.add(at, operand)
  }
  modify(at: number, operation: Operation, operand: number): number {
    return this.engine.modify(at, operation, operand)
  }
}

export function open$(store: Store): FloatPort<number, Bits> {
  const kernel = store.kernel(KERNEL)
  return kernel ? new KernelPort$(kernel, store.port(openBits)) : openCoded(store)
}
