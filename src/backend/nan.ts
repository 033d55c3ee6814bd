import type { FloatFormat } from '../number/float.js'
import type { IntegerPort } from './port.js'

/**
 * A compare-exchange that expects the `number` NaN. That stands for every NaN, since a load cannot tell them apart and its
 * result must compare equal. A `Float128` keeps its bits, and never comes here.
 */
export function replaceNaN<Value, Bits>(
  bits: IntegerPort<Bits>,
  format: FloatFormat<Value, Bits>,
  at: number,
  value: Value,
): Value {
  for (let seen = bits.load(at); ;) {
    const previous = format.decode(seen)
    const found = format.isNaN(previous) ? bits.compareExchange(at, seen, format.encode(value)) : seen
    if (found === seen) return previous
    seen = found
  }
}
