import { ANY, checkOrder, type Ordering } from '../ordering.js'
import { FORMAT, NAME, Shell } from './placeholders.js'

export abstract class Address extends Shell {
  /** Moves forward by `count` pointees, wrapping. Returns the previous address. */
  fetchPtrAdd(index: number, count: number, order?: Ordering): number {
    return this.fetchByteAdd(index, Math.imul(FORMAT.operand(count, NAME), this._step), order)
  }

  /** Moves back by `count` pointees, wrapping. Returns the previous address. */
  fetchPtrSub(index: number, count: number, order?: Ordering): number {
    return this.fetchByteSub(index, Math.imul(FORMAT.operand(count, NAME), this._step), order)
  }

  /** Moves forward by `bytes`, wrapping. Returns the previous address. */
  fetchByteAdd(index: number, bytes: number, order?: Ordering): number {
    checkOrder(order, ANY)
    return this.port.add(this.slot(index), FORMAT.operand(bytes, NAME))
  }

  /** Moves back by `bytes`, wrapping. Returns the previous address. */
  fetchByteSub(index: number, bytes: number, order?: Ordering): number {
    checkOrder(order, ANY)
    return this.port.sub(this.slot(index), FORMAT.operand(bytes, NAME))
  }
}
