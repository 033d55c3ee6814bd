/** The layouts of booleans and numbers: little-endian, and aligned to their size. */

import type { LayoutTypes } from '../../atomic/layout-types.js'
import type { Access } from '../../memory/access.js'
import type { ElementsClass } from '../../memory/region.js'
import { BOOL } from '../../number/bool.js'
import { F16, F32, F64 } from '../../number/float.js'
import type { Format } from '../../number/format.js'
import { I128, I16, I32, I64, I8, U128, U16, U32, U64, U8 } from '../../number/generated/integers.js'
import type { Description, Getter, Layout, NumberAccess, Reading, Setter, Writing } from '../layout.js'
import type { NumberTypes, ScalarTypes } from '../types.js'
import { BaseLayout } from './base.js'

type AnyFormat = Format<unknown, unknown, unknown>

/** @internal */
export class ScalarLayout extends BaseLayout {
  readonly _get: Getter
  override readonly _set: Setter
  override readonly _number: NumberAccess

  constructor(
    name: string,
    byteLength: number,
    readonly format: AnyFormat,
    readonly Elements: ElementsClass<ArrayBufferView> | undefined,
    read: (data: DataView, at: number) => unknown,
    write: (data: DataView, at: number, value: never) => void,
  ) {
    super({ name, byteLength, byteAlignment: byteLength, scalar: true })
    this._number = { hold: format.hold, load: read, store: write }
    this._get = (access, at, owner) => read(access.reader ?? access.reach(false, owner), at)
    this._set = (access, at, value, owner) => {
      const held = format.hold(value, owner) as never
      write(access.writer ?? access.reach(true, owner), at, held)
    }
  }

  _write(access: Access, at: number, value: unknown, owner: string, writing: Writing): void {
    this._set(access, at, writing === 'json' ? this.format.fromJSON(value, owner) : value, owner)
  }

  _read(access: Access, at: number, reading: Reading): unknown {
    const value = this._get(access, at, this._name)
    return reading === 'json' ? this.format.toJSON(value) : value
  }

  _describe(): Description {
    return [this._name, 0]
  }
}

function scalar<Types extends LayoutTypes>(
  name: string,
  byteLength: number,
  format: AnyFormat,
  Elements: ElementsClass<ArrayBufferView> | undefined,
  read: (data: DataView, at: number) => Types['value'],
  write: (data: DataView, at: number, value: Types['value']) => void,
): Layout<Types> {
  return new ScalarLayout(name, byteLength, format, Elements, read, write) as Layout as Layout<Types>
}

/** The layout of a `number`. */
export type NumberLayout<Elements> = Layout<NumberTypes<number, number, Elements>>
/** The layout of a `bigint`. Safe integers are accepted too. */
export type BigintLayout<Elements> = Layout<NumberTypes<bigint, bigint | number, Elements>>

const readWide = (data: DataView, at: number): bigint =>
  (data.getBigUint64(at + 8, true) << 64n) | data.getBigUint64(at, true)

function writeWide(data: DataView, at: number, value: bigint): void {
  // The high half first, so that a buffer that has shrunk refuses the first write.
  // A division, since Node 20's optimiser can abort on a shift: see `backend/wide-port.ts`.
  data.setBigUint64(at + 8, U128.wrap(value) / 0x10000000000000000n, true)
  data.setBigUint64(at, value, true)
}

// An engine may store any NaN, and cells compare by bits.
const writeNaN32 = (data: DataView, at: number): void => data.setUint32(at, F32.encode(NaN), true)
const writeNaN64 = (data: DataView, at: number): void => data.setBigUint64(at, F64.encode(NaN), true)

/** One byte. Any but zero reads as true. */
export const bool: Layout<ScalarTypes<boolean>> = /* @__PURE__ */ scalar(
  'bool',
  1,
  BOOL,
  undefined,
  (data, at) => data.getUint8(at) !== 0,
  (data, at, value) => data.setUint8(at, value ? 1 : 0),
)

/** A signed 8-bit integer. */
export const i8: NumberLayout<Int8Array> = /* @__PURE__ */ scalar(
  'i8',
  1,
  I8,
  Int8Array,
  (data, at) => data.getInt8(at),
  (data, at, value) => data.setInt8(at, value),
)

/** An unsigned 8-bit integer. */
export const u8: NumberLayout<Uint8Array> = /* @__PURE__ */ scalar(
  'u8',
  1,
  U8,
  Uint8Array,
  (data, at) => data.getUint8(at),
  (data, at, value) => data.setUint8(at, value),
)

/** A signed 16-bit integer. */
export const i16: NumberLayout<Int16Array> = /* @__PURE__ */ scalar(
  'i16',
  2,
  I16,
  Int16Array,
  (data, at) => data.getInt16(at, true),
  (data, at, value) => data.setInt16(at, value, true),
)

/** An unsigned 16-bit integer. */
export const u16: NumberLayout<Uint16Array> = /* @__PURE__ */ scalar(
  'u16',
  2,
  U16,
  Uint16Array,
  (data, at) => data.getUint16(at, true),
  (data, at, value) => data.setUint16(at, value, true),
)

/** A signed 32-bit integer. */
export const i32: NumberLayout<Int32Array> = /* @__PURE__ */ scalar(
  'i32',
  4,
  I32,
  Int32Array,
  (data, at) => data.getInt32(at, true),
  (data, at, value) => data.setInt32(at, value, true),
)

/** An unsigned 32-bit integer. */
export const u32: NumberLayout<Uint32Array> = /* @__PURE__ */ scalar(
  'u32',
  4,
  U32,
  Uint32Array,
  (data, at) => data.getUint32(at, true),
  (data, at, value) => data.setUint32(at, value, true),
)

/** A signed 64-bit integer. */
export const i64: BigintLayout<BigInt64Array> = /* @__PURE__ */ scalar(
  'i64',
  8,
  I64,
  BigInt64Array,
  (data, at) => data.getBigInt64(at, true),
  (data, at, value) => data.setBigInt64(at, value, true),
)

/** An unsigned 64-bit integer. */
export const u64: BigintLayout<BigUint64Array> = /* @__PURE__ */ scalar(
  'u64',
  8,
  U64,
  BigUint64Array,
  (data, at) => data.getBigUint64(at, true),
  (data, at, value) => data.setBigUint64(at, value, true),
)

/** A signed 128-bit integer. */
export const i128: BigintLayout<never> = /* @__PURE__ */ scalar(
  'i128',
  16,
  I128,
  undefined,
  (data, at) => I128.wrap(readWide(data, at)),
  writeWide,
)

/** An unsigned 128-bit integer. */
export const u128: BigintLayout<never> = /* @__PURE__ */ scalar('u128', 16, U128, undefined, readWide, writeWide)

/** An IEEE binary16 float. Its typed array exists only in hosts that have `Float16Array`. */
export const f16: NumberLayout<ArrayBufferView & { [index: number]: number; readonly length: number }> =
  /* @__PURE__ */ scalar(
    'f16',
    2,
    F16,
    undefined,
    (data, at) => F16.decode(data.getUint16(at, true)),
    (data, at, value) => data.setUint16(at, F16.encode(value), true),
  )

/** An IEEE binary32 float. */
export const f32: NumberLayout<Float32Array> = /* @__PURE__ */ scalar(
  'f32',
  4,
  F32,
  Float32Array,
  (data, at) => data.getFloat32(at, true),
  (data, at, value) => (value === value ? data.setFloat32(at, value, true) : writeNaN32(data, at)),
)

/** An IEEE binary64 float. */
export const f64: NumberLayout<Float64Array> = /* @__PURE__ */ scalar(
  'f64',
  8,
  F64,
  Float64Array,
  (data, at) => data.getFloat64(at, true),
  (data, at, value) => (value === value ? data.setFloat64(at, value, true) : writeNaN64(data, at)),
)

const renamed = <L>(name: string, layout: L): L => {
  const { byteLength, format, Elements, _number: number } = layout as ScalarLayout
  return new ScalarLayout(name, byteLength, format, Elements, number.load, number.store) as L
}

/** A signed integer as wide as an address in WebAssembly, which is 32 bits. */
export const isize: NumberLayout<Int32Array> = /* @__PURE__ */ renamed('isize', i32)

/** An unsigned integer as wide as an address in WebAssembly, which is 32 bits. */
export const usize: NumberLayout<Uint32Array> = /* @__PURE__ */ renamed('usize', u32)
