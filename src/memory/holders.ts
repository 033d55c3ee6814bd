/**
 * The table that says which threads hold something, as LMDB's table of readers does. Locks, channels and heaps all use it, and
 * each adds only what a record stands for: a count, some ends, or a sheet of references.
 *
 * State. A record has four words. The first is 0 while the record is free. Otherwise it has its thread's id, RECOVERING, and one
 * bit that is the user's. The other three are the user's too, who may start a second table at the third. Record 0 is never taken:
 * its first word is the highest record that ever was. The first 64 records have a cache line each, and later ones share those
 * lines. These are stored bytes, since a lock may lie in a user's buffer.
 *
 * A thread takes a record by a compare-exchange before it holds anything, and frees it after it has stopped. So there is no moment
 * at which it holds something unnamed. Only the named thread changes a record, until it is dead.
 *
 * Recovery takes a dead thread's record over by a compare-exchange, under its own id and RECOVERING. It gives back what the record
 * stands for, and then frees it. So of several that recover at once, one works on each record, and if that one dies too, the record
 * is recovered as its. Giving back must therefore be safe to start again.
 *
 * Why it is right under the ECMAScript memory model. All accesses are sequentially consistent, and the highest record is raised
 * before a record is taken. So a thread that enters itself and then looks at other state, and one that changes that state and then
 * looks here, cannot both miss each other. That holds for a thread which keeps one record: a look may miss one that moves between
 * records. Each taker reads the store that freed the record, so whoever finds it free or takes it synchronises with all its earlier
 * holders. A dead thread's plain writes happen before its end, which the recovering thread has learnt of.
 *
 * Limit. A table has `MOST_HOLDERS` records, which is what fits in a lock's stored bytes. A heap's has more, since a thread takes
 * many of those. What finds none free is refused, or if refusing would lose something, goes on unrecorded with a warning.
 */

import { openI32 } from '../backend/generated/integer-port-i32.js'
import { MAX } from '../backend/operations.js'
import { type IntegerPort, threadIn } from '../backend/port.js'
import { warn } from '../platform/warn.js'
import { forEachSurely } from '../support/cleanup.js'
import { outOfRange } from '../support/errors.js'
import type { Access } from './access.js'

export const MOST_HOLDERS = 256
export const NO_RECORD = 0
/** Where a second table in the same bytes starts, in words. */
export const SECOND_TABLE = 2
/** The bit of a record's first word that is the user's. */
export const FLAG = 1

const RECOVERING = 1 << 30
const RECORD_WORDS = 4
const LINE_WORDS = 16

/** `records` is a multiple of `MOST_HOLDERS`. */
export const holdersBytes = (records: number): number => 4 * (LINE_WORDS + RECORD_WORDS * records)
/** Not by a call, which would keep a bundler from dropping the constants that are made from it. */
export const HOLDERS_BYTES = 4 * (LINE_WORDS + RECORD_WORDS * MOST_HOLDERS)

const holderIn = (word: number): number => (word & ~RECOVERING) >> 1

export class Holders {
  readonly words: IntegerPort<number>
  /** The first word of a record of this thread. */
  readonly mine: number

  /** `at` counts words. */
  constructor(
    access: Access,
    readonly at: number,
    readonly records = MOST_HOLDERS,
  ) {
    this.words = access.port(openI32)
    this.mine = threadIn(access) << 1
  }

  /** No record above this one has ever been taken. */
  get highest(): number {
    return this.words.load(this.at)
  }

  /** Where a record starts, in words. */
  wordOf(record: number): number {
    if (record <= 64) return this.at + LINE_WORDS * record
    const index = record - 1
    const line = 1 + (index & 63) + 64 * (index >> 8)
    return this.at + LINE_WORDS * line + RECORD_WORDS * ((index >> 6) & 3)
  }

  /** A record of this thread, or NO_RECORD. */
  findOwn(): number {
    let record = this.highest
    while (record > 0 && (this.words.load(this.wordOf(record)) & ~FLAG) !== this.mine) record--
    return record
  }

  /** Takes a free record, the first from `start` on in steps of `stride`. NO_RECORD if there is none. Its holder may `retake` those within the stride. */
  claim(start = 1, stride = 1): number {
    const { words, records } = this
    for (let passed = 0; passed < records; passed += stride) {
      const record = 1 + ((start - 1 + passed) % records)
      if (words.load(this.wordOf(record)) !== 0) continue
      if (this.highest < record) words.modify(this.at, MAX, record + stride - 1, 0)
      if (words.compareAndSet(this.wordOf(record), 0, this.mine)) return record
    }
    return NO_RECORD
  }

  /** Takes a record that this thread has had before, if it is free. */
  retake(record: number): boolean {
    return this.words.compareAndSet(this.wordOf(record), 0, this.mine)
  }

  leave(record: number): void {
    this.words.store(this.wordOf(record), 0)
  }

  /**
   * Frees the records of a dead thread, and returns whether it had any. What `giveBack` throws is thrown at the end. A record of
   * which something `remains` stays the dead thread's, for another try.
   */
  recover(deadThread: number, giveBack?: (record: number) => void, remains?: (record: number) => boolean): boolean {
    const { words } = this
    let found = false
    forEachSurely(this.#recordsOf(deadThread), ([record, word]) => {
      const takenOver = giveBack ? RECOVERING | this.mine | (word & FLAG) : 0
      if (!words.compareAndSet(this.wordOf(record), word, takenOver)) return
      found = true
      if (!giveBack) return
      try {
        giveBack(record)
      } finally {
        words.store(this.wordOf(record), remains?.(record) ? word : 0)
      }
    })
    return found
  }

  *#recordsOf(thread: number): Generator<[record: number, word: number]> {
    for (let record = this.highest; record > 0; record--) {
      const word = this.words.load(this.wordOf(record))
      if (holderIn(word) === thread) yield [record, word]
    }
  }
}

const atLimit = (owner: string): string =>
  `${MOST_HOLDERS} threads hold this ${owner}, which is as many as it can record. Use fewer, and recover those that have ended`

export const refuseHolder = (owner: string): never => outOfRange(`${atLimit(owner)}.`, 'ERR_COUNT_OVERFLOW')

export function warnOfHolder(owner: string): void {
  warn(`${atLimit(owner)}. What this thread holds of it cannot be recovered if it dies.`)
}
