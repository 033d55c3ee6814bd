/**
 * How many ends of a channel each thread holds, in a table of `Holders`. A thread goes by its record's number in the slots. Record 0
 * counts the ends that are in parcels, and those of threads that found no record free. These cannot be recovered.
 *
 * There is no total, since a thread could die between changing that and its own count. Whoever takes a count to zero looks at all
 * the records instead. All accesses are sequentially consistent, so of two that release last at least one sees both zeros. An end
 * that moves between records is first added, then raises MOVES, and is then subtracted. So a look that finds no end, with MOVES
 * unchanged around it, has missed none.
 */

import { ADD_UNLESS } from '../../backend/operations.js'
import { Holders, warnOfHolder } from '../../memory/holders.js'
import { outOfRange } from '../../support/errors.js'

/** The words of a record. Only record 0 has MOVES. */
export const SENDERS = 1
export const RECEIVERS = 2
const MOVES = 3
export type Side = typeof SENDERS | typeof RECEIVERS

/** What a member's number fits in. */
export const MEMBER_BITS = 9
/** The number of a thread without a record. */
export const NAMELESS = (1 << MEMBER_BITS) - 1

export class Members extends Holders {
  /** This thread's record, which it takes if it has none. It is not refused, since a channel works without recovery too. */
  join(): number {
    const member = this.findOwn() || this.claim() || NAMELESS
    if (member === NAMELESS) warnOfHolder('channel')
    return member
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

  /** For the record of a dead thread. */
  removeAll(member: number): void {
    this.words.store(this.countOf(member, SENDERS), 0)
    this.words.store(this.countOf(member, RECEIVERS), 0)
  }

  /** Gives up this thread's record, unless it still holds an end. */
  leaveIfIdle(member: number): void {
    if (member !== NAMELESS && !this.#holds(member, SENDERS) && !this.#holds(member, RECEIVERS)) this.leave(member)
  }

  isDeserted(side: Side): boolean {
    for (;;) {
      const moves = this.words.load(this.at + MOVES)
      for (let member = this.highest; member >= 0; member--) if (this.#holds(member, side)) return false
      if (this.words.load(this.at + MOVES) === moves) return true
    }
  }

  /** Where a count is, in words. */
  countOf(member: number, side: Side): number {
    return this.wordOf(member === NAMELESS ? 0 : member) + side
  }

  #holds(member: number, side: Side): boolean {
    return this.words.load(this.countOf(member, side)) !== 0
  }
}
