/** The interfaces that atomic and non-atomic cells both meet, so that one function can serve either. */

import type { LoadOrdering, Ordering, StoreOrdering } from '../atomic/ordering.js'
import type { UpdateResult } from '../atomic/types.js'

/** A cell that may or may not be atomic. Each method does what it does on the atomic classes. */
export interface Radium<T> {
  load(order?: LoadOrdering): T
  store(value: T, order?: StoreOrdering): void
  swap(value: T, order?: Ordering): T
  compareExchange(expected: T, value: T, success?: Ordering, failure?: LoadOrdering): T
  compareExchangeWeak(expected: T, value: T, success?: Ordering, failure?: LoadOrdering): T
  compareAndSet(expected: T, value: T, success?: Ordering, failure?: LoadOrdering): boolean
  update(fn: (value: T) => T, success?: Ordering, failure?: LoadOrdering): T
  fetchUpdate(fn: (value: T) => T | undefined, success?: Ordering, failure?: LoadOrdering): UpdateResult<T>
}

/** A cell with the logical operations of booleans and integers. */
export interface RadiumLogic<T> extends Radium<T> {
  fetchAnd(operand: T, order?: Ordering): T
  fetchNand(operand: T, order?: Ordering): T
  fetchOr(operand: T, order?: Ordering): T
  fetchXor(operand: T, order?: Ordering): T
  fetchNot(order?: Ordering): T
  and(operand: T, order?: Ordering): void
  or(operand: T, order?: Ordering): void
  xor(operand: T, order?: Ordering): void
  not(order?: Ordering): void
}

/** An integer cell, of `number` or `bigint`. */
export interface RadiumInteger<T extends number | bigint> extends RadiumLogic<T> {
  fetchAdd(operand: T | number, order?: Ordering): T
  fetchSub(operand: T | number, order?: Ordering): T
  fetchMax(operand: T | number, order?: Ordering): T
  fetchMin(operand: T | number, order?: Ordering): T
  fetchNeg(order?: Ordering): T
  fetchCheckedAdd(operand: T | number, order?: Ordering): T | undefined
  fetchCheckedSub(operand: T | number, order?: Ordering): T | undefined
  fetchSaturatingAdd(operand: T | number, order?: Ordering): T
  fetchSaturatingSub(operand: T | number, order?: Ordering): T
  fetchAddUnless(delta: T | number, unless: T | number, order?: Ordering): T
  add(operand: T | number, order?: Ordering): void
  sub(operand: T | number, order?: Ordering): void
  neg(order?: Ordering): void
  bitSet(bit: number, order?: Ordering): boolean
  bitClear(bit: number, order?: Ordering): boolean
  bitToggle(bit: number, order?: Ordering): boolean
}

/** A cell that holds an address. */
export interface RadiumPointer extends Radium<number> {
  fetchPtrAdd(count: number, order?: Ordering): number
  fetchPtrSub(count: number, order?: Ordering): number
  fetchByteAdd(bytes: number, order?: Ordering): number
  fetchByteSub(bytes: number, order?: Ordering): number
  fetchAnd(operand: number, order?: Ordering): number
  fetchOr(operand: number, order?: Ordering): number
  fetchXor(operand: number, order?: Ordering): number
  bitSet(bit: number, order?: Ordering): boolean
  bitClear(bit: number, order?: Ordering): boolean
  bitToggle(bit: number, order?: Ordering): boolean
}
