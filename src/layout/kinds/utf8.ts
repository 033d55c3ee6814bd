/** Text as in C's `char[n]`: UTF-8, ended by a zero byte unless it fills the field. */

import type { Access } from '../../memory/access.js'
import { writerOf, zeroBytes } from '../../memory/bytes.js'
import { SHORT_TEXT } from '../../memory/units.js'
import { checkInteger } from '../../support/arguments.js'
import { wrongType } from '../../support/errors.js'
import { type Description, type Layout, MOST_BYTES } from '../layout.js'
import type { ScalarTypes } from '../types.js'
import { fitsAsAscii, readText, writeText } from '../values/text.js'
import { encodeFew } from '../values/utf8-coding.js'
import { BaseLayout } from './base.js'

/** A shorter rest of a field in a message costs more to skip than to fill. It must be at least `SLACK`. */
const LEAST_GAP = 128

class TextLayout extends BaseLayout<ScalarTypes<string>> {
  constructor(byteLength: number) {
    super({ name: `utf8(${byteLength})`, byteLength, byteAlignment: 1, scalar: true })
  }

  readonly _get = (access: Access, at: number, owner: string): string => readText(access, at, this.byteLength, owner)

  override readonly _set = (access: Access, at: number, value: unknown, owner: string): void => {
    if (typeof value !== 'string') wrongType(owner, 'a string', value)
    const size = writeText(access, at, this.byteLength, value, owner)
    zeroBytes(access, at + size, this.byteLength - size)
  }

  _write(access: Access, at: number, value: unknown, owner: string): void {
    if (typeof value !== 'string') wrongType(owner, 'a string', value)
    const room = this.byteLength
    const gaps = room > LEAST_GAP ? access.region.gaps : undefined
    const short = value.length <= Math.min(SHORT_TEXT, room)
    if (gaps && !short && fitsAsAscii(value, room)) {
      gaps.push({ start: at, end: at + room, text: value, coding: 'ascii' })
      return
    }
    const copied = short ? encodeFew(value, writerOf(access, owner), at, room) : -1
    const size = copied >= 0 ? copied : writeText(access, at, room, value, owner)
    if (gaps && room - size >= LEAST_GAP) gaps.push({ start: at + size, end: at + room, text: '', coding: 'ascii' })
    else zeroBytes(access, at + size, room - size)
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
