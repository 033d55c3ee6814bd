/**
 * Which threads hold a channel's ends. Each has a record of its id and two counts, and goes by the record's number in the slots.
 * Record 0 has the ends that are in parcels, and those of threads that found no record free. These cannot be recovered.
 *
 * There is no total, since a thread could die between changing that and its own count. Whoever takes a count to zero looks at all
 * the records instead. All accesses are sequentially consistent, so of two that release last at least one sees both zeros. An end
 * that moves between records is first added, then raises MOVES, and is then subtracted. So a look that finds no end, with MOVES
 * unchanged around it, has missed none.
 *
 * Recovery takes a record over by a compare-exchange, so only one thread works on it. If that dies, the record is recovered as its.
 */

import { ADD_UNLESS, MAX } from '../../backend/operations.js'
import type { IntegerPort } from '../../backend/port.js'
import { threadId } from '../../platform/thread-id.js'
import { outOfRange } from '../../support/errors.js'

export const SENDERS = 1
export const RECEIVERS = 2
export type Side = typeof SENDERS | typeof RECEIVERS

/** The name in the slots of a thread without a record. */
export const NAMELESS = 0xff
const MOST_RECORDS = 128
const RECORD_WORDS = 3
/** MOVES is in the place of the id of record 0. USED is the highest record that has ever been taken. */
const [USED, MOVES] = [0, 1]
export const MEMBERS_BYTES = 4 * (MOVES + RECORD_WORDS * (MOST_RECORDS + 1))

export class Members {
  /** `at` counts words. */
  constructor(
    readonly words: IntegerPort<number>,
    readonly at: number,
  ) {}

  /** This thread's record, which it takes if it has none. */
  join(): number {
    const { words } = this
    const own = this.#find(threadId())
    if (own !== undefined) return own
    for (let member = 1; member <= MOST_RECORDS; member++) {
      if (words.load(this.#recordOf(member)) !== 0) continue
      if (words.load(this.at + USED) < member) words.modify(this.at + USED, MAX, member, 0)
      if (words.compareAndSet(this.#recordOf(member), 0, threadId())) return member
    }
    return NAMELESS
  }

  /** For a caller that holds an end of this side, in any record. */
  add(member: number, side: Side): void {
    if (this.words.modify(this.countOf(member, side), ADD_UNLESS, 1, -1) === -1) {
      outOfRange('This channel has 2^32 - 1 ends of this kind, which is the limit. Release some.', 'ERR_COUNT_OVERFLOW')
    }
  }

  /** The same, where that end is in another record. */
  addAcross(member: number, side: Side): void {
    this.add(member, side)
    this.words.add(this.at + MOVES, 1)
  }

  /** Returns whether no end of that side is left. */
  remove(member: number, side: Side): boolean {
    return this.words.sub(this.countOf(member, side), 1) === 1 && this.isDeserted(side)
  }

  /** Gives up this thread's record, unless it still holds an end. */
  leave(member: number): void {
    const { words } = this
    if (member === NAMELESS || words.load(this.countOf(member, SENDERS)) || words.load(this.countOf(member, RECEIVERS)))
      return
    words.store(this.#recordOf(member), 0)
  }

  isDeserted(side: Side): boolean {
    const { words } = this
    for (;;) {
      const moves = words.load(this.at + MOVES)
      for (let member = words.load(this.at + USED); member >= 0; member--) {
        if (words.load(this.countOf(member, side)) !== 0) return false
      }
      if (words.load(this.at + MOVES) === moves) return true
    }
  }

  /** Takes over a record of a dead thread, with no ends left in it. The caller must `leave` it. */
  takeOver(deadThread: number): number | undefined {
    // A record that is being recovered has the negative id, so that `join` passes it by.
    for (const id of [deadThread, -deadThread]) {
      const member = this.#find(id)
      if (member === undefined || !this.words.compareAndSet(this.#recordOf(member), id, -threadId())) continue
      this.words.store(this.countOf(member, SENDERS), 0)
      this.words.store(this.countOf(member, RECEIVERS), 0)
      return member
    }
    return undefined
  }

  countOf(member: number, side: Side): number {
    return this.#recordOf(member === NAMELESS ? 0 : member) + side
  }

  #find(id: number): number | undefined {
    for (let member = this.words.load(this.at + USED); member > 0; member--) {
      if (this.words.load(this.#recordOf(member)) === id) return member
    }
    return undefined
  }

  #recordOf(member: number): number {
    return this.at + MOVES + RECORD_WORDS * member
  }
}
