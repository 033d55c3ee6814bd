/** A float type whose conversions and retry loop run in WebAssembly, where its bits never become a `bigint`. */

import { defineKernel } from '../kernel.js'
import { replaceNaN } from '../nan.js'
import type { Operation } from '../operations.js'
import type { FloatPort, IntegerPort, Store } from '../port.js'
import { type Bits, FLOAT, kernelBytes, openBits, openCoded } from './placeholders.js'

/** `kernel/float.wat`. */
interface Exports extends Omit<FloatPort<number, Bits>, 'bits' | 'compareAndSet'> {
  compareAndSet(at: number, expected: number, value: number): number
}

const KERNEL = /* @__PURE__ */ defineKernel<Exports>(kernelBytes)

class KernelPort$ implements FloatPort<number, Bits> {
  constructor(
    readonly engine: Exports,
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
    if (expected !== expected) return replaceNaN(this.bits, FLOAT, at, value)
    return this.engine.compareExchange(at, expected, value)
  }
  compareAndSet(at: number, expected: number, value: number): boolean {
    if (expected !== expected) return FLOAT.isNaN(this.compareExchange(at, expected, value))
    return this.engine.compareAndSet(at, expected, value) !== 0
  }
  add(at: number, operand: number): number {
    return this.engine.add(at, operand)
  }
  modify(at: number, operation: Operation, operand: number): number {
    return this.engine.modify(at, operation, operand)
  }
}

/** Checks before each operation that its lease has not ended. */
class LeasedPort$ implements FloatPort<number, Bits> {
  constructor(
    readonly lease: Store,
    readonly inner: FloatPort<number, Bits>,
    readonly bits: IntegerPort<Bits>,
  ) {}

  load(at: number): number {
    this.lease.check()
    return this.inner.load(at)
  }
  store(at: number, value: number): void {
    this.lease.check()
    this.inner.store(at, value)
  }
  swap(at: number, value: number): number {
    this.lease.check()
    return this.inner.swap(at, value)
  }
  compareExchange(at: number, expected: number, value: number): number {
    this.lease.check()
    return this.inner.compareExchange(at, expected, value)
  }
  compareAndSet(at: number, expected: number, value: number): boolean {
    this.lease.check()
    return this.inner.compareAndSet(at, expected, value)
  }
  add(at: number, operand: number): number {
    this.lease.check()
    return this.inner.add(at, operand)
  }
  modify(at: number, operation: Operation, operand: number): number {
    this.lease.check()
    return this.inner.modify(at, operation, operand)
  }
}

export function open$(store: Store): FloatPort<number, Bits> {
  const { region } = store
  if (store !== region) return new LeasedPort$(store, region.port(open$), store.port(openBits))
  const kernel = region.kernel(KERNEL)
  return kernel ? new KernelPort$(kernel, region.port(openBits)) : openCoded(region)
}
