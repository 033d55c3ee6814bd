import type { BoolPort } from '../../backend/bool-port.js'
import { BOOL } from '../../number/bool.js'
import { ANY, checkOrder, type Ordering } from '../ordering.js'
import { NAME, Shell } from './placeholders.js'

export abstract class Bool extends Shell<BoolPort> {
  /** Writes `value && operand`. Returns the previous value. */
  fetchAnd(index: number, operand: boolean, order?: Ordering): boolean {
    checkOrder(order, ANY)
    const at = this.slot(index)
    return BOOL.hold(operand, NAME) ? this.port.keep(at) : this.port.swap(at, false)
  }

  /** Writes `!(value && operand)`. Returns the previous value. */
  fetchNand(index: number, operand: boolean, order?: Ordering): boolean {
    checkOrder(order, ANY)
    const at = this.slot(index)
    return BOOL.hold(operand, NAME) ? this.port.not(at) : this.port.swap(at, true)
  }

  /** Writes `value || operand`. Returns the previous value. */
  fetchOr(index: number, operand: boolean, order?: Ordering): boolean {
    checkOrder(order, ANY)
    const at = this.slot(index)
    return BOOL.hold(operand, NAME) ? this.port.swap(at, true) : this.port.keep(at)
  }

  /** Writes `value !== operand`. Returns the previous value. */
  fetchXor(index: number, operand: boolean, order?: Ordering): boolean {
    checkOrder(order, ANY)
    const at = this.slot(index)
    return BOOL.hold(operand, NAME) ? this.port.not(at) : this.port.keep(at)
  }

  /** Writes `!value`. Returns the previous value. */
  fetchNot(index: number, order?: Ordering): boolean {
    checkOrder(order, ANY)
    return this.port.not(this.slot(index))
  }

  /** `fetchAnd` without a result. */
  and(index: number, operand: boolean, order?: Ordering): void {
    this.fetchAnd(index, operand, order)
  }

  /** `fetchOr` without a result. */
  or(index: number, operand: boolean, order?: Ordering): void {
    this.fetchOr(index, operand, order)
  }

  /** `fetchXor` without a result. */
  xor(index: number, operand: boolean, order?: Ordering): void {
    this.fetchXor(index, operand, order)
  }

  /** `fetchNot` without a result. */
  not(index: number, order?: Ordering): void {
    this.fetchNot(index, order)
  }
}
