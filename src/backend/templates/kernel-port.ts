/**
 * An integer type up to 64 bits on its kernel. Stamped twice for each type: V8 inlines a call into WebAssembly only while
 * it has reached one instance, so the thread's arena has calls of its own.
 */

import type { Operation } from '../operations.js'
import type { IntegerKernel, IntegerPort } from '../port.js'
import { INTEGER, type Value } from './placeholders.js'

export class Port$ implements IntegerPort<Value> {
  get bits(): this {
    return this
  }

  constructor(readonly engine: IntegerKernel<Value>) {}

  load(at: number): Value {
    return INTEGER.fromRaw(this.engine.load(at))
  }
  store(at: number, value: Value): void {
    this.engine.store(at, INTEGER.raw(value))
  }
  swap(at: number, value: Value): Value {
    return INTEGER.fromRaw(this.engine.swap(at, INTEGER.raw(value)))
  }
  compareExchange(at: number, expected: Value, value: Value): Value {
    return INTEGER.fromRaw(this.engine.cas(at, INTEGER.raw(expected), INTEGER.raw(value)))
  }
  compareAndSet(at: number, expected: Value, value: Value): boolean {
    return this.compareExchange(at, expected, value) === expected
  }
  add(at: number, operand: Value): Value {
    return INTEGER.fromRaw(this.engine.add(at, INTEGER.raw(operand)))
  }
  sub(at: number, operand: Value): Value {
    return INTEGER.fromRaw(this.engine.sub(at, INTEGER.raw(operand)))
  }
  and(at: number, operand: Value): Value {
    return INTEGER.fromRaw(this.engine.and(at, INTEGER.raw(operand)))
  }
  or(at: number, operand: Value): Value {
    return INTEGER.fromRaw(this.engine.or(at, INTEGER.raw(operand)))
  }
  xor(at: number, operand: Value): Value {
    return INTEGER.fromRaw(this.engine.xor(at, INTEGER.raw(operand)))
  }
  modify(at: number, operation: Operation, operand: Value, other: Value): Value {
    return INTEGER.fromRaw(this.engine.modify(at, operation, INTEGER.raw(operand), INTEGER.raw(other)))
  }
}
