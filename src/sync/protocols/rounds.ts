/**
 * A count that waiters watch come to an end, for `Barrier` and `WaitGroup`. One 64-bit word has the count in its low half
 * and the number of rounds in its high half, and a signal follows it.
 *
 * The step that ends a round raises that number, so a waiter that wakes late still sees that its round has ended, even
 * if the next has begun. Every change is a compare-exchange, so all that a thread did before its own happens before what
 * a waiter does after it has seen the end.
 */

import { openU64 } from '../../backend/generated/integer-port-u64.js'
import type { IntegerPort } from '../../backend/port.js'
import type { Access } from '../../memory/access.js'
import { Signal } from '../../waiting/signal.js'
import type { Wait } from '../../waiting/steps.js'

export const ROUNDS_BYTES = 12
export const MOST_COUNT = 0xffffffff
const ROUND = 0x100000000n

export const countIn = (state: bigint): number => Number(state % ROUND)
export const sameRound = (a: bigint, b: bigint): boolean => a / ROUND === b / ROUND

export class Rounds {
  readonly port: IntegerPort<bigint>
  readonly at: number
  readonly signal: Signal

  constructor(access: Access, byteOffset: number) {
    this.port = access.port(openU64)
    this.at = byteOffset / 8
    this.signal = new Signal(access, byteOffset / 4 + 2)
  }

  load(): bigint {
    return this.port.load(this.at)
  }

  /** `next` gives the new count, or `'end'` for zero in a new round. Returns the state before. */
  change(next: (count: number, state: bigint) => number | 'end'): bigint {
    for (let seen = this.load(); ;) {
      const count = next(countIn(seen), seen)
      const state = BigInt.asUintN(64, seen - (seen % ROUND) + (count === 'end' ? ROUND : BigInt(count)))
      const found = this.port.compareExchange(this.at, seen, state)
      if (found === seen) {
        if (count === 'end') this.signal.notify()
        return seen
      }
      seen = found
    }
  }

  endOf(state: bigint): Wait {
    return { signal: this.signal, ready: () => !sameRound(this.load(), state) }
  }
}
