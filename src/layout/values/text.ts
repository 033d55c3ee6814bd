/** The text of a `utf8` field, by the fastest way for its length and its host. */

import type { Access } from '../../memory/access.js'
import { copyBytes, elementsOf, readerOf, writerOf } from '../../memory/bytes.js'
import { hostBytesOf, isKnownAscii } from './host-bytes.js'
import { TextBuffer } from './text-buffer.js'
import { decodeUtf8, encodeUtf8 } from './utf8-coding.js'

/** Up to this length, a loop writes text faster than the host checks and writes it. */
export const SHORT_TEXT = 40
/** The same for reading, which takes the host one call. */
export const SHORT_READ = 20
/** Up to this length, a loop finds the end of a text faster than the host. */
const SHORT_SCAN = 128
const [LOW_BITS, HIGH_BITS] = [0x01010101, 0x80808080 | 0]
const FIRST_LOOK = 4096

/** An array of each short length, to pass as arguments. */
const codeArrays: number[][] = []

function codeArrayOf(length: number): number[] {
  codeArrays[length] ??= Array.from({ length }, () => 0)
  return codeArrays[length]
}

/** Refuses a field that a shrunk buffer has cut, however short its text. */
function checkWhole(access: Access, at: number, room: number, owner: string): void {
  if (!access.reader) elementsOf(Uint8Array, access, at, room, false, owner)
}

/** Copies the text, and returns false unless it is ASCII without a zero. */
export function copyAscii(text: string, data: DataView, at: number): boolean {
  const { length } = text
  let outside = 0
  for (let index = 0; index < length; index++) {
    const code = text.charCodeAt(index)
    data.setUint8(at + index, code)
    outside |= code | (code - 1)
  }
  return outside >>> 7 === 0
}

/** Whether a field of `room` bytes takes the text by `writeAscii`. */
export const fitsAsAscii = (text: string, room: number): boolean =>
  text.length <= room && isKnownAscii(text) && !text.includes('\0')

/** For text that is known to be ASCII. */
export function writeAscii(access: Access, at: number, text: string): void {
  const data = writerOf(access, '')
  const host = hostBytesOf(access.region)
  if (host) host.writeAscii(text, at)
  else copyAscii(text, data, at)
}

/** Writes all of the text to the start of a field of `room` bytes, or after an error nothing. Returns its size. */
export function writeText(access: Access, at: number, room: number, text: string, owner: string): number {
  const { region: staged } = TextBuffer.of(SHORT_TEXT)
  if (text.length <= Math.min(SHORT_TEXT, room) && copyAscii(text, staged.reach(), 0)) {
    checkWhole(access, at, room, owner)
    copyBytes(staged, 0, access, at, text.length, owner)
    return text.length
  }
  if (access.writer && fitsAsAscii(text, room)) {
    writeAscii(access, at, text)
    return text.length
  }
  const bytes = toUtf8(text, room, owner, at)
  elementsOf(Uint8Array, access, at, room, true, owner).set(bytes)
  return bytes.length
}

/** The bytes of a text, if a field of `room` bytes at `at` would take it. They are good until the next text is coded. */
export function toUtf8(text: string, room: number, owner: string, at = 0): Uint8Array {
  const most = Math.min(room, 3 * text.length)
  const bytes = TextBuffer.of(most + 8).part(at & 7, most)
  return bytes.subarray(0, encodeUtf8(text, bytes, room, owner))
}

/** A character for each byte, or with `wide` for each two. Engines limit a call's arguments, and so `length`. */
export function readFew(data: DataView, at: number, length: number, wide: boolean): string {
  const codes = length <= SHORT_TEXT ? codeArrayOf(length) : new Array<number>(length)
  if (wide) for (let index = 0; index < length; index++) codes[index] = data.getUint16(at + 2 * index, true)
  else for (let index = 0; index < length; index++) codes[index] = data.getUint8(at + index)
  return String.fromCharCode.apply(undefined, codes)
}

/** How many of the first `most` bytes are ASCII and not zero. */
function asciiLength(data: DataView, at: number, most: number): number {
  let length = 0
  for (; length + 4 <= most; length += 4) {
    const word = data.getInt32(at + length, true)
    // Taking 1 from a zero byte sets its high bit.
    if ((word | (word - LOW_BITS)) & HIGH_BITS) break
  }
  while (length < most && data.getInt8(at + length) > 0) length++
  return length
}

function readAscii(access: Access, data: DataView, at: number, length: number): string {
  const host = length > SHORT_READ && hostBytesOf(access.region)
  if (host) return host.readUnits(at, length, false)
  return length <= SHORT_TEXT ? readFew(data, at, length, false) : decodeUtf8(TextBuffer.copy(access, at, length, ''))
}

function readLong(access: Access, at: number, room: number, owner: string): string {
  const host = hostBytesOf(access.region)
  if (host) {
    const size = host.lengthToZero(at, room)
    return host.isAscii(at, size)
      ? host.readUnits(at, size, false)
      : decodeUtf8(TextBuffer.copy(access, at, size, owner))
  }
  // Looking further each time, so that the cost follows the text's length and not the field's.
  for (let looked = FIRST_LOOK; ; looked *= 4) {
    const bytes = TextBuffer.copy(access, at, Math.min(looked, room), owner)
    const length = bytes.indexOf(0)
    if (length >= 0) return decodeUtf8(bytes.subarray(0, length))
    if (looked >= room) return decodeUtf8(bytes)
  }
}

/** The text up to the first zero byte in a field of `room` bytes. */
export function readText(access: Access, at: number, room: number, owner: string): string {
  const data = readerOf(access, owner)
  checkWhole(access, at, room, owner)
  const most = Math.min(room, SHORT_SCAN)
  const ascii = asciiLength(data, at, most)
  if (ascii === room || data.getUint8(at + ascii) === 0) return readAscii(access, data, at, ascii)
  for (let size = ascii; size <= most; size++) {
    if (size === room || data.getUint8(at + size) === 0) return decodeUtf8(TextBuffer.copy(access, at, size, owner))
  }
  return readLong(access, at, room, owner)
}
