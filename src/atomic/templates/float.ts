import { ABS, MAX, MIN, NEG } from '../../backend/operations.js'
import { ANY, checkOrder, type Ordering } from '../ordering.js'
import { FORMAT, type Input, NAME, Shell, type Value } from './placeholders.js'

export abstract class Float extends Shell {
  /** Adds `operand`, which is first rounded to the width. Returns the previous value. */
  fetchAdd(index: number, operand: Input, order?: Ordering): Value {
    checkOrder(order, ANY)
    return this.port.add(this.slot(index), FORMAT.hold(operand, NAME))
  }

  /** Subtracts `operand`, which is first rounded to the width. Returns the previous value. */
  fetchSub(index: number, operand: Input, order?: Ordering): Value {
    checkOrder(order, ANY)
    return this.port.add(this.slot(index), FORMAT.negate(FORMAT.hold(operand, NAME)))
  }

  /** Keeps the greater, ignoring a NaN on either side, with `0` above `-0`. Returns the previous value. */
  fetchMax(index: number, operand: Input, order?: Ordering): Value {
    checkOrder(order, ANY)
    return this.port.modify(this.slot(index), MAX, FORMAT.hold(operand, NAME))
  }

  /** Keeps the lesser, ignoring a NaN on either side, with `-0` below `0`. Returns the previous value. */
  fetchMin(index: number, operand: Input, order?: Ordering): Value {
    checkOrder(order, ANY)
    return this.port.modify(this.slot(index), MIN, FORMAT.hold(operand, NAME))
  }

  /** Flips the sign bit. Returns the previous value. */
  fetchNeg(index: number, order?: Ordering): Value {
    checkOrder(order, ANY)
    return this.port.modify(this.slot(index), NEG, FORMAT.zero)
  }

  /** Clears the sign bit. Returns the previous value. */
  fetchAbs(index: number, order?: Ordering): Value {
    checkOrder(order, ANY)
    return this.port.modify(this.slot(index), ABS, FORMAT.zero)
  }

  /** `fetchAdd` without a result. */
  add(index: number, operand: Input, order?: Ordering): void {
    this.fetchAdd(index, operand, order)
  }

  /** `fetchSub` without a result. */
  sub(index: number, operand: Input, order?: Ordering): void {
    this.fetchSub(index, operand, order)
  }
}
