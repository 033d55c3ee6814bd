/** Two's complement integers: `number` up to 32 bits, `bigint` above. The formats are stamped from `templates`. */

import { outOfRange, wrongType } from '../support/errors.js'
import type { Format } from './format.js'

export interface IntegerFormat<Value, Json = number | string> extends Format<Value, Value, Json> {
  readonly min: Value
  readonly max: Value
  /** An operand with every bit set. */
  readonly ones: Value
  /** Accepts any integer, for operations that wrap. The result may lie outside the type. */
  operand(value: unknown, owner: string): Value
  /** An operand with one bit set, its index taken modulo the width. */
  mask(bit: unknown, owner: string): Value
  /** Reduces any integer to the type. */
  wrap(value: Value): Value
  /** The same bits in the form that the engine takes without allocating. */
  raw(value: Value): Value
  /** Like `wrap`, but only for what the engine returns: the right bits, perhaps with the wrong sign. */
  fromRaw(raw: Value): Value
}

function notInteger(value: unknown, owner: string): never {
  if (typeof value !== 'number') wrongType(owner, 'a number', value)
  return outOfRange(`${owner} cannot take ${value}, which is not an integer: round it.`)
}

function cannotHold(value: number | bigint, min: number | bigint, max: number | bigint, owner: string): never {
  const advice =
    max === 0xffffffff && ((value as number) | 0) === value
      ? 'Bit operators give signed results: use `x >>> 0`.'
      : 'Use a type that holds it.'
  return outOfRange(`${owner} cannot hold ${value} (${min} to ${max}). ${advice}`)
}

export function refuse(value: unknown, min: number, max: number, owner: string): never {
  return cannotHold(integer(value, owner), min, max, owner)
}

export function integer(value: unknown, owner: string): number {
  return Number.isInteger(value) ? (value as number) : notInteger(value, owner)
}

export function bigInteger(value: unknown, owner: string): bigint {
  return typeof value === 'bigint' ? value : fromSafeInteger(value, owner)
}

function fromSafeInteger(value: unknown, owner: string): bigint {
  return Number.isSafeInteger(value) ? BigInt(value as number) : notSafe(value, owner)
}

function notSafe(value: unknown, owner: string): never {
  if (typeof value !== 'number') wrongType(owner, 'a bigint or a safe integer', value)
  return outOfRange(`${owner} cannot take ${integer(value, owner)}, which is past the safe integers: pass a bigint.`)
}

export const same = <T>(value: T): T => value

export function holdSlowly(value: unknown, { min, max }: IntegerFormat<bigint>, owner: string): bigint {
  const big = bigInteger(value, owner)
  return big >= min && big <= max ? big : cannotHold(big, min, max, owner)
}

/** Turns a string into a bigint, and leaves the rest to be checked as any value is. */
export function parseDecimal(json: unknown, owner: string): unknown {
  if (typeof json !== 'string') return json
  return /^-?\d+$/.test(json) ? BigInt(json) : outOfRange(`${owner} cannot read "${json}": it needs a decimal integer.`)
}
