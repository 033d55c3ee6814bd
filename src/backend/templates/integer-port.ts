/** The ports of an integer type up to 64 bits. Stamped per type, so that each call site sees one target. */

import { JAVASCRIPTCORE, SPIDERMONKEY } from '../../platform/engine.js'
import { defineKernel } from '../kernel.js'
import type { Operation } from '../operations.js'
import type { IntegerKernel, IntegerPort, Store } from '../port.js'
import { cover, type Primitives, type Slots } from '../primitives.js'
import { AwayPort, fromRaw, HomePort, INTEGER, kernelBytes, SLOTS, step, type Value } from './placeholders.js'

const KERNEL = /* @__PURE__ */ defineKernel<IntegerKernel<Value>>(kernelBytes)

class SlotsPort$ implements IntegerPort<Value> {
  get bits(): this {
    return this
  }

  constructor(
    readonly engine: Primitives,
    readonly slots: Slots<Value>,
  ) {}

  load(at: number): Value {
    return fromRaw(this.engine.load(this.slots, at))
  }
  store(at: number, value: Value): void {
    this.engine.store(this.slots, at, INTEGER.raw(value))
  }
  swap(at: number, value: Value): Value {
    return fromRaw(this.engine.exchange(this.slots, at, INTEGER.raw(value)))
  }
  compareExchange(at: number, expected: Value, value: Value): Value {
    return fromRaw(this.engine.compareExchange(this.slots, at, INTEGER.raw(expected), INTEGER.raw(value)))
  }
  compareAndSet(at: number, expected: Value, value: Value): boolean {
    return this.compareExchange(at, expected, value) === expected
  }
  add(at: number, operand: Value): Value {
    return fromRaw(this.engine.add(this.slots, at, INTEGER.raw(operand)))
  }
  sub(at: number, operand: Value): Value {
    return fromRaw(this.engine.sub(this.slots, at, INTEGER.raw(operand)))
  }
  and(at: number, operand: Value): Value {
    return fromRaw(this.engine.and(this.slots, at, INTEGER.raw(operand)))
  }
  or(at: number, operand: Value): Value {
    return fromRaw(this.engine.or(this.slots, at, INTEGER.raw(operand)))
  }
  xor(at: number, operand: Value): Value {
    return fromRaw(this.engine.xor(this.slots, at, INTEGER.raw(operand)))
  }
  modify(at: number, operation: Operation, operand: Value, other: Value): Value {
    for (let seen = this.load(at); ;) {
      const next = step(INTEGER, operation, seen, operand, other)
      if (next === undefined) return seen
      const found = this.compareExchange(at, seen, next)
      if (found === seen) return seen
      seen = found
    }
  }
}

/** For an engine that inlines `Atomics`. The kernel keeps the retry loops. */
class MixedPort$ extends SlotsPort$ {
  constructor(
    engine: Primitives,
    slots: Slots<Value>,
    readonly kernel: IntegerPort<Value>,
  ) {
    super(engine, slots)
  }

  override modify(at: number, operation: Operation, operand: Value, other: Value): Value {
    return this.kernel.modify(at, operation, operand, other)
  }
}

/** Checks before each operation that its lease has not ended. */
class LeasedPort$ implements IntegerPort<Value> {
  get bits(): this {
    return this
  }

  constructor(
    readonly lease: Store,
    readonly inner: IntegerPort<Value>,
  ) {}

  load(at: number): Value {
    this.lease.check()
    return this.inner.load(at)
  }
  store(at: number, value: Value): void {
    this.lease.check()
    this.inner.store(at, value)
  }
  swap(at: number, value: Value): Value {
    this.lease.check()
    return this.inner.swap(at, value)
  }
  compareExchange(at: number, expected: Value, value: Value): Value {
    this.lease.check()
    return this.inner.compareExchange(at, expected, value)
  }
  compareAndSet(at: number, expected: Value, value: Value): boolean {
    this.lease.check()
    return this.inner.compareAndSet(at, expected, value)
  }
  add(at: number, operand: Value): Value {
    this.lease.check()
    return this.inner.add(at, operand)
  }
  sub(at: number, operand: Value): Value {
    this.lease.check()
    return this.inner.sub(at, operand)
  }
  and(at: number, operand: Value): Value {
    this.lease.check()
    return this.inner.and(at, operand)
  }
  or(at: number, operand: Value): Value {
    this.lease.check()
    return this.inner.or(at, operand)
  }
  xor(at: number, operand: Value): Value {
    this.lease.check()
    return this.inner.xor(at, operand)
  }
  modify(at: number, operation: Operation, operand: Value, other: Value): Value {
    this.lease.check()
    return this.inner.modify(at, operation, operand, other)
  }
}

/** V8 calls WebAssembly faster than `Atomics`. SpiderMonkey inlines `Atomics`, and JavaScriptCore up to 32 bits. */
export function open$(store: Store): IntegerPort<Value> {
  const { region } = store
  if (store !== region) return new LeasedPort$(store, region.port(open$))
  const engine = region.kernel(KERNEL)
  if (!engine) return new SlotsPort$(region.primitives, cover(SLOTS, region.buffer))
  const port = region.home ? new HomePort(engine) : new AwayPort(engine)
  const inlined = SPIDERMONKEY || (JAVASCRIPTCORE && typeof INTEGER.zero === 'number')
  return inlined ? new MixedPort$(region.primitives, cover(SLOTS, region.buffer), port) : port
}
