import { ADD_UNLESS, CHECKED_ADD, CHECKED_SUB, SATURATING_ADD, SATURATING_SUB } from '../../backend/operations.js'
import { ANY, checkOrder, type Ordering } from '../ordering.js'
import { FORMAT, type Input, NAME, Shell, type Value } from './placeholders.js'

export abstract class Overflow extends Shell {
  /** Adds and returns the previous value. On overflow, changes nothing and returns `undefined`. */
  fetchCheckedAdd(index: number, operand: Input, order?: Ordering): Value | undefined {
    checkOrder(order, ANY)
    const held = FORMAT.hold(operand, NAME)
    const previous = this.port.modify(this.slot(index), CHECKED_ADD, held, FORMAT.zero)
    const exact = previous + held
    return exact >= FORMAT.min && exact <= FORMAT.max ? previous : undefined
  }

  /** Subtracts and returns the previous value. On overflow, changes nothing and returns `undefined`. */
  fetchCheckedSub(index: number, operand: Input, order?: Ordering): Value | undefined {
    checkOrder(order, ANY)
    const held = FORMAT.hold(operand, NAME)
    const previous = this.port.modify(this.slot(index), CHECKED_SUB, held, FORMAT.zero)
    const exact = previous - held
    return exact >= FORMAT.min && exact <= FORMAT.max ? previous : undefined
  }

  /** Adds, stopping at the limit of the type. Returns the previous value. */
  fetchSaturatingAdd(index: number, operand: Input, order?: Ordering): Value {
    checkOrder(order, ANY)
    return this.port.modify(this.slot(index), SATURATING_ADD, FORMAT.hold(operand, NAME), FORMAT.zero)
  }

  /** Subtracts, stopping at the limit of the type. Returns the previous value. */
  fetchSaturatingSub(index: number, operand: Input, order?: Ordering): Value {
    checkOrder(order, ANY)
    return this.port.modify(this.slot(index), SATURATING_SUB, FORMAT.hold(operand, NAME), FORMAT.zero)
  }

  /** Adds, wrapping, unless the value is `unless`. Returns the previous value, which is `unless` if nothing was added. */
  fetchAddUnless(index: number, delta: Input, unless: Input, order?: Ordering): Value {
    checkOrder(order, ANY)
    return this.port.modify(this.slot(index), ADD_UNLESS, FORMAT.operand(delta, NAME), FORMAT.hold(unless, NAME))
  }
}
