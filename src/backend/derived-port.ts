import { ADD, AND, COMPARE_EXCHANGE, type Operation, OR, SUB, SWAP, XOR } from './operations.js'
import type { IntegerPort } from './port.js'

/** A `bigint` port all of whose writes go through `modify`. */
export abstract class DerivedPort implements IntegerPort<bigint> {
  abstract load(at: number): bigint
  abstract modify(at: number, operation: Operation, operand: bigint, other: bigint): bigint

  get bits(): this {
    return this
  }
  store(at: number, value: bigint): void {
    this.modify(at, SWAP, value, 0n)
  }
  swap(at: number, value: bigint): bigint {
    return this.modify(at, SWAP, value, 0n)
  }
  compareExchange(at: number, expected: bigint, value: bigint): bigint {
    return this.modify(at, COMPARE_EXCHANGE, value, expected)
  }
  compareAndSet(at: number, expected: bigint, value: bigint): boolean {
    return this.compareExchange(at, expected, value) === expected
  }
  add(at: number, operand: bigint): bigint {
    return this.modify(at, ADD, operand, 0n)
  }
  sub(at: number, operand: bigint): bigint {
    return this.modify(at, SUB, operand, 0n)
  }
  and(at: number, operand: bigint): bigint {
    return this.modify(at, AND, operand, 0n)
  }
  or(at: number, operand: bigint): bigint {
    return this.modify(at, OR, operand, 0n)
  }
  xor(at: number, operand: bigint): bigint {
    return this.modify(at, XOR, operand, 0n)
  }
}
