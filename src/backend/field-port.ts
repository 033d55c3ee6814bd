/** Ports on one ordinary field instead of on memory, for cells that never leave their thread. `at` is ignored. */

import type { IntegerFormat } from '../number/integer.js'
import { DerivedPort } from './derived-port.js'
import { stepBigint } from './generated/step-bigint.js'
import { stepNumber } from './generated/step-number.js'
import type { Operation } from './operations.js'
import type { IntegerPort } from './port.js'

export class BigintFieldPort extends DerivedPort {
  constructor(
    readonly format: IntegerFormat<bigint>,
    public value: bigint,
  ) {
    super()
  }

  load(): bigint {
    return this.value
  }

  modify(_at: number, operation: Operation, operand: bigint, other: bigint): bigint {
    const { format, value } = this
    this.value = format.wrap(stepBigint(format, operation, value, operand, other) ?? value)
    return value
  }
}

/** One class serves all widths up to 32 bits: it keeps 32, and drops the spare ones on the way out. */
export class NumberFieldPort implements IntegerPort<number> {
  readonly bits = this
  raw = 0
  declare readonly spare: number
  declare readonly signed: boolean

  constructor(
    readonly format: IntegerFormat<number>,
    value: number,
  ) {
    this.raw = value | 0
    this.spare = Math.clz32(format.max - format.min)
    this.signed = format.min < 0
  }

  load(): number {
    const { spare } = this
    return this.signed ? (this.raw << spare) >> spare : (this.raw << spare) >>> spare
  }
  store(_at: number, value: number): void {
    this.raw = value | 0
  }
  swap(_at: number, value: number): number {
    const previous = this.load()
    this.raw = value | 0
    return previous
  }
  compareExchange(_at: number, expected: number, value: number): number {
    const previous = this.load()
    if (previous === expected) this.raw = value | 0
    return previous
  }
  compareAndSet(at: number, expected: number, value: number): boolean {
    return this.compareExchange(at, expected, value) === expected
  }
  add(at: number, operand: number): number {
    return this.swap(at, this.raw + (operand | 0))
  }
  sub(at: number, operand: number): number {
    return this.swap(at, this.raw - (operand | 0))
  }
  and(at: number, operand: number): number {
    return this.swap(at, this.raw & operand)
  }
  or(at: number, operand: number): number {
    return this.swap(at, this.raw | operand)
  }
  xor(at: number, operand: number): number {
    return this.swap(at, this.raw ^ operand)
  }
  modify(at: number, operation: Operation, operand: number, other: number): number {
    return this.swap(at, stepNumber(this.format, operation, this.load(), operand, other) ?? this.raw)
  }
}
