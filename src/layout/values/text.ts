/**
 * UTF-8 to and from memory. It always passes through private bytes: browsers refuse to decode shared memory, and another
 * thread could change it meanwhile. There it starts at the same offset from a multiple of 8 as in the memory, since V8
 * otherwise copies shared bytes one by one.
 */

import type { Access } from '../../memory/access.js'
import { copyBytes, elementsOf, readerOf } from '../../memory/bytes.js'
import { TextBuffer } from './text-buffer.js'
import { decodeUtf8 } from './utf8-coding.js'

/** Up to this length, a loop is faster than a call to the host. */
const SHORT = 64
/** The longest text that is joined character by character, and still flat. */
const MOST_JOINED = 12
const FIRST_LOOK = 4096

/** Refuses a field that a shrunk buffer has cut, however short its text. */
function checkWhole(access: Access, at: number, room: number, owner: string): void {
  if (!access.reader) elementsOf(Uint8Array, access, at, room, false, owner)
}

/** Copies the text to `bytes`, and returns false unless it is ASCII without a zero. */
function copyAscii(text: string, bytes: Uint8Array): boolean {
  const { length } = text
  let outside = 0
  for (let index = 0; index < length; index++) {
    const code = text.charCodeAt(index)
    bytes[index] = code
    outside |= code | (code - 1)
  }
  return outside >>> 7 === 0
}

/** Writes all of the text to the start of a field of `room` bytes, or after an error nothing. Returns its size. */
export function writeText(access: Access, at: number, room: number, text: string, owner: string): number {
  const short = TextBuffer.of(SHORT)
  if (text.length <= Math.min(SHORT, room) && copyAscii(text, short.bytes)) {
    checkWhole(access, at, room, owner)
    copyBytes(short.region, 0, access, at, text.length, owner)
    return text.length
  }
  const encoded = TextBuffer.of(Math.min(room, 3 * text.length) + 8).encode(text, at & 7, room, owner)
  elementsOf(Uint8Array, access, at, room, true, owner).set(encoded)
  return encoded.length
}

function readLong(access: Access, at: number, room: number, owner: string): string {
  const start = at & 7
  // Looking further each time, so that the cost follows the text's length and not the field's.
  for (let looked = FIRST_LOOK; ; looked *= 4) {
    const size = Math.min(looked, room)
    const buffer = TextBuffer.of(size + 9)
    buffer.bytes.set(elementsOf(Uint8Array, access, at, size, false, owner), start)
    buffer.bytes[start + size] = 0
    const length = buffer.findZero(start) - start
    if (length < size || size === room) return buffer.decode(start, length)
  }
}

function join(bytes: Uint8Array, length: number): string {
  let text = ''
  for (let index = 0; index < length; index++) text += String.fromCharCode(bytes[index] as number)
  return text
}

/** The text up to the first zero byte in a field of `room` bytes. */
export function readText(access: Access, at: number, room: number, owner: string): string {
  const data = readerOf(access, owner)
  checkWhole(access, at, room, owner)
  const buffer = TextBuffer.of(SHORT)
  const { bytes } = buffer
  let length = 0
  let bits = 0
  for (; length < room; length++) {
    const byte = data.getUint8(at + length)
    if (byte === 0) break
    if (length === SHORT) return readLong(access, at, room, owner)
    bytes[length] = byte
    bits |= byte
  }
  if (bits > 0x7f) return decodeUtf8(buffer.part(0, length))
  return length <= MOST_JOINED ? join(bytes, length) : buffer.decodeAscii(0, length)
}
