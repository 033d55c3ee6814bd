/** A string as its own code units, of one byte each or two. Unlike UTF-8, that holds any string, and needs no checking. */

import { hostBytesOf } from '../layout/values/host-bytes.js'
import { readFew, SHORT_READ, SHORT_TEXT } from '../layout/values/text.js'
import type { Region } from '../memory/region.js'

/** Engines limit a call's arguments. */
const MOST_AT_ONCE = 4096

/** Copies the text, and returns false unless each unit fits a byte. */
export function copyLatin1(text: string, data: DataView, at: number): boolean {
  let bits = 0
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index)
    data.setUint8(at + index, code)
    bits |= code
  }
  return bits <= 0xff
}

export function isLatin1At(text: string, data: DataView, at: number): boolean {
  for (let index = 0; index < text.length; index++)
    if (text.charCodeAt(index) !== data.getUint8(at + index)) return false
  return true
}

export function writeUnits(region: Region, at: number, text: string, wide: boolean): void {
  const host = text.length > SHORT_TEXT && hostBytesOf(region)
  const data = region.reach()
  if (host) host.writeUnits(text, at, wide)
  else if (!wide) copyLatin1(text, data, at)
  else for (let index = 0; index < text.length; index++) data.setUint16(at + 2 * index, text.charCodeAt(index), true)
}

export function readUnits(region: Region, at: number, length: number, wide: boolean): string {
  const host = length > SHORT_READ && hostBytesOf(region)
  if (host) return host.readUnits(at, length, wide)
  if (length <= SHORT_TEXT) return readFew(region.reach(), at, length, wide)
  let text = ''
  for (let done = 0; done < length; done += MOST_AT_ONCE) {
    text += readFew(region.reach(), at + (wide ? 2 : 1) * done, Math.min(length - done, MOST_AT_ONCE), wide)
  }
  return text
}
