/** IEEE binary128 on raw bits. Each operation computes the exact result in `bigint` and rounds it once. */

import { F64 } from './float.js'

/** An IEEE binary format, by the widths of its fields. */
interface Shape {
  readonly fractionBits: number
  readonly exponentBits: number
}

/** A finite value: ±significand × 2^exponent. */
interface Exact {
  readonly negative: boolean
  readonly significand: bigint
  readonly exponent: number
}

const QUAD: Shape = { fractionBits: 112, exponentBits: 15 }
const DOUBLE: Shape = { fractionBits: 52, exponentBits: 11 }

export const SIGN = 0x8000_0000_0000_0000_0000_0000_0000_0000n
export const INFINITY = 0x7fff_0000_0000_0000_0000_0000_0000_0000n
const NAN = 0x7fff_8000_0000_0000_0000_0000_0000_0000n

export const magnitude = (bits: bigint): bigint => bits & (SIGN - 1n)
export const isNaN128 = (bits: bigint): boolean => magnitude(bits) > INFINITY
export const bitLength = (value: bigint): number => value.toString(2).length

/** The exponent of the last place of a subnormal. */
const leastExponent = (shape: Shape): number => 2 - 2 ** (shape.exponentBits - 1) - shape.fractionBits

export function unpack(bits: bigint, shape = QUAD): Exact {
  const { fractionBits, exponentBits } = shape
  const biased = Number(BigInt.asUintN(exponentBits, bits >> BigInt(fractionBits)))
  return {
    negative: bits >> BigInt(fractionBits + exponentBits) !== 0n,
    significand: BigInt.asUintN(fractionBits, bits) + (biased === 0 ? 0n : 1n << BigInt(fractionBits)),
    exponent: Math.max(biased - 1, 0) + leastExponent(shape),
  }
}

/** The integer nearest to a positive fraction, ties to even. */
export function nearest(numerator: bigint, denominator: bigint): bigint {
  const quotient = numerator / denominator
  const excess = 2n * (numerator - quotient * denominator) - denominator
  return excess > 0n || (excess === 0n && quotient & 1n) ? quotient + 1n : quotient
}

export function round({ negative, significand, exponent }: Exact, shape = QUAD): bigint {
  const { fractionBits, exponentBits } = shape
  const sign = negative ? 1n << BigInt(fractionBits + exponentBits) : 0n
  if (significand === 0n) return sign
  const least = leastExponent(shape)
  const lastPlace = Math.max(exponent + bitLength(significand) - 1 - fractionBits, least)
  const dropped = BigInt(lastPlace - exponent)
  const kept = dropped > 0n ? nearest(significand, 1n << dropped) : significand << -dropped
  // The leading bit adds one to the exponent field, which is right for normals, subnormals and a carry alike.
  const bits = (BigInt(lastPlace - least) << BigInt(fractionBits)) + kept
  const infinity = BigInt(2 ** exponentBits - 1) << BigInt(fractionBits)
  return sign | (bits < infinity ? bits : infinity)
}

export function add(a: bigint, b: bigint): bigint {
  if (isNaN128(a) || isNaN128(b)) return NAN
  if (magnitude(a) === INFINITY) return b === (a ^ SIGN) ? NAN : a
  if (magnitude(b) === INFINITY) return b
  const x = unpack(a)
  const y = unpack(b)
  // An operand below a quarter of the other's last place cannot change it; this also bounds the shifts below.
  if (Math.abs(x.exponent - y.exponent) > 116) return x.exponent > y.exponent ? a : b
  const exponent = Math.min(x.exponent, y.exponent)
  const scaled = (term: Exact): bigint =>
    (term.negative ? -term.significand : term.significand) << BigInt(term.exponent - exponent)
  const sum = scaled(x) + scaled(y)
  const negative = sum === 0n ? x.negative && y.negative : sum < 0n
  return round({ negative, significand: sum < 0n ? -sum : sum, exponent })
}

export function less(a: bigint, b: bigint): boolean {
  const rank = (bits: bigint): bigint => (bits & SIGN ? ~magnitude(bits) : bits)
  return rank(a) < rank(b)
}

export function fromDouble(value: number): bigint {
  if (Number.isFinite(value)) return round(unpack(F64.encode(value), DOUBLE))
  return value > 0 ? INFINITY : value < 0 ? SIGN | INFINITY : NAN
}

export function toDouble(bits: bigint): number {
  // Infinity unpacks as 2^16384, which rounds to infinity again.
  return isNaN128(bits) ? NaN : F64.decode(round(unpack(bits), DOUBLE))
}
