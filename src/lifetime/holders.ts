/**
 * Which threads hold something, as in LMDB's table of readers. Each has a record on a cache line of its own: a word with twice
 * its id, and a count. That count is valid only while the word has MANY, and otherwise is 1, so that a single hold needs just the word.
 * A thread takes a record by a compare-exchange when it starts to hold, and gives it up when it stops. So a holder is never
 * unnamed, and recovery frees a dead one by a single compare-exchange, which is safe to repeat and cannot be cut in half.
 *
 * Why it is right under the ECMAScript memory model. All accesses are sequentially consistent. A thread that enters itself and then
 * looks at other state, and one that changes that state and then looks here, cannot both miss each other. A load that finds a
 * record free synchronises with its release, and with every earlier one: each holder read the last release as it took the record.
 */

import { MAX } from '../backend/operations.js'
import type { IntegerPort } from '../backend/port.js'
import { threadId } from '../platform/thread-id.js'
import { checkFlag, checkOptions } from '../support/arguments.js'
import { outOfRange } from '../support/errors.js'

/** The option of what can be recovered from its holder's death. */
export interface RecoveryOptions {
  /** Records who holds it, so that `recoverLocks` can give back what a dead thread had. At most 64 threads hold it at once. */
  recoverable?: boolean | undefined
}

export const isRecoverable = (options: RecoveryOptions | undefined, owner: string): boolean =>
  options !== undefined && checkFlag(checkOptions(options, ['recoverable'], owner).recoverable, owner, 'recoverable')

const MOST_HOLDERS = 64
const LINE = 16
/** Up to eight tables can lie in these bytes, each `TABLE_WORDS` further on. */
export const HOLDERS_BYTES = 4 * LINE * (MOST_HOLDERS + 1)
export const TABLE_WORDS = 2
const COUNT = 1
const MANY = 1

export class Holders {
  readonly #mine = threadId() << 1
  /** The record that this thread had last. The line of record 0 holds the highest that was ever taken. */
  #record = 0

  /** `at` counts words. */
  constructor(
    readonly words: IntegerPort<number>,
    readonly at: number,
    readonly owner: string,
  ) {}

  /** Adds to this thread's count, and returns the sum. */
  add(amount = 1): number {
    const found = this.#record === 0 ? -1 : this.words.compareExchange(this.#idAt(this.#record), 0, this.#mine)
    return found === 0 && amount === 1 ? 1 : this.#addSlowly(found, amount)
  }

  /** For a handle that has added, whose record stays the same meanwhile. Leaves the table if nothing is left. */
  remove(amount = 1): void {
    if (!this.words.compareAndSet(this.#idAt(this.#record), this.#mine, 0))
      this.#setCount(this.#countIn(this.#record) - amount)
  }

  /** Whether any record is taken, or with `besides` any but this handle's. Another handle of this thread may have its own. */
  any(besides = false): boolean {
    for (let record = this.words.load(this.at); record > 0; record--) {
      if (!(besides && record === this.#record) && this.words.load(this.#idAt(record)) !== 0) return true
    }
    return false
  }

  total(): number {
    let total = 0
    for (let record = this.words.load(this.at); record > 0; record--) total += this.#countIn(record)
    return total
  }

  has(thread: number): boolean {
    return this.#find(thread) !== 0
  }

  /** Returns whether the dead thread was entered. */
  recover(deadThread: number): boolean {
    let found = false
    for (let record = this.#find(deadThread); record !== 0; record = this.#find(deadThread)) {
      const at = this.#idAt(record)
      found = this.words.compareAndSet(at, (deadThread << 1) | (this.words.load(at) & MANY), 0) || found
    }
    return found
  }

  /** `found` is what the first try has found in this thread's last record. */
  #addSlowly(found: number, amount: number): number {
    const entered = found === 0 || ((found & ~MANY) !== this.#mine && this.#enterElsewhere())
    const count = (entered ? 0 : this.#countIn(this.#record)) + amount
    if (count > 1) this.#setCount(count)
    return count
  }

  #countIn(record: number): number {
    const word = this.words.load(this.#idAt(record))
    return word & MANY ? this.words.load(this.#idAt(record) + COUNT) >>> 0 : Math.sign(word)
  }

  #setCount(count: number): void {
    const at = this.#idAt(this.#record)
    if (count > 1) this.words.store(at + COUNT, count | 0)
    this.words.store(at, count > 1 ? this.#mine | MANY : count * this.#mine)
  }

  /** Returns whether this thread was not there before. */
  #enterElsewhere(): boolean {
    const { words } = this
    this.#record = this.#find(threadId())
    if (this.#record !== 0) return false
    for (let record = 1; record <= MOST_HOLDERS; record++) {
      if (words.load(this.at) < record) words.modify(this.at, MAX, record, 0)
      if (!words.compareAndSet(this.#idAt(record), 0, this.#mine)) continue
      this.#record = record
      return true
    }
    const cause = `${MOST_HOLDERS} threads hold or await this recoverable ${this.owner}, which is the limit`
    return outOfRange(`${cause}. Use fewer, and recover those that have died.`, 'ERR_COUNT_OVERFLOW')
  }

  #find(thread: number): number {
    let record = this.words.load(this.at)
    while (record > 0 && this.words.load(this.#idAt(record)) >> 1 !== thread) record--
    return record
  }

  #idAt(record: number): number {
    return this.at + LINE * record
  }
}
