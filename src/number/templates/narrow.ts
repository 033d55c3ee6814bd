import { integer, type IntegerFormat, refuse, same } from '../integer.js'
import { BITS, GREATEST, LEAST, SIGNED, SPARE } from './placeholders.js'

const wrap = (value: number): number => (SIGNED ? (value << SPARE) >> SPARE : (value << SPARE) >>> SPARE)

function hold(value: unknown, owner: string): number {
  return typeof value === 'number' && wrap(value) === value ? value : refuse(value, LEAST, GREATEST, owner)
}

export const format$: IntegerFormat<number, number> = {
  zero: 0,
  ones: -1,
  min: LEAST,
  max: GREATEST,
  hold,
  wrap,
  raw: (value) => (value << SPARE) >> SPARE,
  fromRaw: wrap,
  operand: integer,
  mask: (bit, owner) => 1 << (integer(bit, owner) & (BITS - 1)),
  encode: same,
  decode: same,
  toJSON: same,
  fromJSON: hold,
}
