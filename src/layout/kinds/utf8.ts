/** Text as in C's `char[n]`: UTF-8, ended by a zero byte unless it fills the field. */

import type { Access } from '../../memory/access.js'
import { elementsOf } from '../../memory/bytes.js'
import { host } from '../../platform/host.js'
import { checkInteger } from '../../support/arguments.js'
import { outOfRange, wrongType } from '../../support/errors.js'
import { type Description, type Layout, MOST_BYTES } from '../layout.js'
import type { ScalarTypes } from '../types.js'
import { BaseLayout } from './base.js'

// By hand, since an AudioWorklet has no TextEncoder, and since that would replace a lone surrogate in silence.
function encode(text: unknown, room: number, owner: string): Uint8Array {
  if (typeof text !== 'string') wrongType(owner, 'a string', text)
  const bytes = new Uint8Array(Math.min(room, text.length * 3))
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
  return bytes
}

/** One escaped character, or as much of a malformed one as `TextDecoder` replaces by a single U+FFFD. */
const CHARACTER =
  /%(c[2-9a-f]|d.)%[89ab].|%(e0%[ab]|ed%[89]|e[^0d]%[89ab]).(%[89ab].)?|%(f0%[9ab]|f[1-3]%[89ab]|f4%8).(%[89ab].){0,2}|%../g

let decoder: { decode(bytes: Uint8Array): string } | undefined

function decode(bytes: Uint8Array): string {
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

class TextLayout extends BaseLayout<ScalarTypes<string>> {
  constructor(byteLength: number) {
    super({ name: `utf8(${byteLength})`, byteLength, byteAlignment: 1, scalar: true })
  }

  readonly _get = (access: Access, at: number, owner: string): string => {
    // A copy: browsers refuse to decode shared memory, and another thread could change it meanwhile.
    const bytes = elementsOf(Uint8Array, access, at, this.byteLength, false, owner).slice()
    const end = bytes.indexOf(0)
    return decode(end < 0 ? bytes : bytes.subarray(0, end))
  }

  override readonly _set = (access: Access, at: number, value: unknown, owner: string): void => {
    const encoded = encode(value, this.byteLength, owner)
    const bytes = elementsOf(Uint8Array, access, at, this.byteLength, true, owner)
    bytes.set(encoded)
    bytes.fill(0, encoded.length)
  }

  _write(access: Access, at: number, value: unknown, owner: string): void {
    this._set(access, at, value, owner)
  }

  _read(access: Access, at: number): string {
    return this._get(access, at, this._name)
  }

  _describe(): Description {
    return ['utf8', this.byteLength]
  }
}

/**
 * A string of at most `byteLength` bytes of UTF-8. Text that is too long, or has a zero character or a lone surrogate,
 * is refused: it would not come back as it went in.
 */
export function utf8(byteLength: number): Layout<ScalarTypes<string>> {
  return new TextLayout(checkInteger(byteLength, 0, MOST_BYTES, 'utf8', 'a byte length', 'ERR_LAYOUT_LIMIT'))
}
