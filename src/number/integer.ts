/** Two's complement integers: `number` up to 32 bits, `bigint` above. */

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
}

function notInteger(value: unknown, owner: string, wanted = 'a number'): never {
  if (typeof value !== 'number') wrongType(owner, wanted, value)
  const advice = Number.isInteger(value) ? 'is past the safe integers: pass a bigint' : 'is not an integer: round it'
  return outOfRange(`${owner} cannot take ${value}, which ${advice}.`)
}

function cannotHold(value: number | bigint, min: number | bigint, max: number | bigint, owner: string): never {
  const advice =
    min === 0 && value < 0 && value >= -0x80000000 && max === 0xffffffff
      ? 'Bit operators give signed results: use `x >>> 0`.'
      : 'Reduce it to that range, or use a type that holds it.'
  return outOfRange(`${owner} cannot hold ${value} (${min} to ${max}). ${advice}`)
}

function refuse(value: unknown, min: number, max: number, owner: string): never {
  return cannotHold(integer(value, owner), min, max, owner)
}

function integer(value: unknown, owner: string): number {
  return Number.isInteger(value) ? (value as number) : notInteger(value, owner)
}

function bigInteger(value: unknown, owner: string): bigint {
  return typeof value === 'bigint' ? value : fromSafeInteger(value, owner)
}

function fromSafeInteger(value: unknown, owner: string): bigint {
  return Number.isSafeInteger(value) ? BigInt(value as number) : notInteger(value, owner, 'a bigint or a safe integer')
}

const same = <T>(value: T): T => value

function narrow(bits: number, signed: boolean): IntegerFormat<number, number> {
  const spare = 32 - bits
  const min = signed ? -(2 ** (bits - 1)) : 0
  const max = min + 2 ** bits - 1
  const raw = (value: number): number => (value << spare) >> spare
  const wrap = signed ? raw : (value: number): number => (value << spare) >>> spare
  const hold = (value: unknown, owner: string): number =>
    typeof value === 'number' && wrap(value) === value ? value : refuse(value, min, max, owner)
  return {
    zero: 0,
    ones: -1,
    min,
    max,
    hold,
    wrap,
    raw,
    operand: integer,
    mask: (bit, owner) => 1 << (integer(bit, owner) & (bits - 1)),
    encode: same,
    decode: same,
    toJSON: same,
    fromJSON: hold,
  }
}

function wide(bits: number, wrap: (value: bigint) => bigint): IntegerFormat<bigint, string> {
  const min = wrap(-1n) < 0n ? -(1n << BigInt(bits - 1)) : 0n
  const max = min + (1n << BigInt(bits)) - 1n
  const hold = (value: unknown, owner: string): bigint => {
    const big = bigInteger(value, owner)
    return wrap(big) === big ? big : cannotHold(big, min, max, owner)
  }
  return {
    zero: 0n,
    ones: -1n,
    min,
    max,
    hold,
    wrap,
    raw: same,
    operand: bigInteger,
    mask: (bit, owner) => 1n << BigInt(integer(bit, owner) & (bits - 1)),
    encode: same,
    decode: same,
    toJSON: String,
    fromJSON(json, owner) {
      if (typeof json !== 'string') return hold(json, owner)
      if (!/^-?\d+$/.test(json)) outOfRange(`${owner} cannot read "${json}": it needs a decimal integer.`)
      return hold(BigInt(json), owner)
    },
  }
}

export const I8 = /* @__PURE__ */ narrow(8, true)
export const U8 = /* @__PURE__ */ narrow(8, false)
export const I16 = /* @__PURE__ */ narrow(16, true)
export const U16 = /* @__PURE__ */ narrow(16, false)
export const I32 = /* @__PURE__ */ narrow(32, true)
export const U32 = /* @__PURE__ */ narrow(32, false)
// The widths are literals because V8 turns `asIntN(64, x)` into machine arithmetic only when it can see the 64.
export const I64 = /* @__PURE__ */ wide(64, (value) => BigInt.asIntN(64, value))
export const U64 = /* @__PURE__ */ wide(64, (value) => BigInt.asUintN(64, value))
export const I128 = /* @__PURE__ */ wide(128, (value) => BigInt.asIntN(128, value))
export const U128 = /* @__PURE__ */ wide(128, (value) => BigInt.asUintN(128, value))
