/** The arithmetic of `add`. */

import type { Layout } from '../../layout/layout.js'
import { fail, outOfRange, show, wrongType } from '../../support/errors.js'

export function checkAddable(type: Layout, delta: unknown): void {
  if (type._number ? type._name === 'bool' : type._name !== 'anyValue') {
    fail('ERR_INVALID_TYPE', `add needs values that are numbers, not ${type._name}. Use compute.`, TypeError)
  }
  if (typeof delta !== 'number' && typeof delta !== 'bigint') wrongType('add', 'a number to add', delta)
  if (typeof delta === 'number' && !Number.isFinite(delta)) outOfRange(`add needs a finite number, not ${delta}.`)
}

/** An integer type checks the range of the sum when it is stored. A float type would round it to infinity. */
export function sumOf(value: unknown = 0, delta: unknown, type: Layout): unknown {
  if (typeof value !== 'number' || typeof delta !== 'number') return bigSumOf(value, delta)
  const sum = value + delta
  if (Math.abs(sum) < LEAST_OVERFLOW || !Number.isFinite(value) || Number.isFinite(roundedAs(type, sum))) return sum
  return outOfRange(`add cannot add ${delta} to ${value}: the sum is too large for ${type._name}.`)
}

/** The least number that the smallest float type rounds to infinity. */
const LEAST_OVERFLOW = 65_520

const roundedAs = ({ _name: name }: Layout, sum: number): number =>
  name === 'f16' ? Infinity : name === 'f32' ? Math.fround(sum) : sum

function bigSumOf(value: unknown, delta: unknown): bigint {
  if (value === 0) return delta as bigint
  if (typeof value === 'bigint' && (typeof delta === 'bigint' || Number.isSafeInteger(delta))) {
    return value + BigInt(delta as bigint | number)
  }
  return fail('ERR_INVALID_TYPE', `add cannot add ${show(delta)} to ${show(value)}.`, TypeError)
}
