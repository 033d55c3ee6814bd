import { bigInteger, holdSlowly, integer, type IntegerFormat, parseDecimal, same } from '../integer.js'
import { JAVASCRIPTCORE } from '../../platform/engine.js'
import { BITS, GREATEST, LEAST, SIGNED } from './placeholders.js'

const wrap = (value: bigint): bigint => (SIGNED ? BigInt.asIntN(BITS, value) : BigInt.asUintN(BITS, value))

// JavaScriptCore compares bigints faster than it wraps them. The others wrap in machine arithmetic.
const fits = (value: bigint): boolean => (JAVASCRIPTCORE ? value >= LEAST && value <= GREATEST : wrap(value) === value)

export const format$: IntegerFormat<bigint, string> = {
  zero: 0n,
  ones: -1n,
  min: LEAST,
  max: GREATEST,
  hold: (value, owner) => (typeof value === 'bigint' && fits(value) ? value : holdSlowly(value, format$, owner)),
  wrap,
  raw: same,
  fromRaw: (raw) => (JAVASCRIPTCORE && (SIGNED || raw >= 0n) ? raw : wrap(raw)),
  operand: bigInteger,
  mask: (bit, owner) => 1n << BigInt(integer(bit, owner) & (BITS - 1)),
  encode: same,
  decode: same,
  toJSON: String,
  fromJSON: (json, owner) => holdSlowly(parseDecimal(json, owner), format$, owner),
}
