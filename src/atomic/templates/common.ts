import { checkFunction } from '../../support/arguments.js'
import {
  ANY,
  checkOrder,
  checkOrders,
  LOAD,
  type LoadOrdering,
  type Ordering,
  STORE,
  type StoreOrdering,
} from '../ordering.js'
import type { UpdateResult } from '../types.js'
import { FORMAT, type Input, NAME, Shell, type Value } from './placeholders.js'

export abstract class Common extends Shell {
  /** Reads the value. */
  load(index: number, order?: LoadOrdering): Value {
    checkOrder(order, LOAD)
    return this.port.load(this.slot(index))
  }

  /**
   * Writes a value.
   * @throws RangeError if the type cannot hold it.
   */
  store(index: number, value: Input, order?: StoreOrdering): void {
    checkOrder(order, STORE)
    this.port.store(this.slot(index), FORMAT.hold(value, NAME))
  }

  /** Writes a value, and returns the previous one. */
  swap(index: number, value: Input, order?: Ordering): Value {
    checkOrder(order, ANY)
    return this.port.swap(this.slot(index), FORMAT.hold(value, NAME))
  }

  /** Writes `value` if the current one has the bits of `expected`. Returns the value it saw, either way. */
  compareExchange(index: number, expected: Input, value: Input, success?: Ordering, failure?: LoadOrdering): Value {
    checkOrders(success, failure)
    return this.port.compareExchange(this.slot(index), FORMAT.hold(expected, NAME), FORMAT.hold(value, NAME))
  }

  /** The same as `compareExchange`: no engine has a form that fails spuriously. */
  compareExchangeWeak(index: number, expected: Input, value: Input, success?: Ordering, failure?: LoadOrdering): Value {
    return this.compareExchange(index, expected, value, success, failure)
  }

  /** Writes `value` if the current one has the bits of `expected`. Returns whether it wrote. */
  compareAndSet(index: number, expected: Input, value: Input, success?: Ordering, failure?: LoadOrdering): boolean {
    checkOrders(success, failure)
    return this.port.compareAndSet(this.slot(index), FORMAT.hold(expected, NAME), FORMAT.hold(value, NAME))
  }

  /** Replaces the value by `fn(value)`, and returns the previous one. `fn` runs again if another write came between. */
  update(index: number, fn: (value: Value) => Input, success?: Ordering, failure?: LoadOrdering): Value {
    checkFunction(fn, NAME)
    checkOrders(success, failure)
    const at = this.slot(index)
    const { bits } = this.port
    for (let seen = bits.load(at); ;) {
      const previous = FORMAT.decode(seen)
      const found = bits.compareExchange(at, seen, FORMAT.encode(FORMAT.hold(fn(previous), NAME)))
      if (found === seen) return previous
      seen = found
    }
  }

  /** Like `update`, but `fn` may return `undefined` to leave the value alone. */
  fetchUpdate(
    index: number,
    fn: (value: Value) => Input | undefined,
    success?: Ordering,
    failure?: LoadOrdering,
  ): UpdateResult<Value> {
    checkFunction(fn, NAME)
    checkOrders(success, failure)
    const at = this.slot(index)
    const { bits } = this.port
    for (let seen = bits.load(at); ;) {
      const previous = FORMAT.decode(seen)
      const next = fn(previous)
      const ok = next !== undefined
      const found = ok ? bits.compareExchange(at, seen, FORMAT.encode(FORMAT.hold(next, NAME))) : seen
      if (found === seen) return { ok, previous }
      seen = found
    }
  }
}
