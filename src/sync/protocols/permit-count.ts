/**
 * The permits of a `Semaphore`, in two words: those that are free, and a signal. The count changes only by checked additions and
 * subtractions, so it never wraps. Each synchronises with the one before, so what a thread did before it gave permits back happens
 * before what the thread does that takes them.
 */

import { openU32 } from '../../backend/generated/integer-port-u32.js'
import { CHECKED_ADD, CHECKED_SUB } from '../../backend/operations.js'
import type { IntegerPort } from '../../backend/port.js'
import type { Access } from '../../memory/access.js'
import { outOfRange } from '../../support/errors.js'
import { Signal } from '../../waiting/signal.js'

export const MOST_PERMITS = 0xffffffff

export class PermitCount {
  readonly port: IntegerPort<number>
  readonly signal: Signal

  /** `at` counts words. */
  constructor(
    access: Access,
    readonly at: number,
  ) {
    this.port = access.port(openU32)
    this.signal = new Signal(access, at + 1)
  }

  /** The recoverable form alone has it. */
  recover?(deadThread: number): boolean

  get available(): number {
    return this.port.load(this.at)
  }

  take(count: number): boolean {
    return this.port.modify(this.at, CHECKED_SUB, count, 0) >= count
  }

  add(count: number): void {
    if (this.port.modify(this.at, CHECKED_ADD, count, 0) + count > MOST_PERMITS) {
      outOfRange(
        `A Semaphore holds at most ${MOST_PERMITS} permits. Release only what was acquired.`,
        'ERR_COUNT_OVERFLOW',
      )
    }
    this.signal.notify()
  }

  /** Ends what `take` began. Permits that are `spent` do not come back. */
  end(count: number, spent: boolean): void {
    if (!spent) this.add(count)
  }
}
