/** IEEE binary16, binary32 and binary64, held as `number`. Every NaN is encoded as the canonical quiet one. */

import { outOfRange, wrongType } from '../support/errors.js'
import type { Format } from './format.js'

export interface FloatFormat<Value, Bits, Json = number | string> extends Format<Value, Bits, Json> {
  /** The sign bit. */
  readonly sign: Bits
  /** The nearest value that the format holds. */
  round(value: Value): Value
  /** A sum that `encode` rounds correctly. */
  add(a: Value, b: Value): Value
  negate(value: Value): Value
  isNaN(value: Value): boolean
  /** Orders values that are not NaN, with `-0` below `0`. */
  less(a: Value, b: Value): boolean
}

const scratch = /* @__PURE__ */ new DataView(/* @__PURE__ */ new ArrayBuffer(8))

/** Like `String`, but keeps the sign of `-0`. */
export function numberText(value: unknown): string {
  return Object.is(value, -0) ? '-0' : String(value)
}

function hold(value: unknown, owner: string): number {
  return typeof value === 'number' ? value : wrongType(owner, 'a number', value)
}

function float<Bits>(
  sign: Bits,
  encode: (value: number) => Bits,
  decode: (bits: Bits) => number,
  round: (value: number) => number,
): FloatFormat<number, Bits> {
  return {
    zero: 0,
    sign,
    hold,
    encode,
    decode,
    round,
    // A double has more than twice the precision of the narrower formats, so rounding twice gives the same result.
    add: (a, b) => a + b,
    negate: (value) => -value,
    isNaN: Number.isNaN,
    less: (a, b) => a < b || (a === b && 1 / a < 1 / b),
    toJSON: (value) => (Number.isFinite(value) && !Object.is(value, -0) ? value : numberText(value)),
    fromJSON(json, owner) {
      if (typeof json !== 'string') return hold(json, owner)
      if (json !== numberText(Number(json))) outOfRange(`${owner} cannot read "${json}": it needs a number.`)
      return Number(json)
    },
  }
}

function encodeHalf(value: number): number {
  if (value !== value) return 0x7e00
  scratch.setFloat64(0, value)
  const high = scratch.getUint16(0)
  // Subnormals have the spacing of the lowest normal binade.
  const exponent = Math.max(((high & 0x7fff) >> 4) - 1023, -14)
  if (exponent > 15) return (high & 0x8000) | 0x7c00
  // 2^(10 - exponent), by a shift: `**` would cost more than all the rest.
  const scale = (1 << (15 - exponent)) / 32
  // Adding 2^52 rounds to an integer, ties to even. A carry runs on into the exponent, and from there to infinity.
  const significand = Math.abs(value) * scale + 2 ** 52 - 2 ** 52
  return (high & 0x8000) | (((exponent + 14) << 10) + significand)
}

function decodeHalf(bits: number): number {
  const exponent = (bits >> 10) & 0x1f
  const fraction = bits & 0x3ff
  const steps = exponent === 0 ? fraction : (fraction + 0x400) * (1 << (exponent - 1))
  const magnitude = exponent < 0x1f ? steps / 2 ** 24 : fraction === 0 ? Infinity : NaN
  return bits & 0x8000 ? -magnitude : magnitude
}

export const F16 = /* @__PURE__ */ float(0x8000, encodeHalf, decodeHalf, (value) => decodeHalf(encodeHalf(value)))

export const F32 = /* @__PURE__ */ float(
  0x80000000,
  (value) => {
    scratch.setFloat32(0, value, true)
    return value === value ? scratch.getUint32(0, true) : 0x7fc00000
  },
  (bits) => {
    scratch.setUint32(0, bits, true)
    return scratch.getFloat32(0, true)
  },
  (value) => Math.fround(value),
)

// Typed arrays, since Node 20 does not inline the `bigint` methods of a `DataView`.
const double = /* @__PURE__ */ new Float64Array(1)
const doubleBits = /* @__PURE__ */ (() => new BigUint64Array(double.buffer))()

export const F64 = /* @__PURE__ */ float(
  0x8000000000000000n,
  (value) => {
    double[0] = value
    return value === value ? (doubleBits[0] as bigint) : 0x7ff8000000000000n
  },
  (bits) => {
    doubleBits[0] = bits
    return double[0] as number
  },
  (value) => value,
)
