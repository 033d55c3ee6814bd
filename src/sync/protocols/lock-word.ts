/**
 * Exclusion in one word, followed by its signal. The word holds twice the holder's thread id, or 0, plus POISON.
 *
 * Taking the lock and naming the holder are one compare-exchange, so there is no moment at which a killed thread holds it
 * unnamed. Taking and releasing are read-modify-writes of that word, so each holder synchronises with the one before, and
 * under the ECMAScript memory model its plain accesses happen after theirs.
 *
 * It is not fair: a running thread may take it ahead of one that is waking up, which is what keeps it fast.
 */

import { openI32 } from '../../backend/generated/integer-port-i32.js'
import { type IntegerPort, threadIn } from '../../backend/port.js'
import type { Access } from '../../memory/access.js'
import { fail } from '../../support/errors.js'
import { Signal } from '../../waiting/signal.js'

export const LOCK_WORD_BYTES = 8
const POISON = 1

export class LockWord {
  readonly signal: Signal
  readonly words: IntegerPort<number>
  readonly thread: number
  readonly mine: number

  /** `at` counts words. */
  constructor(
    access: Access,
    readonly at: number,
  ) {
    this.thread = threadIn(access)
    this.mine = this.thread << 1
    this.words = access.port(openI32)
    this.signal = new Signal(access, at + 1)
  }

  get poisoned(): boolean {
    return (this.words.load(this.at) & POISON) !== 0
  }

  get heldHere(): boolean {
    return this.words.load(this.at) >> 1 === this.thread
  }

  tryLock(): boolean {
    const found = this.words.compareExchange(this.at, 0, this.mine)
    return found === 0 || this.tryIfPoisoned(found)
  }

  tryIfPoisoned(found: number): boolean {
    return found === POISON && this.#takeFrom(0)
  }

  /** `tryLock` for a waiter. It looks first, so as not to take the cache line from the holder. */
  retry(): boolean {
    return this.words.load(this.at) <= POISON && this.tryLock()
  }

  unlock(): void {
    this.words.sub(this.at, this.mine)
    this.signal.notify()
  }

  poison(): void {
    this.words.or(this.at, POISON)
  }

  clearPoison(): void {
    this.words.and(this.at, ~POISON)
  }

  /** If the dead thread holds the lock, takes it over, lets `repair` run, and releases it. */
  recover(deadThread: number, repair: () => void): boolean {
    const held = this.#takeFrom(deadThread)
    if (held) {
      repair()
      this.unlock()
    }
    // It may also have died between releasing and waking.
    this.signal.notifySurely()
    return held
  }

  #takeFrom(holder: number): boolean {
    for (let seen = this.words.load(this.at); seen >> 1 === holder;) {
      const found = this.words.compareExchange(this.at, seen, this.mine | (seen & POISON))
      if (found === seen) return true
      seen = found
    }
    return false
  }
}

export function selfDeadlock(name: string, method: string): never {
  const cause = `This thread already holds or awaits this ${name}, so ${method} would wait for ever`
  return fail('ERR_DEADLOCK', `${cause}. Release it first, or use ${method}Async.`)
}

export function cannotPeek(name: string): never {
  return fail('ERR_LOCKED', `This ${name} is locked, and copying it never waits. Take the lock and use its guard.`)
}
