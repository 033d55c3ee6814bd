import { outOfRange, show, wrongType } from '../support/errors.js'
import { wrongClass } from '../support/foreign.js'
import { Inspectable } from '../support/inspectable.js'
import { add, fromDouble, isNaN128, less, SIGN, toDouble } from './binary128.js'
import { formatDecimal, parseDecimal } from './decimal128.js'
import { F64, type FloatFormat } from './float.js'
import { U128 } from './generated/integers.js'

/**
 * An immutable IEEE binary128 number, computed in software: 113 bits of precision, rounded to nearest, ties to even.
 *
 * @example
 * ```ts
 * Float128.fromNumber(1).add(Float128.parse('1e-30')).toString() // '1.000000000000000000000000000001'
 * ```
 */
export class Float128 extends Inspectable {
  // An ordinary property, so that deep-equality checks tell two values apart.
  /** @internal */
  readonly _bits: bigint

  private constructor(bits: bigint) {
    super()
    this._bits = U128.hold(bits, 'Float128.fromBits')
    Object.freeze(this)
  }

  /** The same value, exactly. NaN becomes the canonical quiet NaN. */
  static fromNumber(value: number): Float128 {
    return new Float128(fromDouble(F64.hold(value, 'Float128.fromNumber')))
  }

  /** The value with these 128 bits. A NaN keeps its payload. */
  static fromBits(bits: bigint): Float128 {
    return new Float128(bits)
  }

  /**
   * The value nearest to a decimal number. Reads everything that `toString` and `toJSON` write.
   * @throws RangeError if the text is not a number.
   */
  static parse(text: string): Float128 {
    if (typeof text !== 'string') wrongType('Float128.parse', 'a string', text)
    return new Float128(
      parseDecimal(text) ?? outOfRange(`Float128 cannot read ${show(text)}: it needs a decimal such as "1.5e-30".`),
    )
  }

  /** The rounded sum. */
  add(other: Float128): Float128 {
    return new Float128(add(this._bits, hold(other, 'Float128.add')._bits))
  }

  /** The rounded difference. */
  sub(other: Float128): Float128 {
    return new Float128(add(this._bits, hold(other, 'Float128.sub')._bits ^ SIGN))
  }

  /** The nearest `number`. */
  toNumber(): number {
    return toDouble(this._bits)
  }

  /** The 128 bits, as an unsigned integer. */
  toBits(): bigint {
    return this._bits
  }

  /** A short decimal that `parse` reads back as the same value. */
  override toString(): string {
    return formatDecimal(this._bits)
  }

  /** The same as `toString`. */
  toJSON(): string {
    return this.toString()
  }

  /** For `share`. @internal */
  _asData(): [kind: string, details: unknown] {
    return ['Float128', this._bits]
  }

  /** @internal */
  override _reader(): string {
    return 'toNumber()'
  }

  /** @internal */
  _inspect(): string {
    return `Float128(${this.toString()})`
  }

  /** @internal */
  _title(): string {
    return 'Float128'
  }

  /** @internal */
  static _revival(): { handles: Record<string, (arrival: { details: never }) => object> } {
    return { handles: { Float128: ({ details }: { details: bigint }) => Float128.fromBits(details) } }
  }
}

function hold(value: unknown, owner: string): Float128 {
  return value instanceof Float128 ? value : wrongClass(owner, 'a Float128 (see Float128.fromNumber)', value)
}

export const F128: FloatFormat<Float128, bigint, string> = {
  zero: /* @__PURE__ */ Float128.fromBits(0n),
  sign: SIGN,
  hold,
  encode: (value) => value.toBits(),
  decode: (bits) => Float128.fromBits(bits),
  round: (value) => value,
  add: (a, b) => a.add(b),
  negate: (value) => Float128.fromBits(value.toBits() ^ SIGN),
  isNaN: (value) => isNaN128(value.toBits()),
  less: (a, b) => less(a.toBits(), b.toBits()),
  toJSON: (value) => value.toString(),
  fromJSON: (json) => Float128.parse(json as string),
}
