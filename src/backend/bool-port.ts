/** Booleans on one byte. Any byte but zero counts as true, since other code may have written the memory. */

import { BOOL } from '../number/bool.js'
import { openU8 } from './generated/integer-port-u8.js'
import type { IntegerPort, Port, Store } from './port.js'

export class BoolPort implements Port<boolean, number> {
  constructor(readonly bits: IntegerPort<number>) {}

  load(at: number): boolean {
    return this.bits.load(at) !== 0
  }
  store(at: number, value: boolean): void {
    this.bits.store(at, BOOL.encode(value))
  }
  swap(at: number, value: boolean): boolean {
    return this.bits.swap(at, BOOL.encode(value)) !== 0
  }
  compareExchange(at: number, expected: boolean, value: boolean): boolean {
    for (let guess = BOOL.encode(expected); ;) {
      const seen = this.bits.compareExchange(at, guess, BOOL.encode(value))
      if (seen === guess || BOOL.decode(seen) !== expected) return seen !== 0
      guess = seen
    }
  }
  compareAndSet(at: number, expected: boolean, value: boolean): boolean {
    return this.compareExchange(at, expected, value) === expected
  }
  /** A read-modify-write that leaves the value as it is. */
  keep(at: number): boolean {
    return this.bits.or(at, 0) !== 0
  }
  not(at: number): boolean {
    for (let seen = this.bits.load(at); ;) {
      const found = this.bits.compareExchange(at, seen, seen === 0 ? 1 : 0)
      if (found === seen) return seen !== 0
      seen = found
    }
  }
}

export const openBool = (store: Store): BoolPort => new BoolPort(store.port(openU8))
