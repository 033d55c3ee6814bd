/** Decimal text for binary128, correctly rounded in both directions. */

import { bitLength, fromDouble, INFINITY, magnitude, nearest, round, SIGN, toDouble, unpack } from './binary128.js'
import { numberText } from './float.js'

/** digits × 10^power, as bits. */
function fromDigits(digits: bigint, power: number): bigint {
  const size = digits.toString().length + power
  // Far outside the format: answer before building a huge power of ten.
  if (digits === 0n || size < -5000) return 0n
  if (size > 5000) return INFINITY
  const scale = 10n ** BigInt(Math.abs(power))
  if (power >= 0) return round({ negative: false, significand: digits * scale, exponent: 0 })
  // Divide to well past 113 bits, and record any remainder in one more bit so that it breaks a tie.
  const shift = bitLength(scale) + 120
  const numerator = digits << BigInt(shift)
  const significand = 2n * (numerator / scale) + (numerator % scale === 0n ? 0n : 1n)
  return round({ negative: false, significand, exponent: -shift - 1 })
}

/** Returns undefined for text that is not a decimal number. */
export function parseDecimal(text: string): bigint | undefined {
  if (/^(NaN|[+-]?Infinity)$/.test(text)) return fromDouble(Number(text))
  const match = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i.exec(text)
  if (!match) return undefined
  const [, sign, whole = '', fraction = '', exponent = '0'] = match
  return fromDigits(BigInt(whole + fraction), Number(exponent) - fraction.length) | (sign === '-' ? SIGN : 0n)
}

/** Places the point in 0.digits × 10^point the way `Number.prototype.toString` does. */
function layOut(digits: string, point: number): string {
  const split = (at: number): string =>
    digits.length > at ? `${digits.slice(0, at)}.${digits.slice(at)}` : digits.padEnd(at, '0')
  if (point > 0 && point <= 21) return split(point)
  if (point <= 0 && point > -6) return `0.${'0'.repeat(-point)}${digits}`
  return `${split(1)}e${point > 0 ? '+' : ''}${point - 1}`
}

/** The value rounded to the fewest digits that read back as the same bits. */
export function formatDecimal(bits: bigint): string {
  const size = magnitude(bits)
  if (size === 0n || size >= INFINITY) return numberText(toDouble(bits))
  const { negative, significand, exponent } = unpack(bits)
  const numerator = significand << BigInt(Math.max(exponent, 0))
  const denominator = 1n << BigInt(Math.max(-exponent, 0))
  // Ends within 38 rounds: 36 digits identify any binary128 value.
  for (let power = Math.ceil((bitLength(significand) + exponent) * Math.log10(2)); ; power--) {
    const scale = 10n ** BigInt(Math.abs(power))
    const digits = power < 0 ? nearest(numerator * scale, denominator) : nearest(numerator, denominator * scale)
    if (fromDigits(digits, power) === size) {
      const text = digits.toString()
      return (negative ? '-' : '') + layOut(text.replace(/0+$/, ''), text.length + power)
    }
  }
}
