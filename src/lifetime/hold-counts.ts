/**
 * How many read locks, permits or borrows each thread has, in a table of `Holders`. A record's second word is the count. It is
 * valid only while the record has MANY, and otherwise is 1, so that a single hold takes one compare-exchange each way.
 *
 * A thread has one record, however many handles it uses. With two, it could hold throughout and yet be missed by a look at the
 * table, by moving from one that is still to be looked at to one that has been. A handle goes straight to the record that it had
 * last, so as to read no other thread's cache line, but only while no handle of this thread on that table holds anything.
 */

import type { Access } from '../memory/access.js'
import { FLAG, Holders, NO_RECORD, refuseHolder } from '../memory/holders.js'
import { perThread } from '../platform/host.js'
import { perSurroundings } from '../platform/surroundings.js'

const COUNT = 1
const MANY = FLAG

type Owner = 'AtomicRefCell' | 'RwLock' | 'Semaphore'

interface Entered {
  handles: number
}

/** Tables are told apart only by where they lie in their memories, and only roughly. Two that are confused are merely slower. */
const GROUPS = 251

/** For each group of tables, how many of this thread's handles hold something, through all copies of the package. */
const entered = /* @__PURE__ */ perSurroundings((within) => perThread('entered-tables', (): Entered[] => [], within))

export class HoldCounts extends Holders {
  readonly #entered: Entered
  /** Where the record that this handle used last starts, in words, or 0. */
  #own = 0
  /** This handle's part of the thread's count. While it is above zero, the record stays. */
  #holds = 0

  constructor(
    access: Access,
    at: number,
    readonly owner: Owner,
  ) {
    super(access, at)
    this.#entered = entered()[at % GROUPS] ??= { handles: 0 }
  }

  /**
   * Adds to this thread's count, and returns the sum.
   * @throws if the table is full.
   */
  add(amount = 1): number {
    const straight = amount === 1 && this.#own !== 0 && this.#entered.handles === 0
    if (!straight || this.words.compareExchange(this.#own, 0, this.mine) !== 0) {
      return this.tryAdd(amount) || refuseHolder(this.owner)
    }
    this.#holds = 1
    this.#entered.handles = 1
    return 1
  }

  /** Like `add`, but returns 0 if the table is full. */
  tryAdd(amount: number): number {
    const before = this.#ownCount()
    if (before === 0 && !this.#enter()) return 0
    if (before + amount > 1) this.#setCount(before + amount)
    if (this.#holds === 0) this.#entered.handles++
    this.#holds += amount
    return before + amount
  }

  /** For what this handle has added. Leaves the table if nothing is left. */
  remove(amount = 1): void {
    const left = this.words.compareExchange(this.#own, this.mine, 0) === this.mine
    if (!left) this.#setCount(this.#countAt(this.#own) - amount)
    this.#holds -= amount
    if (this.#holds === 0) this.#entered.handles--
  }

  get includesThisThread(): boolean {
    return this.#ownCount() > 0
  }

  any(highest = this.highest): boolean {
    for (let record = highest; record > 0; record--) if (this.words.load(this.wordOf(record)) !== 0) return true
    return false
  }

  /** Whether any record is taken but that at word `own`. The default is for a handle that has added. */
  anyOther(own = this.#own): boolean {
    for (let record = this.highest; record > 0; record--) {
      const at = this.wordOf(record)
      if (at !== own && this.words.load(at) !== 0) return true
    }
    return false
  }

  total(): number {
    let total = 0
    for (let record = this.highest; record > 0; record--) total += this.#countAt(this.wordOf(record))
    return total
  }

  /** It also points this handle to this thread's record, if there is one. */
  #ownCount(): number {
    if (this.#entered.handles === 0) return 0
    if (this.#own === 0 || (this.words.load(this.#own) & ~MANY) !== this.mine) {
      const record = this.findOwn()
      if (record === NO_RECORD) return 0
      this.#own = this.wordOf(record)
    }
    return this.#countAt(this.#own)
  }

  #enter(): boolean {
    if (this.#own === 0 || !this.words.compareAndSet(this.#own, 0, this.mine)) {
      const record = this.claim()
      if (record === NO_RECORD) return false
      this.#own = this.wordOf(record)
    }
    return true
  }

  #countAt(at: number): number {
    const word = this.words.load(at)
    return word & MANY ? this.words.load(at + COUNT) >>> 0 : Math.sign(word)
  }

  #setCount(count: number): void {
    if (count > 1) this.words.store(this.#own + COUNT, count | 0)
    this.words.store(this.#own, count > 1 ? this.mine | MANY : count * this.mine)
  }
}
