import { ANY, checkOrder, type Ordering } from '../ordering.js'
import { FORMAT, type Input, NAME, Shell, type Value } from './placeholders.js'

export abstract class Bitwise extends Shell {
  /** Bitwise and with any integer. Returns the previous value. */
  fetchAnd(index: number, operand: Input, order?: Ordering): Value {
    checkOrder(order, ANY)
    return this.port.and(this.slot(index), FORMAT.operand(operand, NAME))
  }

  /** Bitwise or with any integer. Returns the previous value. */
  fetchOr(index: number, operand: Input, order?: Ordering): Value {
    checkOrder(order, ANY)
    return this.port.or(this.slot(index), FORMAT.operand(operand, NAME))
  }

  /** Bitwise xor with any integer. Returns the previous value. */
  fetchXor(index: number, operand: Input, order?: Ordering): Value {
    checkOrder(order, ANY)
    return this.port.xor(this.slot(index), FORMAT.operand(operand, NAME))
  }

  /** Sets one bit, its index taken modulo the width. Returns the previous bit. */
  bitSet(index: number, bit: number, order?: Ordering): boolean {
    checkOrder(order, ANY)
    const mask = FORMAT.mask(bit, NAME)
    return (this.port.or(this.slot(index), mask) & mask) !== FORMAT.zero
  }

  /** Clears one bit, its index taken modulo the width. Returns the previous bit. */
  bitClear(index: number, bit: number, order?: Ordering): boolean {
    checkOrder(order, ANY)
    const mask = FORMAT.mask(bit, NAME)
    return (this.port.and(this.slot(index), ~mask) & mask) !== FORMAT.zero
  }

  /** Toggles one bit, its index taken modulo the width. Returns the previous bit. */
  bitToggle(index: number, bit: number, order?: Ordering): boolean {
    checkOrder(order, ANY)
    const mask = FORMAT.mask(bit, NAME)
    return (this.port.xor(this.slot(index), mask) & mask) !== FORMAT.zero
  }
}
