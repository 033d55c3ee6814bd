/**
 * An integer type up to 64 bits on its kernel. Stamped twice for each type: V8 inlines a call into WebAssembly only while
 * it has reached one instance, so the thread's arena has calls of its own. For `i32`, so has its default heap.
 */

import type { Operation } from '../operations.js'
import type { IntegerKernel, IntegerPort } from '../port.js'
import { fromRaw, raw, type Value } from './placeholders.js'

export class Port$ implements IntegerPort<Value> {
  get bits(): this {
    return this
  }

  constructor(readonly engine: IntegerKernel<Value>) {}

  load(at: number): Value {
    return fromRaw(this.engine.load(at))
  }
  store(at: number, value: Value): void {
    this.engine.store(at, raw(value))
  }
  swap(at: number, value: Value): Value {
    return fromRaw(this.engine.swap(at, raw(value)))
  }
  compareExchange(at: number, expected: Value, value: Value): Value {
    return fromRaw(this.engine.cas(at, raw(expected), raw(value)))
  }
  compareAndSet(at: number, expected: Value, value: Value): boolean {
    return this.compareExchange(at, expected, value) === expected
  }
  add(at: number, operand: Value): Value {
    return fromRaw(this.engine.add(at, raw(operand)))
  }
  sub(at: number, operand: Value): Value {
    return fromRaw(this.engine.sub(at, raw(operand)))
  }
  and(at: number, operand: Value): Value {
    return fromRaw(this.engine.and(at, raw(operand)))
  }
  or(at: number, operand: Value): Value {
    return fromRaw(this.engine.or(at, raw(operand)))
  }
  xor(at: number, operand: Value): Value {
    return fromRaw(this.engine.xor(at, raw(operand)))
  }
  modify(at: number, operation: Operation, operand: Value, other: Value): Value {
    return fromRaw(this.engine.modify(at, operation, raw(operand), raw(other)))
  }
}
