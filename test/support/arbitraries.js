// Generators that favour the values where arithmetic goes wrong.

import fc from 'fast-check'

/** Checks a property on a fixed seed, so that a failure repeats. */
export function holds(arbitraries, predicate, numRuns) {
  fc.assert(fc.property(...arbitraries, predicate), { seed: 0x5eed, numRuns })
}

/** Evenly spread bits, and those next to a power of two: the limits of a type, and carries between its halves. */
export function bitPatterns(width) {
  const power = fc.oneof(fc.constantFrom(0, width / 2 - 1, width / 2, width - 1, width), fc.nat(width))
  return fc.oneof(
    fc.noBias(fc.bigInt(0n, (1n << BigInt(width)) - 1n)),
    fc
      .tuple(power, fc.bigInt(-2n, 2n), fc.constantFrom(1n, -1n))
      .map(([exponent, offset, sign]) => BigInt.asUintN(width, sign * (1n << BigInt(exponent)) + offset)),
  )
}

/** Patterns of an IEEE format: zeros, subnormals, infinities, NaNs of every kind, and values close enough to round. */
export function floatPatterns({ sign, infinity, nan, fraction }) {
  const top = infinity >> fraction
  const exponents = fc.oneof(
    fc.constantFrom(0n, 1n, 2n, top - 2n, top - 1n, top),
    fc.bigInt(-3n, 3n).map((offset) => top / 2n + offset),
    fc.bigInt(0n, fraction + 4n).map((offset) => top / 2n - offset),
    fc.bigInt(0n, top),
  )
  const fractions = bitPatterns(Number(fraction + (fraction % 2n))).map((bits) => bits % (1n << fraction))
  const sizes = fc.oneof(fc.constantFrom(0n, 0n, infinity, nan, infinity + 1n, infinity - 1n), {
    arbitrary: fc.tuple(exponents, fractions).map(([exponent, rest]) => (exponent << fraction) | rest),
    weight: 3,
  })
  return fc.tuple(fc.constantFrom(0n, sign), sizes).map(([first, rest]) => first | rest)
}
