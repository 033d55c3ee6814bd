/** Reads a message. Each length is checked against what is left before it is used, so damaged bytes only throw. */

import type { ReferenceLayout } from '../arc/reference-layout.js'
import { allBytesOf } from '../memory/bytes.js'
import type { Region } from '../memory/region.js'
import { isLatin1At, readFewLatin1, readUnits, SHORT_READ, SHORT_TEXT } from '../memory/units.js'
import { fail } from '../support/errors.js'
import { blobAlignment, MOST_NESTING } from './encoder.js'

const MOST_NAMES = 251
const names = /* @__PURE__ */ new Array<string | undefined>(MOST_NAMES)

export function damagedMessage(): never {
  return fail('ERR_DAMAGED_MESSAGE', 'The bytes of this message are damaged. Something has written to its memory.')
}

/** Where the `Arc`s and `Weak`s of a message come from, in the order in which they were written. */
export interface References {
  take(layout: ReferenceLayout, address: number): unknown
}

/** The half of a codec that reads. */
export interface Decoding {
  decode(input: Decoder): unknown
}

export class Decoder {
  readonly data: DataView
  readonly bytes: Uint8Array
  at: number
  depth = 0

  /** `start` is a multiple of 8. */
  constructor(
    readonly region: Region,
    readonly start: number,
    readonly end: number,
    readonly references: References | undefined,
  ) {
    this.data = region.reach()
    this.bytes = allBytesOf(region)
    this.at = start
  }

  static decode(codec: Decoding, region: Region, start: number, size: number, references?: References): unknown {
    const decoder = new Decoder(region, start, start + size, references)
    const value = codec.decode(decoder)
    return decoder.at === decoder.end ? value : damagedMessage()
  }

  /** Passes `count` bytes, and returns where they start. */
  take(count: number): number {
    const { at } = this
    if (count > this.end - at) damagedMessage()
    this.at = at + count
    return at
  }

  takeAligned(count: number, alignment: number): number {
    this.take((this.start - this.at) & (alignment - 1))
    return this.take(count)
  }

  byte(): number {
    return this.bytes[this.take(1)] as number
  }

  count(): number {
    const first = this.byte()
    return first < 0x80 ? first : this.#longCount(first & 0x7f)
  }

  #longCount(lowest: number): number {
    let count = lowest
    for (let scale = 0x80; scale < 2 ** 35; scale *= 0x80) {
      const byte = this.byte()
      count += (byte & 0x7f) * scale
      if (byte < 0x80) return count
    }
    return damagedMessage()
  }

  /** The number of items that follow, each of at least one byte. */
  length(): number {
    const count = this.count()
    return count <= this.end - this.at ? count : damagedMessage()
  }

  /** A string that is likely to come again. One that an engine has already used as a property's name is much faster to use so. */
  name(): string {
    const { bytes, at } = this
    const length = at < this.end ? (bytes[at] as number) / 2 : Infinity
    if (!Number.isInteger(length) || length > SHORT_TEXT || length >= this.end - at) return this.string()
    const slot = (length + 8 * (bytes[at + length] as number) + 32 * (bytes[at + (length >> 1)] as number)) % MOST_NAMES
    const known = names[slot]
    if (known?.length !== length || !isLatin1At(known, bytes, at + 1)) {
      names[slot] = this.string()
      return names[slot]
    }
    this.at = at + 1 + length
    return known
  }

  string(): string {
    const header = this.count()
    const wide = (header & 1) === 1
    const length = (header - (header & 1)) / 2
    if (!wide && length <= SHORT_READ) return readFewLatin1(this.bytes, this.take(length), length)
    return readUnits(this.region, this.take(wide ? 2 * length : length), length, wide)
  }

  blob(): Uint8Array<ArrayBuffer> {
    const length = this.count()
    const at = this.takeAligned(length, blobAlignment(length))
    return this.region.elements(Uint8Array, at, length).slice()
  }

  enter(): void {
    this.depth++
    if (this.depth > MOST_NESTING) damagedMessage()
  }

  leave(): void {
    this.depth--
  }
}
