/** A float type on top of the integer port of its width, for memory that no float kernel reaches. */

import { replaceNaN } from '../nan.js'
import { ABS, ADD, MAX, NEG, type Operation } from '../operations.js'
import type { FloatPort, IntegerPort, Store } from '../port.js'
import { type Bits, FLOAT, openBits, type Value } from './placeholders.js'

/** The bits that `ADD`, `MAX` or `MIN` leaves. */
function next(operation: Operation, seen: Bits, operand: Value): Bits {
  const value = FLOAT.decode(seen)
  if (operation === ADD) return FLOAT.encode(FLOAT.add(value, operand))
  if (FLOAT.isNaN(operand)) return seen
  const wins = FLOAT.isNaN(value) || (operation === MAX ? FLOAT.less(value, operand) : FLOAT.less(operand, value))
  return wins ? FLOAT.encode(operand) : seen
}

class CodedPort$ implements FloatPort<Value, Bits> {
  constructor(readonly bits: IntegerPort<Bits>) {}

  load(at: number): Value {
    return FLOAT.decode(this.bits.load(at))
  }
  store(at: number, value: Value): void {
    this.bits.store(at, FLOAT.encode(value))
  }
  swap(at: number, value: Value): Value {
    return FLOAT.decode(this.bits.swap(at, FLOAT.encode(value)))
  }
  compareExchange(at: number, expected: Value, value: Value): Value {
    if (expected !== expected) return replaceNaN(this.bits, FLOAT, at, value)
    return FLOAT.decode(this.bits.compareExchange(at, FLOAT.encode(expected), FLOAT.encode(value)))
  }
  compareAndSet(at: number, expected: Value, value: Value): boolean {
    if (expected !== expected) return FLOAT.isNaN(this.compareExchange(at, expected, value))
    return this.bits.compareAndSet(at, FLOAT.encode(expected), FLOAT.encode(value))
  }
  add(at: number, operand: Value): Value {
    return this.modify(at, ADD, operand)
  }
  modify(at: number, operation: Operation, operand: Value): Value {
    const { bits } = this
    if (operation === NEG) return FLOAT.decode(bits.xor(at, FLOAT.sign))
    if (operation === ABS) return FLOAT.decode(bits.and(at, ~FLOAT.sign))
    const rounded = FLOAT.round(operand)
    // The loop carries bits: a NaN that went through a number could come back as another, and never match.
    for (let seen = bits.load(at); ;) {
      const found = bits.compareExchange(at, seen, next(operation, seen, rounded))
      if (found === seen) return FLOAT.decode(seen)
      seen = found
    }
  }
}

export function openCoded$(store: Store): FloatPort<Value, Bits> {
  return new CodedPort$(store.port(openBits))
}
