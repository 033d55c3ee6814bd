/**
 * The interfaces that atomic and non-atomic cells both meet, so that one function can serve either.
 * `T` is inferred from results alone: a 64-bit atomic also accepts numbers, which would make it `number | bigint`.
 */

import type { LoadOrdering, Ordering, StoreOrdering } from '../atomic/ordering.js'
import type { UpdateResult } from '../atomic/types.js'

/** A cell that may or may not be atomic. */
export interface Radium<T> {
  /** Reads the value. */
  load(order?: LoadOrdering): T
  /** Writes a value. */
  store(value: NoInfer<T>, order?: StoreOrdering): void
  /** Writes a value, and returns the previous one. */
  swap(value: NoInfer<T>, order?: Ordering): T
  /** Writes `value` if the current one has the bits of `expected`. Returns the value it saw, either way. */
  compareExchange(expected: NoInfer<T>, value: NoInfer<T>, success?: Ordering, failure?: LoadOrdering): T
  /** The same as `compareExchange`: no engine has a form that fails spuriously. */
  compareExchangeWeak(expected: NoInfer<T>, value: NoInfer<T>, success?: Ordering, failure?: LoadOrdering): T
  /** Writes `value` if the current one has the bits of `expected`. Returns whether it wrote. */
  compareAndSet(expected: NoInfer<T>, value: NoInfer<T>, success?: Ordering, failure?: LoadOrdering): boolean
  /** Replaces the value by `fn(value)`, and returns the previous one. `fn` runs again if another write came between. */
  update(fn: (value: T) => NoInfer<T>, success?: Ordering, failure?: LoadOrdering): T
  /** Like `update`, but `fn` may return `undefined` to leave the value alone. */
  fetchUpdate(fn: (value: T) => NoInfer<T> | undefined, success?: Ordering, failure?: LoadOrdering): UpdateResult<T>
}

/** A cell with the logical operations of booleans and integers. */
export interface RadiumLogic<T> extends Radium<T> {
  /** Writes `value & operand`. Returns the previous value. */
  fetchAnd(operand: NoInfer<T>, order?: Ordering): T
  /** Writes `~(value & operand)`. Returns the previous value. */
  fetchNand(operand: NoInfer<T>, order?: Ordering): T
  /** Writes `value | operand`. Returns the previous value. */
  fetchOr(operand: NoInfer<T>, order?: Ordering): T
  /** Writes `value ^ operand`. Returns the previous value. */
  fetchXor(operand: NoInfer<T>, order?: Ordering): T
  /** Inverts every bit. Returns the previous value. */
  fetchNot(order?: Ordering): T
  /** `fetchAnd` without a result. */
  and(operand: NoInfer<T>, order?: Ordering): void
  /** `fetchOr` without a result. */
  or(operand: NoInfer<T>, order?: Ordering): void
  /** `fetchXor` without a result. */
  xor(operand: NoInfer<T>, order?: Ordering): void
  /** `fetchNot` without a result. */
  not(order?: Ordering): void
}

/** An integer cell, of `number` or `bigint`. */
export interface RadiumInteger<T extends number | bigint> extends RadiumLogic<T> {
  /** Adds any integer, wrapping on overflow. Returns the previous value. */
  fetchAdd(operand: NoInfer<T> | number, order?: Ordering): T
  /** Subtracts any integer, wrapping on overflow. Returns the previous value. */
  fetchSub(operand: NoInfer<T> | number, order?: Ordering): T
  /** Keeps the greater of the value and `operand`. Returns the previous value. */
  fetchMax(operand: NoInfer<T> | number, order?: Ordering): T
  /** Keeps the lesser of the value and `operand`. Returns the previous value. */
  fetchMin(operand: NoInfer<T> | number, order?: Ordering): T
  /** Negates, wrapping on overflow. Returns the previous value. */
  fetchNeg(order?: Ordering): T
  /** Adds and returns the previous value. On overflow, changes nothing and returns `undefined`. */
  fetchCheckedAdd(operand: NoInfer<T> | number, order?: Ordering): T | undefined
  /** Subtracts and returns the previous value. On overflow, changes nothing and returns `undefined`. */
  fetchCheckedSub(operand: NoInfer<T> | number, order?: Ordering): T | undefined
  /** Adds, stopping at the limit of the type. Returns the previous value. */
  fetchSaturatingAdd(operand: NoInfer<T> | number, order?: Ordering): T
  /** Subtracts, stopping at the limit of the type. Returns the previous value. */
  fetchSaturatingSub(operand: NoInfer<T> | number, order?: Ordering): T
  /** Adds, wrapping, unless the value is `unless`. Returns the previous value, which is `unless` if nothing was added. */
  fetchAddUnless(delta: NoInfer<T> | number, unless: NoInfer<T> | number, order?: Ordering): T
  /** `fetchAdd` without a result. */
  add(operand: NoInfer<T> | number, order?: Ordering): void
  /** `fetchSub` without a result. */
  sub(operand: NoInfer<T> | number, order?: Ordering): void
  /** `fetchNeg` without a result. */
  neg(order?: Ordering): void
  /** Sets one bit, its index taken modulo the width. Returns the previous bit. */
  bitSet(bit: number, order?: Ordering): boolean
  /** Clears one bit, its index taken modulo the width. Returns the previous bit. */
  bitClear(bit: number, order?: Ordering): boolean
  /** Toggles one bit, its index taken modulo the width. Returns the previous bit. */
  bitToggle(bit: number, order?: Ordering): boolean
}

/** A cell that holds an address. */
export interface RadiumPointer extends Radium<number> {
  /** Moves forward by `count` pointees, wrapping. Returns the previous address. */
  fetchPtrAdd(count: number, order?: Ordering): number
  /** Moves back by `count` pointees, wrapping. Returns the previous address. */
  fetchPtrSub(count: number, order?: Ordering): number
  /** Moves forward by `bytes`, wrapping. Returns the previous address. */
  fetchByteAdd(bytes: number, order?: Ordering): number
  /** Moves back by `bytes`, wrapping. Returns the previous address. */
  fetchByteSub(bytes: number, order?: Ordering): number
  /** Bitwise and with any integer. Returns the previous value. */
  fetchAnd(operand: number, order?: Ordering): number
  /** Bitwise or with any integer. Returns the previous value. */
  fetchOr(operand: number, order?: Ordering): number
  /** Bitwise xor with any integer. Returns the previous value. */
  fetchXor(operand: number, order?: Ordering): number
  /** Sets one bit, its index taken modulo the width. Returns the previous bit. */
  bitSet(bit: number, order?: Ordering): boolean
  /** Clears one bit, its index taken modulo the width. Returns the previous bit. */
  bitClear(bit: number, order?: Ordering): boolean
  /** Toggles one bit, its index taken modulo the width. Returns the previous bit. */
  bitToggle(bit: number, order?: Ordering): boolean
}
