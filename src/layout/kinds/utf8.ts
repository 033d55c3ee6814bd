/** Text as in C's `char[n]`: UTF-8, ended by a zero byte unless it fills the field. */

import type { Access } from '../../memory/access.js'
import { zeroBytes } from '../../memory/bytes.js'
import { checkInteger } from '../../support/arguments.js'
import { wrongType } from '../../support/errors.js'
import { type Description, type Layout, MOST_BYTES } from '../layout.js'
import type { ScalarTypes } from '../types.js'
import { readText, writeText } from '../values/text.js'
import { BaseLayout } from './base.js'

/** A shorter gap in a message costs more to skip than to fill. */
const LEAST_GAP = 128

class TextLayout extends BaseLayout<ScalarTypes<string>> {
  constructor(byteLength: number) {
    super({ name: `utf8(${byteLength})`, byteLength, byteAlignment: 1, scalar: true })
  }

  readonly _get = (access: Access, at: number, owner: string): string => readText(access, at, this.byteLength, owner)

  override readonly _set = (access: Access, at: number, value: unknown, owner: string): void => {
    if (typeof value !== 'string') wrongType(owner, 'a string', value)
    const end = at + writeText(access, at, this.byteLength, value, owner)
    const unused = at + this.byteLength - end
    const gaps = unused > LEAST_GAP ? access.region.gaps : undefined
    zeroBytes(access, end, gaps ? 1 : unused)
    gaps?.push(end + 1, end + unused)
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
