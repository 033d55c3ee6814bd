/** Private bytes into which a message is written. Nothing is shared until all of it has been checked. */

import { type Count, releaseCounts } from '../arc/draft.js'
import { MOST_BYTES } from '../layout/layout.js'
import { copyBytes, zeroBytes } from '../memory/bytes.js'
import { copyWithGaps, fillGap } from '../memory/gaps.js'
import type { Heap } from '../memory/heap/heap.js'
import type { Gap, Region } from '../memory/region.js'
import { giveBack, LARGEST_KEPT, takeScratch } from '../memory/scratch.js'
import { copyLatin1, isWide, SHORT_TEXT, writeUnits } from '../memory/units.js'
import { fail, outOfRange, show, wrongType } from '../support/errors.js'

/** Stands for the path in an error, until the error has passed through all the parts that make it up. */
export const HERE = '\0'
export const MOST_NESTING = 500
/** How far past its limit a message is still measured. */
const MOST_MEASURED = 4 << 20

/** Long runs start at a multiple of 8, since V8 otherwise copies shared bytes one by one. */
export const blobAlignment = (length: number): number => (length > 96 ? 8 : 1)

/** It keeps its scratch, so that a long message need not outgrow a small one each time. */
let spare: Encoder | undefined

/** The part of a path that leads to a field. */
export const stepTo = (key: string): string => (/^[A-Za-z_$][\w$]*$/.test(key) ? `.${key}` : `[${show(key)}]`)

export function tooLarge(size: string, limit: number, advice: string): never {
  return outOfRange(`This takes ${size} bytes, and the limit is ${limit}. ${advice}`, 'ERR_MESSAGE_TOO_LARGE')
}

export function bytesOf(buffer: ArrayBufferLike): Uint8Array {
  try {
    return new Uint8Array(buffer)
  } catch {
    return fail('ERR_DETACHED', `${HERE} has lost its bytes: its buffer was transferred. Send it first.`, TypeError)
  }
}

export function bytesIn(view: ArrayBufferView): Uint8Array {
  try {
    // A typed array that is out of bounds looks empty, but its methods throw. A `DataView` throws at its length.
    if (view.byteLength === 0 && 'length' in view) Uint8Array.prototype.keys.call(view)
    return new Uint8Array(view.buffer, view.byteOffset, view.byteLength)
  } catch {
    bytesOf(view.buffer)
    const cause = `${HERE} lies beyond the end of its buffer, which has shrunk`
    return outOfRange(`${cause}. Send it first, or make it anew.`, 'ERR_OUT_OF_BOUNDS')
  }
}

export class Encoder {
  #scratch = takeScratch(0)
  region = this.#scratch.region
  data = this.#scratch.data
  /** For single bytes, which JavaScriptCore writes several times faster this way. */
  bytes = this.#scratch.bytes
  size = 0
  heap: Heap | undefined = undefined
  readonly #references: Count[] = []
  readonly #gaps: Gap[] = []
  /** The objects that are being written, outermost first, and after an error the steps between them, innermost first. */
  readonly #open: unknown[] = []
  #steps: string[] = []
  #limit = 0
  #advice = ''

  /** `owner` names the whole value in errors, and `advice` says what to do about one that is over the limit. */
  static encode(codec: Encoding, value: unknown, { owner, limit, advice, heap }: Destination): Encoder {
    // A getter of the value may encode another meanwhile.
    const encoder = spare ?? new Encoder()
    spare = undefined
    encoder.heap = heap
    encoder.#limit = limit
    encoder.#advice = advice
    try {
      // It would look like no message, or like no entry.
      if (value === undefined && !codec.optional) wrongType(owner, 'a value', value)
      codec.encode(encoder, value)
      if (encoder.size > limit) tooLarge(String(encoder.size), limit, advice)
      return encoder
    } catch (error) {
      encoder.#name(error, owner)
      encoder.finish(false)
      throw error
    }
  }

  /** False once its scratch is too large to keep. */
  get isReusable(): boolean {
    return this.#scratch.size <= LARGEST_KEPT
  }

  /** Ends its use. A message that was not `kept` gives its counts back. */
  finish(kept: boolean): void {
    const references = this.#references.length > 0 ? this.#references.splice(0) : undefined
    while (this.#gaps.length > 0) this.#gaps.pop()
    while (this.#open.length > 0) this.#open.pop()
    this.size = 0
    this.heap = undefined
    // eslint-disable-next-line @typescript-eslint/no-this-alias -- a pool of one
    if (this.isReusable) spare = this
    if (references && !kept) releaseCounts(references)
  }

  /** Takes over a count. */
  hold(count: Count): void {
    this.#references.push(count)
  }

  /** Gives its counts away in order, and keeps their number at `at`. */
  handOver(data: DataView, at: number): void {
    for (const [index, { block, entry }] of this.#references.entries()) block.handOver(entry, data, at, index + 1)
  }

  /** The reverse, for a message that was not sent after all. */
  takeBack(data: DataView, at: number): void {
    for (let index = this.#references.length - 1; index >= 0; index--) {
      const reference = this.#references[index] as Count
      reference.entry = reference.block.takeOver(reference.kind.weak, data, at, index)
    }
  }

  /** Makes room for `count` more bytes, and returns where they start. `data` and its like may be new ones afterwards. */
  reserve(count: number): number {
    const at = this.size
    this.size = at + count
    if (this.size > this.bytes.length) this.#grow(at)
    return at
  }

  /** The same at a multiple of `alignment`, and zeroed. */
  reserveAligned(count: number, alignment: number): number {
    const padding = -this.size & (alignment - 1)
    if (padding + count === 0) return this.size
    const at = this.reserve(padding + count)
    zeroBytes(this.region, at, padding + count)
    return at + padding
  }

  byte(value: number): void {
    const at = this.reserve(1)
    this.bytes[at] = value
  }

  /** Seven bits to a byte, the lowest first. */
  count(value: number): void {
    let rest = value
    for (; rest > 0x7f; rest = Math.floor(rest / 0x80)) this.byte(0x80 | (rest & 0x7f))
    this.byte(rest)
  }

  /** Twice its length, plus one if it takes two bytes for each unit rather than one. */
  string(text: string): void {
    const { length } = text
    if (length <= SHORT_TEXT) {
      const at = this.reserve(1 + length)
      this.bytes[at] = 2 * length
      if (copyLatin1(text, this.bytes, at + 1)) return
      this.size = at
    }
    const wide = isWide(text)
    this.count(2 * length + (wide ? 1 : 0))
    const at = this.reserve(wide ? 2 * length : length)
    if (length <= SHORT_TEXT) writeUnits(this.region, at, text, wide)
    else this.#gaps.push({ start: at, end: this.size, text, coding: wide ? 'utf16' : 'latin1' })
  }

  blob(bytes: Uint8Array): void {
    const { length } = bytes
    this.count(length)
    this.reserveAligned(0, blobAlignment(length))
    const at = this.reserve(length)
    if (length > 0) this.bytes.set(bytes, at)
    // One that has lost its bytes looks empty.
    else bytesIn(bytes)
  }

  enter(container: unknown): void {
    if (this.#open.push(container) > MOST_NESTING) this.#tooDeep()
  }

  leave(): void {
    this.#open.pop()
  }

  /** Called by each container that an error passes through, with the step to the part that it came from. */
  within(step: string, error: unknown): unknown {
    this.#steps.push(step)
    return error
  }

  /** Copies the message to `at`, which is a multiple of 8. */
  copyTo(target: Region, at: number): void {
    copyWithGaps(this.#scratch, this.size, this.#gaps, target, at)
  }

  /** Puts all of the message into `region`. */
  flatten(): Region {
    for (let gap = this.#gaps.pop(); gap; gap = this.#gaps.pop()) fillGap(gap, this.region, 0)
    return this.region
  }

  #tooDeep(): never {
    const cause = this.#cycleAt() < 0 ? `nests more than ${MOST_NESTING} deep, which is the limit` : 'refers to itself'
    return outOfRange(`${HERE} ${cause}. Flatten it.`, 'ERR_MESSAGE_TOO_DEEP')
  }

  #grow(used: number): void {
    // A cycle through much data would be too large long before it is too deep.
    if (this.size > this.#limit && this.#cycleAt() >= 0) this.#tooDeep()
    if (this.size > Math.min(this.#limit + MOST_MEASURED, MOST_BYTES))
      tooLarge(`at least ${this.size}`, this.#limit, this.#advice)
    const scratch = takeScratch(Math.min(Math.max(this.size, 2 * used), MOST_BYTES))
    copyBytes(this.region, 0, scratch.region, 0, used, '')
    giveBack(this.#scratch)
    this.#scratch = scratch
    this.region = scratch.region
    this.data = scratch.data
    this.bytes = scratch.bytes
  }

  #cycleAt(): number {
    return this.#open.findIndex((container, depth, open) => open.indexOf(container) < depth)
  }

  #name(error: unknown, owner: string): void {
    const steps = this.#steps.reverse()
    this.#steps = []
    if (!(error instanceof Error) || !error.message.startsWith(HERE)) return
    const tooDeep = (error as { code?: string }).code === 'ERR_MESSAGE_TOO_DEEP'
    const shown = tooDeep ? steps.slice(0, this.#cycleAt() < 0 ? 8 : this.#cycleAt()) : steps
    const rest = shown.join('') + error.message.slice(1)
    const message = rest.startsWith('.') ? `${owner}'s ${rest.slice(1)}` : owner + rest
    if (error.stack) error.stack = error.stack.replace(error.message, () => message)
    error.message = message
  }
}

/** The half of a codec that writes. */
export interface Encoding {
  /** It takes `undefined` for `null`. */
  readonly optional?: boolean
  encode(out: Encoder, value: unknown): void
}

/** Where a message is going. */
export interface Destination {
  readonly owner: string
  readonly limit: number
  readonly advice: string
  /** Where its `Arc`s must be. */
  readonly heap?: Heap | undefined
}
