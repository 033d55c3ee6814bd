/**
 * The private bytes through which text passes, with the host's fastest ways in and out. On Node 20, copying one byte for each
 * character is two to three times as fast as UTF-8, so that is done wherever a `Buffer` shows the text to be ASCII.
 */

import { Region } from '../../memory/region.js'
import { builtin } from '../../platform/host.js'
import { decodeUtf8, encodeUtf8 } from './utf8-coding.js'

interface NodeBuffer extends Uint8Array {
  write(text: string, start: number, length: number, encoding: 'latin1'): number
  toString(encoding?: 'latin1', start?: number, end?: number): string
}

interface BufferModule {
  Buffer: { from(buffer: ArrayBuffer): NodeBuffer }
  isAscii?: (bytes: Uint8Array) => boolean
}

const MOST_KEPT = 0x20000
/** V8 answers this at once for a string that it keeps in single bytes. */
const BEYOND_LATIN1 = /[\u0100-\uffff]/

let kept: TextBuffer | undefined

export class TextBuffer {
  readonly bytes: Uint8Array
  readonly region: Region
  readonly #buffer: ArrayBuffer
  readonly #node: NodeBuffer | undefined
  readonly #isAscii: BufferModule['isAscii']

  constructor(size: number) {
    const module = builtin('buffer') as BufferModule | undefined
    this.#buffer = new ArrayBuffer(size)
    this.#node = module?.Buffer.from(this.#buffer)
    this.#isAscii = module?.isAscii
    this.region = new Region(this.#buffer)
    this.bytes = new Uint8Array(this.#buffer)
  }

  /** Its bytes are good until the next call. */
  static of(size: number): TextBuffer {
    if (size > MOST_KEPT) return new TextBuffer(size)
    kept ??= new TextBuffer(MOST_KEPT)
    return kept
  }

  part(start: number, length: number): Uint8Array {
    return new Uint8Array(this.#buffer, start, length)
  }

  /** There must be one. */
  findZero(start: number): number {
    return (this.#node ?? this.bytes).indexOf(0, start)
  }

  /** The encoded text, of at most `room` bytes. */
  encode(text: string, start: number, room: number, owner: string): Uint8Array {
    if (this.#node && text.length <= room && !BEYOND_LATIN1.test(text) && !text.includes('\0')) {
      const part = this.part(start, this.#node.write(text, start, text.length, 'latin1'))
      if (this.#isAscii?.(part)) return part
    }
    return this.part(start, encodeUtf8(text, this.part(start, Math.min(room, 3 * text.length)), room, owner))
  }

  decode(start: number, length: number): string {
    const part = this.part(start, length)
    return this.#isAscii?.(part) ? this.decodeAscii(start, length) : decodeUtf8(part)
  }

  decodeAscii(start: number, length: number): string {
    return this.#node?.toString('latin1', start, start + length) ?? decodeUtf8(this.part(start, length))
  }
}
