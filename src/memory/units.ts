/** A string as its own code units, of one byte each or two. Unlike UTF-8, that holds any string, and needs no checking. */

import { JAVASCRIPTCORE } from '../platform/engine.js'
import { allBytesOf } from './bytes.js'
import { hostBytesOf, isKnownAscii } from './host-bytes.js'
import type { Region } from './region.js'

/** Up to this length, a loop writes text faster than the host checks and writes it. */
export const SHORT_TEXT = 40
/** The same for reading, which takes the host one call. */
export const SHORT_READ = 20
/** Engines limit a call's arguments. */
const MOST_AT_ONCE = 4096

const BEYOND_LATIN1 = /[\u0100-\uffff]/

/** Whether any unit needs two bytes. V8 knows that of most strings at once, while JavaScriptCore would look at each unit. */
export const isWide = (text: string): boolean =>
  !(JAVASCRIPTCORE && text.length > SHORT_TEXT && isKnownAscii(text)) && BEYOND_LATIN1.test(text)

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

/** Copies the text, and returns false unless each unit fits a byte. */
export function copyLatin1(text: string, bytes: Uint8Array, at: number): boolean {
  let bits = 0
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index)
    bytes[at + index] = code
    bits |= code
  }
  return bits <= 0xff
}

export function copyUtf16(text: string, data: DataView, at: number): void {
  for (let index = 0; index < text.length; index++) data.setUint16(at + 2 * index, text.charCodeAt(index), true)
}

export function isLatin1At(text: string, bytes: Uint8Array, at: number): boolean {
  for (let index = 0; index < text.length; index++) if (text.charCodeAt(index) !== bytes[at + index]) return false
  return true
}

/** For text that is known to be ASCII. */
export function writeAscii(region: Region, at: number, text: string): void {
  const host = hostBytesOf(region)
  if (host) host.writeAscii(text, at)
  else copyAscii(text, region.reach(), at)
}

/** Two bytes for each unit if `wide`, the low one first. Otherwise each unit must fit a byte. */
export function writeUnits(region: Region, at: number, text: string, wide: boolean): void {
  const host = text.length > SHORT_TEXT && hostBytesOf(region)
  if (host) host.writeUnits(text, at, wide)
  else if (wide) copyUtf16(text, region.reach(), at)
  else copyLatin1(text, allBytesOf(region), at)
}

/** An array of each short length, to pass as arguments. */
const codeArrays: number[][] = []

function codeArrayOf(length: number): number[] {
  codeArrays[length] ??= Array.from({ length }, () => 0)
  return codeArrays[length]
}

/** The string of the first few of these. */
export function fromUnits(units: Uint16Array, length: number): string {
  const codes = codeArrayOf(length)
  for (let index = 0; index < length; index++) codes[index] = units[index] as number
  return String.fromCharCode.apply(undefined, codes)
}

/** `readUnits` for at most `MOST_AT_ONCE`, without the host. */
export function readFew(data: DataView, at: number, length: number, wide: boolean): string {
  const codes = length <= SHORT_TEXT ? codeArrayOf(length) : new Array<number>(length)
  if (wide) for (let index = 0; index < length; index++) codes[index] = data.getUint16(at + 2 * index, true)
  else for (let index = 0; index < length; index++) codes[index] = data.getUint8(at + index)
  return String.fromCharCode.apply(undefined, codes)
}

/** The same for at most SHORT_READ bytes. The shortest need no array. */
export function readFewLatin1(bytes: Uint8Array, at: number, length: number): string {
  if (length === 1) return String.fromCharCode(bytes[at] as number)
  if (length === 2) return String.fromCharCode(bytes[at] as number, bytes[at + 1] as number)
  if (length === 3) return String.fromCharCode(bytes[at] as number, bytes[at + 1] as number, bytes[at + 2] as number)
  const codes = codeArrayOf(length)
  for (let index = 0; index < length; index++) codes[index] = bytes[at + index] as number
  return String.fromCharCode.apply(undefined, codes)
}

/** `length` counts units, not bytes. */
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
