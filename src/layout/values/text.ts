/** The text of a `utf8` field, by the fastest way for its length and its host. */

import type { Access } from '../../memory/access.js'
import { copyBytes, elementsOf, readerOf } from '../../memory/bytes.js'
import { hostBytesOf, isKnownAscii } from '../../memory/host-bytes.js'
import { peekScratch } from '../../memory/scratch.js'
import { readFew, SHORT_READ, SHORT_TEXT, writeAscii } from '../../memory/units.js'
import { decodeFew, decodeUtf8, encodeFew, encodeUtf8, FEW_BYTES, mostUtf8 } from './utf8-coding.js'

/** Up to this length, a loop finds the end of a text faster than the host. */
const SHORT_SCAN = 128
const [LOW_BITS, HIGH_BITS] = [0x01010101, 0x80808080 | 0]
const FIRST_LOOK = 4096

/** Refuses a field that a shrunk buffer has cut, however short its text. */
function checkWhole(access: Access, at: number, room: number, owner: string): void {
  if (!access.reader) elementsOf(Uint8Array, access, at, room, false, owner)
}

/** Whether a field of `room` bytes takes the text by `writeAscii`. */
export const fitsAsAscii = (text: string, room: number): boolean =>
  text.length <= room && isKnownAscii(text) && !text.includes('\0')

/**
 * Private bytes for UTF-8 to pass through, which are good as long as `peekScratch`'s. Browsers refuse to decode shared memory,
 * and another thread could change it meanwhile. They start as far from a multiple of 8 as `at` does, since V8 otherwise copies
 * shared bytes one by one.
 */
const passageFor = (at: number, size: number): Uint8Array => peekScratch(size + 8).part(at & 7, size)

function copyOf(access: Access, at: number, size: number, owner: string): Uint8Array {
  const copy = passageFor(at, size)
  copy.set(elementsOf(Uint8Array, access, at, size, false, owner))
  return copy
}

/** Writes all of the text to the start of a field of `room` bytes, or after an error nothing. Returns its size. */
export function writeText(access: Access, at: number, room: number, text: string, owner: string): number {
  const staged = peekScratch(3 * SHORT_TEXT)
  const short = text.length <= Math.min(SHORT_TEXT, room) ? encodeFew(text, staged.data, 0, room) : -1
  if (short >= 0) {
    checkWhole(access, at, room, owner)
    copyBytes(staged.region, 0, access, at, short, owner)
    return short
  }
  if (access.writer && fitsAsAscii(text, room)) {
    writeAscii(access.region, at, text)
    return text.length
  }
  const bytes = passageFor(at, mostUtf8(text, room))
  const size = encodeUtf8(text, bytes, room, owner)
  elementsOf(Uint8Array, access, at, room, true, owner).set(bytes.subarray(0, size))
  return size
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
  return length <= SHORT_TEXT ? readFew(data, at, length, false) : decodeUtf8(copyOf(access, at, length, ''))
}

function readLong(access: Access, at: number, room: number, owner: string): string {
  const host = hostBytesOf(access.region)
  if (host) {
    const size = host.lengthToZero(at, room)
    return host.isAscii(at, size) ? host.readUnits(at, size, false) : decodeUtf8(copyOf(access, at, size, owner))
  }
  // Looking further each time, so that the cost follows the text's length and not the field's.
  for (let looked = FIRST_LOOK; ; looked *= 4) {
    const bytes = copyOf(access, at, Math.min(looked, room), owner)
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
  const few = ascii < FEW_BYTES ? decodeFew(data, at, room) : undefined
  if (few !== undefined) return few
  for (let size = ascii; size <= most; size++) {
    if (size === room || data.getUint8(at + size) === 0) return decodeUtf8(copyOf(access, at, size, owner))
  }
  return readLong(access, at, room, owner)
}
