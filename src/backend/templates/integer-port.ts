/** The ports of an integer type up to 64 bits. Stamped per type, so that each call site sees one target. */

import { JAVASCRIPTCORE, SPIDERMONKEY } from '../../platform/engine.js'
import { defineKernel } from '../kernel.js'
import type { Operation } from '../operations.js'
import type { IntegerPort, Store } from '../port.js'
import { cover, type Primitives, type Slots } from '../primitives.js'
import { INTEGER, kernelBytes, SLOTS, step, type Value } from './placeholders.js'

/** `kernel/integer.wat`. Its results have the right low bits, and are extended here. */
interface Exports extends Omit<IntegerPort<Value>, 'bits' | 'compareExchange' | 'compareAndSet'> {
  cas(at: number, expected: Value, value: Value): Value
}

const KERNEL = /* @__PURE__ */ defineKernel<Exports>(kernelBytes)

class KernelPort$ implements IntegerPort<Value> {
  readonly bits = this

  constructor(public engine: Exports) {}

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

class SlotsPort$ implements IntegerPort<Value> {
  readonly bits = this

  constructor(
    public engine: Primitives,
    readonly slots: Slots<Value>,
  ) {}

  load(at: number): Value {
    return INTEGER.fromRaw(this.engine.load(this.slots, at))
  }
  store(at: number, value: Value): void {
    this.engine.store(this.slots, at, INTEGER.raw(value))
  }
  swap(at: number, value: Value): Value {
    return INTEGER.fromRaw(this.engine.exchange(this.slots, at, INTEGER.raw(value)))
  }
  compareExchange(at: number, expected: Value, value: Value): Value {
    return INTEGER.fromRaw(this.engine.compareExchange(this.slots, at, INTEGER.raw(expected), INTEGER.raw(value)))
  }
  compareAndSet(at: number, expected: Value, value: Value): boolean {
    return this.compareExchange(at, expected, value) === expected
  }
  add(at: number, operand: Value): Value {
    return INTEGER.fromRaw(this.engine.add(this.slots, at, INTEGER.raw(operand)))
  }
  sub(at: number, operand: Value): Value {
    return INTEGER.fromRaw(this.engine.sub(this.slots, at, INTEGER.raw(operand)))
  }
  and(at: number, operand: Value): Value {
    return INTEGER.fromRaw(this.engine.and(this.slots, at, INTEGER.raw(operand)))
  }
  or(at: number, operand: Value): Value {
    return INTEGER.fromRaw(this.engine.or(this.slots, at, INTEGER.raw(operand)))
  }
  xor(at: number, operand: Value): Value {
    return INTEGER.fromRaw(this.engine.xor(this.slots, at, INTEGER.raw(operand)))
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
  /** `kernel` is a port that the store knows, so that a store that ends cuts it off too. */
  constructor(
    engine: Primitives,
    slots: Slots<Value>,
    readonly kernel: KernelPort$,
  ) {
    super(engine, slots)
  }

  override modify(at: number, operation: Operation, operand: Value, other: Value): Value {
    return this.kernel.modify(at, operation, operand, other)
  }
}

/** V8 calls WebAssembly faster than `Atomics`. SpiderMonkey inlines `Atomics`, and JavaScriptCore up to 32 bits. */
export function open$(store: Store): IntegerPort<Value> {
  const engine = store.kernel(KERNEL)
  if (!engine) return new SlotsPort$(store.primitives, cover(SLOTS, store.buffer))
  return SPIDERMONKEY || (JAVASCRIPTCORE && typeof INTEGER.zero === 'number')
    ? new MixedPort$(
        store.primitives,
        cover(SLOTS, store.buffer),
        store.port(() => new KernelPort$(engine)),
      )
    : new KernelPort$(engine)
}
