/**
 * Short strings travel joined, since each crossing between a string and bytes costs as much as copying a hundred characters. A bundle's
 * first string leaves four bytes for the distance to its text, which is written once the next string does not fit, or at the end.
 */

import { damagedMessage, type Decoder } from '../decoder.js'
import type { Encoder } from '../encoder.js'

/** In characters. An engine may keep a whole bundle for as long as one of its strings lives, so they are small. */
export const BUNDLE_LENGTH = 512
export const LONGEST_BUNDLED = 255

export class BundleWriter {
  /** Whether the last bundle that it wrote took one byte for each character. */
  wasNarrow = false
  #text = ''
  #pointerAt = 0

  /** For a string that is not empty. */
  add(out: Encoder, text: string): void {
    out.byte(text.length)
    if (this.#text.length + text.length > BUNDLE_LENGTH) this.flush(out)
    if (this.#text === '') this.#pointerAt = out.reserve(4)
    this.#text += text
  }

  flush(out: Encoder): void {
    if (this.#text === '') return
    out.data.setUint32(this.#pointerAt, out.size - this.#pointerAt, true)
    const before = out.size
    out.string(this.#text)
    this.wasNarrow = out.size - before < 2 * this.#text.length
    this.#text = ''
  }
}

export class BundleReader {
  #text = ''
  #used = 0
  /** Where its bytes start and end. */
  #start = 0
  #end = 0

  next(input: Decoder): string {
    const length = input.byte()
    if (this.#used === this.#text.length) this.#open(input)
    const start = this.#used
    this.#used = start + length
    return this.#used <= this.#text.length ? this.#text.substring(start, this.#used) : damagedMessage()
  }

  /** Passes the bytes of the bundle that has been used up, which lie next. */
  close(input: Decoder): void {
    if (this.#end === 0) return
    if (input.at !== this.#start) damagedMessage()
    input.at = this.#end
  }

  #open(input: Decoder): void {
    this.close(input)
    const pointerAt = input.take(4)
    this.#start = pointerAt + input.data.getUint32(pointerAt, true)
    input.at = this.#start
    this.#text = input.string()
    this.#end = input.at
    this.#used = 0
    input.at = pointerAt + 4
  }
}
