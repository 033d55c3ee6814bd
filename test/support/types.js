// The atomic types as the documentation describes them, written down apart from the table that the build uses.

function type(suffix, kind, width, signed = false) {
  const min = signed ? -(1n << BigInt(width - 1)) : 0n
  return {
    name: `Atomic${suffix}`,
    kind,
    width,
    signed,
    min,
    max: min + (1n << BigInt(width)) - 1n,
    /** The bytes of the value alone, which is also its alignment. */
    size: width / 8,
    /** With the lock that follows a 128-bit value. */
    byteLength: width === 128 ? 32 : width / 8,
  }
}

export const TYPES = [
  type('Bool', 'bool', 8),
  ...[8, 16, 32, 64, 128].flatMap((width) => [
    type(`I${width}`, 'integer', width, true),
    type(`U${width}`, 'integer', width),
  ]),
  type('Isize', 'integer', 32, true),
  type('Usize', 'integer', 32),
  ...[16, 32, 64, 128].map((width) => type(`F${width}`, 'float', width)),
  type('Ptr', 'pointer', 32),
]

export const TYPES_WITH_ARRAYS = TYPES.filter(({ kind }) => kind !== 'pointer')

/** The small whole number `n` as a value of the type. For a boolean, whether it is odd. */
export function valueOf(library, { kind, width }, n) {
  if (kind === 'bool') return n % 2 === 1
  if (kind === 'float') return width === 128 ? library.Float128.fromNumber(n) : n
  return width > 32 ? BigInt(n) : n
}

/** A new atomic of the type, from the pool. */
export function make(library, { name, kind }, value) {
  return kind === 'pointer' ? new library[name](undefined, value) : new library[name](value)
}
