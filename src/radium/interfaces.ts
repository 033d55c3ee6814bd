/**
 * The interfaces that atomic and non-atomic cells both meet, so that one function can serve either.
 * `T` is inferred from results alone: a 64-bit atomic also accepts numbers, which would make it `number | bigint`.
 */

import type { LoadOrdering, Ordering, StoreOrdering } from '../atomic/ordering.js'
import type { UpdateResult } from '../atomic/types.js'

/** A cell that may or may not be atomic. Each method does what it does on the atomic classes. */
export interface Radium<T> {
  load(order?: LoadOrdering): T
  store(value: NoInfer<T>, order?: StoreOrdering): void
  swap(value: NoInfer<T>, order?: Ordering): T
  compareExchange(expected: NoInfer<T>, value: NoInfer<T>, success?: Ordering, failure?: LoadOrdering): T
  compareExchangeWeak(expected: NoInfer<T>, value: NoInfer<T>, success?: Ordering, failure?: LoadOrdering): T
  compareAndSet(expected: NoInfer<T>, value: NoInfer<T>, success?: Ordering, failure?: LoadOrdering): boolean
  update(fn: (value: T) => NoInfer<T>, success?: Ordering, failure?: LoadOrdering): T
  fetchUpdate(fn: (value: T) => NoInfer<T> | undefined, success?: Ordering, failure?: LoadOrdering): UpdateResult<T>
}

/** A cell with the logical operations of booleans and integers. */
export interface RadiumLogic<T> extends Radium<T> {
  fetchAnd(operand: NoInfer<T>, order?: Ordering): T
  fetchNand(operand: NoInfer<T>, order?: Ordering): T
  fetchOr(operand: NoInfer<T>, order?: Ordering): T
  fetchXor(operand: NoInfer<T>, order?: Ordering): T
  fetchNot(order?: Ordering): T
  and(operand: NoInfer<T>, order?: Ordering): void
  or(operand: NoInfer<T>, order?: Ordering): void
  xor(operand: NoInfer<T>, order?: Ordering): void
  not(order?: Ordering): void
}

/** An integer cell, of `number` or `bigint`. */
export interface RadiumInteger<T extends number | bigint> extends RadiumLogic<T> {
  fetchAdd(operand: NoInfer<T> | number, order?: Ordering): T
  fetchSub(operand: NoInfer<T> | number, order?: Ordering): T
  fetchMax(operand: NoInfer<T> | number, order?: Ordering): T
  fetchMin(operand: NoInfer<T> | number, order?: Ordering): T
  fetchNeg(order?: Ordering): T
  fetchCheckedAdd(operand: NoInfer<T> | number, order?: Ordering): T | undefined
  fetchCheckedSub(operand: NoInfer<T> | number, order?: Ordering): T | undefined
  fetchSaturatingAdd(operand: NoInfer<T> | number, order?: Ordering): T
  fetchSaturatingSub(operand: NoInfer<T> | number, order?: Ordering): T
  fetchAddUnless(delta: NoInfer<T> | number, unless: NoInfer<T> | number, order?: Ordering): T
  add(operand: NoInfer<T> | number, order?: Ordering): void
  sub(operand: NoInfer<T> | number, order?: Ordering): void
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
