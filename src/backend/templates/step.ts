/** The arithmetic of the integer retry loops, stamped once for `number` and once for `bigint`. */

import type { IntegerFormat } from '../../number/integer.js'
import * as Op from '../operations.js'
import { FOR_BIGINT, type Value } from './placeholders.js'

/** The value to write, which the store will wrap, or undefined to decline. */
export function step$(
  format: IntegerFormat<Value>,
  operation: Op.Operation,
  seen: Value,
  operand: Value,
  other: Value,
): Value | undefined {
  switch (operation) {
    case Op.MAX:
      return seen > operand ? seen : operand
    case Op.MIN:
      return seen < operand ? seen : operand
    case Op.NAND:
      return ~(seen & operand)
    case Op.NEG:
      return format.zero - seen
    case Op.ADD_UNLESS:
      return seen === other ? undefined : seen + format.wrap(operand)
  }
  if (FOR_BIGINT) {
    // A `bigint` port may send every write this way.
    switch (operation) {
      case Op.ADD:
        return seen + operand
      case Op.SUB:
        return seen - operand
      case Op.AND:
        return seen & operand
      case Op.OR:
        return seen | operand
      case Op.XOR:
        return seen ^ operand
      case Op.SWAP:
        return operand
      case Op.COMPARE_EXCHANGE:
        return seen === other ? operand : undefined
    }
  }
  const exact = operation === Op.CHECKED_ADD || operation === Op.SATURATING_ADD ? seen + operand : seen - operand
  const clamped = exact > format.max ? format.max : exact < format.min ? format.min : exact
  return clamped === exact || operation >= Op.SATURATING_ADD ? clamped : undefined
}
