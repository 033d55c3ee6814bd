import { MAX, MIN, NAND, NEG } from '../../backend/operations.js'
import { Bitwise } from './bitwise.js'
import { ANY, checkOrder, type Ordering } from '../ordering.js'
import { FORMAT, type Input, NAME, type Value } from './placeholders.js'

export abstract class Integer extends Bitwise {
  /** Adds any integer, wrapping on overflow. Returns the previous value. */
  fetchAdd(index: number, operand: Input, order?: Ordering): Value {
    checkOrder(order, ANY)
    return this.port.add(this.slot(index), FORMAT.operand(operand, NAME))
  }

  /** Subtracts any integer, wrapping on overflow. Returns the previous value. */
  fetchSub(index: number, operand: Input, order?: Ordering): Value {
    checkOrder(order, ANY)
    return this.port.sub(this.slot(index), FORMAT.operand(operand, NAME))
  }

  /** Writes `~(value & operand)`. Returns the previous value. */
  fetchNand(index: number, operand: Input, order?: Ordering): Value {
    checkOrder(order, ANY)
    return this.port.modify(this.slot(index), NAND, FORMAT.operand(operand, NAME), FORMAT.zero)
  }

  /** Keeps the greater of the value and `operand`. Returns the previous value. */
  fetchMax(index: number, operand: Input, order?: Ordering): Value {
    checkOrder(order, ANY)
    return this.port.modify(this.slot(index), MAX, FORMAT.hold(operand, NAME), FORMAT.zero)
  }

  /** Keeps the lesser of the value and `operand`. Returns the previous value. */
  fetchMin(index: number, operand: Input, order?: Ordering): Value {
    checkOrder(order, ANY)
    return this.port.modify(this.slot(index), MIN, FORMAT.hold(operand, NAME), FORMAT.zero)
  }

  /** Inverts every bit. Returns the previous value. */
  fetchNot(index: number, order?: Ordering): Value {
    checkOrder(order, ANY)
    return this.port.xor(this.slot(index), FORMAT.ones)
  }

  /** Negates, wrapping on overflow. Returns the previous value. */
  fetchNeg(index: number, order?: Ordering): Value {
    checkOrder(order, ANY)
    return this.port.modify(this.slot(index), NEG, FORMAT.zero, FORMAT.zero)
  }

  /** `fetchAdd` without a result. */
  add(index: number, operand: Input, order?: Ordering): void {
    this.fetchAdd(index, operand, order)
  }

  /** `fetchSub` without a result. */
  sub(index: number, operand: Input, order?: Ordering): void {
    this.fetchSub(index, operand, order)
  }

  /** `fetchAnd` without a result. */
  and(index: number, operand: Input, order?: Ordering): void {
    this.fetchAnd(index, operand, order)
  }

  /** `fetchOr` without a result. */
  or(index: number, operand: Input, order?: Ordering): void {
    this.fetchOr(index, operand, order)
  }

  /** `fetchXor` without a result. */
  xor(index: number, operand: Input, order?: Ordering): void {
    this.fetchXor(index, operand, order)
  }

  /** `fetchNot` without a result. */
  not(index: number, order?: Ordering): void {
    this.fetchNot(index, order)
  }

  /** `fetchNeg` without a result. */
  neg(index: number, order?: Ordering): void {
    this.fetchNeg(index, order)
  }
}
