// An exact model of the IEEE binary formats. It shares no method with the library: patterns are ordered like the
// values that they stand for, so it rounds by searching for the two that enclose a fraction.

function format(exponentBits, fractionBits) {
  const fraction = BigInt(fractionBits)
  const sign = 1n << BigInt(exponentBits + fractionBits)
  const infinity = sign - (1n << fraction)
  const nan = infinity | (1n << (fraction - 1n))
  /** The least subnormal is 2^-scale. */
  const scale = BigInt(2 ** (exponentBits - 1) - 2 + fractionBits)

  const isNaN = (bits) => bits % sign > infinity
  const isInfinite = (bits) => bits % sign === infinity

  /** A pattern as a signed count of least subnormals. Infinity counts as the power of two after the last binade. */
  function steps(bits) {
    if (bits >= sign) return -steps(bits - sign)
    const binade = bits >> fraction
    return binade === 0n ? bits : (bits - ((binade - 1n) << fraction)) << (binade - 1n)
  }

  /** The pattern nearest to numerator / denominator, ties to even. */
  function round(numerator, denominator) {
    if (numerator < 0n) return sign | round(-numerator, denominator)
    const scaled = numerator << scale
    const whole = scaled / denominator
    let below = 0n
    for (let bit = sign >> 1n; bit > 0n; bit >>= 1n) if (steps(below | bit) <= whole) below |= bit
    if (below >= infinity) return infinity
    const pastMiddle = 2n * scaled - (steps(below) + steps(below + 1n)) * denominator
    return pastMiddle > 0n || (pastMiddle === 0n && below % 2n === 1n) ? below + 1n : below
  }

  return {
    fraction,
    sign,
    infinity,
    nan,
    scale,
    isNaN,
    isInfinite,
    steps,
    round,
    add(a, b) {
      if (isNaN(a) || isNaN(b) || (isInfinite(a) && b === (a ^ sign))) return nan
      if (isInfinite(a) || isInfinite(b)) return isInfinite(a) ? a : b
      const sum = steps(a) + steps(b)
      return sum === 0n ? a & b & sign : round(sum, 1n << scale)
    },
    /** With -0 below 0. */
    less: (a, b) => steps(a) < steps(b) || (a === sign && b === 0n),
    /** Converts a pattern of another format. */
    from(other, bits) {
      if (other.isNaN(bits)) return nan
      const size = other.isInfinite(bits) ? infinity : round(other.steps(bits % other.sign), 1n << other.scale)
      return bits >= other.sign ? sign | size : size
    },
  }
}

export const BINARY = { 16: format(5, 10), 32: format(8, 23), 64: format(11, 52), 128: format(15, 112) }

/** The pattern in `shape` that is nearest to a number. */
export function fromNumber(shape, value) {
  return shape.from(BINARY[64], new BigUint64Array(Float64Array.of(value).buffer)[0])
}

/** The number that is nearest to a pattern in `shape`. */
export function toNumber(shape, bits) {
  return new Float64Array(BigUint64Array.of(BINARY[64].from(shape, bits)).buffer)[0]
}
