/** UTF-8 in private bytes: by the host's encoder and decoder, and by hand where there are none, as in an AudioWorklet. */

import { fromUnits } from '../../memory/units.js'
import { host } from '../../platform/host.js'
import { outOfRange } from '../../support/errors.js'

/** Also finds the cause for each text that must be refused. Bytes beyond the end of `bytes` are only counted. */
function encodeByHand(text: string, bytes: Uint8Array, room: number, owner: string): number {
  let size = 0
  for (const character of text) {
    const point = character.codePointAt(0) as number
    if (point === 0 || (point >= 0xd800 && point < 0xe000)) {
      outOfRange(`${owner} cannot hold text with ${point ? 'a lone surrogate' : 'a zero character'}. Remove it.`)
    }
    const more = point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3
    bytes[size++] = more === 0 ? point : (0xff80 >> more) | (point >> (6 * more))
    for (let shift = 6 * (more - 1); shift >= 0; shift -= 6) bytes[size++] = 0x80 | ((point >> shift) & 0x3f)
  }
  if (size > room) outOfRange(`${owner} holds ${room} bytes of UTF-8, and this text needs ${size}. Shorten it.`)
  return size
}

/**
 * For a short text, on which the host's encoder spends far longer than a loop. Returns the size, or -1 for a text that is left to
 * `encodeUtf8`: one with a zero or a surrogate, or that takes more than `room`. That must be at least its length.
 */
export function encodeFew(text: string, data: DataView, at: number, room: number): number {
  let spare = room - text.length
  let end = at
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index)
    if (code < 0x80 && code > 0) {
      data.setUint8(end++, code)
      continue
    }
    spare -= code < 0x800 ? 1 : 2
    if (code === 0 || (code & 0xf800) === 0xd800 || spare < 0) return -1
    if (code < 0x800) data.setUint8(end++, 0xc0 | (code >> 6))
    else {
      data.setUint8(end++, 0xe0 | (code >> 12))
      data.setUint8(end++, 0x80 | ((code >> 6) & 0x3f))
    }
    data.setUint8(end++, 0x80 | (code & 0x3f))
  }
  return end - at
}

/** The most bytes that `decodeFew` takes. */
export const FEW_BYTES = 96
const units = /* @__PURE__ */ new Uint16Array(FEW_BYTES)

/** The counterpart, up to a zero. Undefined if there is none within FEW_BYTES, or if anything is malformed or needs a surrogate. */
export function decodeFew(data: DataView, at: number, room: number): string | undefined {
  const end = at + Math.min(room, FEW_BYTES)
  let length = 0
  let next = at
  while (next < end) {
    let code = data.getUint8(next++)
    if (code === 0) return fromUnits(units, length)
    if (code >= 0x80) {
      const more = code < 0xe0 ? 1 : 2
      if (code < 0xc2 || code > 0xef || next + more > end) return undefined
      code &= 0x3f >> more
      for (const last = next + more; next < last; next++) {
        const byte = data.getUint8(next)
        if (byte >> 6 !== 2) return undefined
        code = (code << 6) | (byte & 0x3f)
      }
      if (more === 2 && (code < 0x800 || (code & 0xf800) === 0xd800)) return undefined
    }
    units[length++] = code
  }
  return room <= FEW_BYTES ? fromUnits(units, length) : undefined
}

const LONE_SURROGATE = /[\ud800-\udfff]/u

let encoder: { encodeInto(text: string, bytes: Uint8Array): { read: number; written: number } } | undefined

/** The most bytes that a text can take in a field of `room` bytes. */
export const mostUtf8 = (text: string, room: number): number => Math.min(room, 3 * text.length)

/** Returns the size. `bytes` has the length that `mostUtf8` gives. */
export function encodeUtf8(text: string, bytes: Uint8Array, room: number, owner: string): number {
  encoder ??= host.TextEncoder && new host.TextEncoder()
  if (encoder && !text.includes('\0')) {
    const { read, written } = encoder.encodeInto(text, bytes)
    // The host replaces a lone surrogate in silence, by three bytes.
    if (read === text.length && (written === read || !LONE_SURROGATE.test(text))) return written
  }
  return encodeByHand(text, bytes, room, owner)
}

/** One escaped character, or as much of a malformed one as `TextDecoder` replaces by a single U+FFFD. */
const CHARACTER =
  /%(c[2-9a-f]|d.)%[89ab].|%(e0%[ab]|ed%[89]|e[^0d]%[89ab]).(%[89ab].)?|%(f0%[9ab]|f[1-3]%[89ab]|f4%8).(%[89ab].){0,2}|%../g

let decoder: { decode(bytes: Uint8Array): string } | undefined

export function decodeUtf8(bytes: Uint8Array): string {
  decoder ??= host.TextDecoder && new host.TextDecoder('utf-8', { ignoreBOM: true })
  if (decoder) return decoder.decode(bytes)
  const escaped = Array.from(bytes, (byte) => `%${(0x100 | byte).toString(16).slice(1)}`).join('')
  // One character at a time, so that a malformed one spoils no other.
  return escaped.replace(CHARACTER, (character) => {
    try {
      return decodeURIComponent(character)
    } catch {
      return '\ufffd'
    }
  })
}
