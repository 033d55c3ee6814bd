import type { LayoutLike } from '../atomic/layout-types.js'
import { describe } from '../layout/identity/description.js'
import { layoutFrom } from '../layout/identity/rebuild.js'
import { toPlainLayout } from '../layout/kinds/resolve.js'
import { u128, u16, u32, u64, u8 } from '../layout/kinds/scalars.js'
import type { Layout } from '../layout/layout.js'
import type { InputOf, ValueOf } from '../layout/types.js'
import { isElements } from '../layout/values/elements.js'
import { elementsOf } from '../memory/bytes.js'
import type { Region } from '../memory/region.js'
import type { Arrival, Revival } from '../memory/revival.js'
import { giveBack, takeZeroed } from '../memory/scratch.js'
import { fail, outOfRange, wrongType } from '../support/errors.js'
import { type Inspect, Inspectable } from '../support/inspectable.js'

const NAME = 'MaybeUninit'

/** The unsigned integer of the same size. */
export function bitsLayoutOf(layout: Layout): Layout {
  const found = [u8, u16, u32, u64, u128].find(({ byteLength }) => byteLength === layout.byteLength)
  const cause = `${NAME} needs a layout of 1, 2, 4, 8 or 16 bytes, and ${layout._name} has ${layout.byteLength}`
  return found ?? fail('ERR_INVALID_LAYOUT', `${cause}. Use an AtomicCell.`, TypeError)
}

/** The raw bytes of a value, which need not be a valid one. Immutable. */
export class MaybeUninit<L extends LayoutLike> extends Inspectable {
  /** @internal */
  constructor(
    /** @internal */
    readonly _layout: Layout,
    /** The bytes as an unsigned integer. @internal */
    readonly _bits: unknown,
    /** @internal */
    readonly _initialised = true,
  ) {
    super()
  }

  /** The bytes of a value. */
  static of<L extends LayoutLike>(layout: L, value: InputOf<L>): MaybeUninit<L> {
    return build(layout, (scratch, own) => own._write(scratch, 0, value, own._name, 'whole'))
  }

  /** Bytes that stand for no value. They are stored as zeros: memory has no room to mark them. */
  static uninit<L extends LayoutLike>(layout: L): MaybeUninit<L> {
    const { _layout: own, _bits: bits } = build(layout, () => undefined)
    return new MaybeUninit(own, bits, false)
  }

  /** A copy of exactly `layout.byteLength` bytes, in memory order. */
  static fromBytes<L extends LayoutLike>(layout: L, bytes: Uint8Array | readonly number[]): MaybeUninit<L> {
    return fromBytes(layout, bytes, NAME)
  }

  /**
   * The value that the bytes stand for.
   * @throws if they were made by `uninit`.
   */
  assumeInit(): ValueOf<L> {
    if (!this._initialised) {
      fail(
        'ERR_UNINITIALIZED',
        `This ${NAME} was made by uninit(), and has no value. Make it with of() or fromBytes().`,
      )
    }
    return this.#unpack((scratch) => this._layout._read(scratch, 0, 'copy'))
  }

  /** A copy of the bytes, in memory order. */
  toBytes(): Uint8Array {
    return this.#unpack((scratch) => elementsOf(Uint8Array, scratch, 0, this._layout.byteLength, false, NAME).slice())
  }

  /** The bytes, as an array that `fromBytes` reads. */
  toJSON(): number[] {
    return [...this.toBytes()]
  }

  #unpack<Result>(read: (scratch: Region) => Result): Result {
    const scratch = takeZeroed(16)
    bitsLayoutOf(this._layout)._set(scratch.region, 0, this._bits, NAME)
    const result = read(scratch.region)
    giveBack(scratch)
    return result
  }

  /** For `share`. @internal */
  _asData(): [kind: string, details: unknown] {
    return [NAME, { layout: describe(this._layout), bytes: this._initialised ? this.toJSON() : undefined }]
  }

  /** @internal */
  override _reader(): string {
    return 'assumeInit()'
  }

  /** @internal */
  _inspect(inspect: Inspect): string {
    return `${NAME}<${this._layout._name}>(${this._initialised ? inspect(this.toJSON()) : 'uninit'})`
  }

  /** @internal */
  _title(): string {
    return NAME
  }

  /** @internal */
  static _revival(): Revival {
    const revive = ({ details: { layout, bytes }, known }: Arrival<{ layout: string; bytes?: number[] }>): object =>
      bytes ? MaybeUninit.fromBytes(layoutFrom(layout, known), bytes) : MaybeUninit.uninit(layoutFrom(layout, known))
    return { handles: { MaybeUninit: revive } }
  }
}

/** `MaybeUninit.fromBytes`, with errors that name `owner`. */
export function fromBytes<L extends LayoutLike>(layout: L, bytes: unknown, owner: string): MaybeUninit<L> {
  return build(layout, (scratch, { byteLength }) => {
    if (!Array.isArray(bytes) && !isElements(bytes, Uint8Array)) wrongType(owner, 'a Uint8Array or an array', bytes)
    if (bytes.length !== byteLength) outOfRange(`${owner} needs ${byteLength} bytes here, not ${bytes.length}.`)
    for (let index = 0; index < byteLength; index++) u8._set(scratch, index, bytes[index], `Byte ${index} of ${owner}`)
  })
}

function build<L extends LayoutLike>(like: L, write: (scratch: Region, layout: Layout) => void): MaybeUninit<L> {
  const layout = toPlainLayout(like, NAME)
  const bitsLayout = bitsLayoutOf(layout)
  const scratch = takeZeroed(16)
  write(scratch.region, layout)
  const bits = bitsLayout._get(scratch.region, 0, NAME)
  giveBack(scratch)
  return new MaybeUninit(layout, bits)
}
