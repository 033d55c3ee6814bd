import { wrongType } from '../support/errors.js'
import type { Format } from './format.js'

function hold(value: unknown, owner: string): boolean {
  return typeof value === 'boolean' ? value : wrongType(owner, 'a boolean', value)
}

/** One byte. True is written as 1; any byte but 0, which other code may have left, reads as true. */
export const BOOL: Format<boolean, number, boolean> = {
  zero: false,
  hold,
  encode: (value) => (value ? 1 : 0),
  decode: (bits) => bits !== 0,
  toJSON: (value) => value,
  fromJSON: hold,
}
