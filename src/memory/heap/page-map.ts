/**
 * Which pages of a heap are taken: one bit each, 32 to a word.
 *
 * A run is claimed word by word, upwards, each by a compare-exchange that finds its bits clear. So a bit has one owner
 * from then until that owner clears it. A claim that meets a set bit gives back what it took. Of two claims that overlap,
 * the one that got further up is never stopped by the other, so one of them always succeeds.
 */

import type { IntegerPort } from '../../backend/port.js'

export const NONE = -1

/** The bits of the word that starts at page `first` which lie from page `start` up to page `end`. */
function maskOf(first: number, start: number, end: number): number {
  const fromStart = start > first ? -1 << (start - first) : -1
  return end - first < 32 ? fromStart & ~(-1 << (end - first)) : fromStart
}

export class PageMap {
  constructor(
    readonly words: IntegerPort<number>,
    readonly at: number,
    readonly pages: number,
  ) {}

  /** Takes all the pages from `start` up to `end`, or none. */
  claim(start: number, end: number): boolean {
    for (let first = start & -32; first < end; first += 32) {
      const mask = maskOf(first, start, end)
      const at = this.at + (first >> 5)
      // A whole word must be clear, which saves the load.
      for (let seen = mask === -1 ? 0 : this.words.load(at); ;) {
        if (seen & mask) {
          if (first > start) this.release(start, first)
          return false
        }
        const found = this.words.compareExchange(at, seen, seen | mask)
        if (found === seen) break
        seen = found
      }
    }
    return true
  }

  release(start: number, end: number): void {
    for (let first = start & -32; first < end; first += 32) {
      this.words.and(this.at + (first >> 5), ~maskOf(first, start, end))
    }
  }

  /** The first free run of `count` pages at or after `from` that starts at a multiple of `step`. */
  findRun(from: number, count: number, step: number): number {
    for (let start = from; ;) {
      start = (this.next(start, false) + step - 1) & -step
      if (start + count > this.pages) return NONE
      const taken = this.#last(start, start + count, true)
      if (taken === NONE) return start
      start = taken + 1
    }
  }

  /** The last such run that ends at or before `end`. */
  findRunBelow(end: number, count: number, step: number): number {
    for (let limit = end; ;) {
      const start = (this.#last(0, limit, false) + 1 - count) & -step
      if (start < 0) return NONE
      limit = this.next(start, true, start + count)
      if (limit >= start + count) return start
    }
  }

  /** The first page at or after `from` that is taken, or that is not. At least `end` if there is none. */
  next(from: number, taken: boolean, end = this.pages): number {
    for (let first = from & -32; first < end; first += 32) {
      const word = this.words.load(this.at + (first >> 5))
      const matches = (taken ? word : ~word) & maskOf(first, from, first + 32)
      if (matches) return first + 31 - Math.clz32(matches & -matches)
    }
    return end
  }

  #last(start: number, end: number, taken: boolean): number {
    for (let first = (end - 1) & -32; first + 32 > start; first -= 32) {
      const word = this.words.load(this.at + (first >> 5))
      const matches = (taken ? word : ~word) & maskOf(first, start, end)
      if (matches) return first + 31 - Math.clz32(matches)
    }
    return NONE
  }
}
