/**
 * The private bytes through which UTF-8 passes: browsers refuse to decode shared memory, and another thread could change it
 * meanwhile. Text starts here at the same offset from a multiple of 8 as in the memory, since V8 otherwise copies shared bytes
 * one by one.
 */

import type { Access } from '../../memory/access.js'
import { elementsOf } from '../../memory/bytes.js'
import { Region } from '../../memory/region.js'

const MOST_KEPT = 0x20000

let kept: TextBuffer | undefined

export class TextBuffer {
  readonly bytes: Uint8Array
  readonly region: Region
  readonly #buffer: ArrayBuffer

  constructor(size: number) {
    this.#buffer = new ArrayBuffer(size)
    this.region = new Region(this.#buffer)
    this.bytes = new Uint8Array(this.#buffer)
  }

  /** Its bytes are good until the next call. */
  static of(size: number): TextBuffer {
    if (size > MOST_KEPT) return new TextBuffer(size)
    kept ??= new TextBuffer(MOST_KEPT)
    return kept
  }

  /** A private copy of bytes of a memory. */
  static copy(access: Access, at: number, size: number, owner: string): Uint8Array {
    const copy = TextBuffer.of(size + 8).part(at & 7, size)
    copy.set(elementsOf(Uint8Array, access, at, size, false, owner))
    return copy
  }

  part(start: number, length: number): Uint8Array {
    return new Uint8Array(this.#buffer, start, length)
  }
}
