/**
 * What each writer is doing. A call that changes a store takes a record in a table of `Holders`, and each record has a sheet. A sheet
 * outlasts the call: whoever takes the record next goes on with its page and its tally. So an idle thread holds nothing.
 *
 * A sheet's first words are atomic. The pins name entries whose room may not be used again while the record is taken, as hazard
 * pointers do. The tally is this record's share of the store's count and size. The rest is a journal, which only the record's holder
 * reads and writes, plainly: `holders.ts` orders each holder after the one before, also after one that has died.
 */

import { backOff, spinRounds } from '../../backend/spin.js'
import { Holders } from '../../memory/holders.js'
import { SHEET_WORDS } from './plan.js'
import type { Store } from './store.js'

/**
 * Two pins take turns along a chain, and keep only heads. The others keep tails too, so an entry that a writer has merely passed costs
 * little if that dies. A pin moves only to a later one of these, and they are looked at in this order.
 */
export const WALK_PINS = 0
export const FOUND_PIN = 2
export const KEPT_PIN = 3
export const DRAFT_PIN = 4
const PINS = 5
/** In a list of pins, it is added to an entry whose tails are kept. */
export const WITH_TAILS = 1
/** Twice the count of entries, plus CHANGING while a change of it is under way. */
export const COUNT = 5
export const CHANGING = 1
/** In pairs of words. */
export const SIZE = 6

/** The journal of `writer.ts`. */
export const DRAFT = 7
export const SWAPPING = 8
export const OLD = 9
export const COUNT_BEFORE = 10
export const SIZE_BEFORE = 11
/** The journal of `pages.ts`: the page that it has or is about to take, its next hole, and the number of its sweep. */
export const PAGE = 12
export const HOLE = 13
export const SWEEP = 14
/** The last of that page's holes, the words of them all, and a size that none exceeds. */
export const LAST_HOLE = 15
export const ROOM = 16
export const LARGEST = 17
/** The words of its dead records that were pinned. */
export const PINNED = 18
/** Atomic too: the words of a large draft and its place in the line, for `patience.ts`. */
export const WANTED = 19
export const TICKET = 20
/** From here on the words are the eviction policy's. */
export const POLICY = 22

export interface Tally {
  readonly count: number
  readonly bytes: number
  /** False if a writer seems to have stopped in the middle of changing the count. */
  readonly settled: boolean
}

export class Sheets extends Holders {
  readonly #start: number

  constructor({ region, plan }: Store) {
    super(region, plan.holders, plan.records)
    this.#start = plan.sheets - SHEET_WORDS
  }

  sheetOf(record: number): number {
    return this.#start + SHEET_WORDS * record
  }

  isTaken(record: number): boolean {
    return this.words.load(this.wordOf(record)) !== 0
  }

  isOwn(record: number): boolean {
    return this.words.load(this.wordOf(record)) === this.mine
  }

  hasOther(own: number): boolean {
    for (let record = this.highest; record > 0; record--) if (record !== own && this.isTaken(record)) return true
    return false
  }

  isKept(entry: number): boolean {
    let record = this.highest
    while (record > 0 && !(this.words.load(this.sheetOf(record) + KEPT_PIN) === entry && this.isTaken(record))) record--
    return record > 0
  }

  /** Fills the list with the entries that other writers have pinned. */
  gatherPins(own: number, pins: number[]): void {
    if (pins.length > 0) pins.length = 0
    for (let record = this.highest; record > 0; record--) {
      if (record === own || !this.isTaken(record)) continue
      for (let pin = 0; pin < PINS; pin++) {
        const entry = this.words.load(this.sheetOf(record) + pin)
        if (entry !== 0) pins.push(entry)
        if (entry !== 0 && pin >= FOUND_PIN) pins.push(entry + WITH_TAILS)
      }
    }
  }

  /** While others change the store, it may be wrong either way. */
  get seemsEmpty(): boolean {
    let count = 0
    for (let record = this.highest; record > 0; record--) count += this.words.load(this.sheetOf(record) + COUNT)
    return (count | 0) === 0
  }

  /** The sums wrap, as each share does. */
  tally(patience = spinRounds()): Tally {
    let [count, size, settled] = [0, 0, true]
    for (let record = this.highest; record > 0; record--) {
      const sheet = this.sheetOf(record)
      let share = this.words.load(sheet + COUNT)
      for (let round = 0; share & CHANGING && round < patience; round++) {
        backOff(round)
        share = this.words.load(sheet + COUNT)
      }
      if (share & CHANGING) settled = false
      count = (count + (share & ~CHANGING)) | 0
      size = (size + this.words.load(sheet + SIZE)) | 0
    }
    // A removal may be counted before the addition of the same entry.
    return { count: Math.max(count / 2, 0), bytes: 8 * Math.max(size, 0), settled }
  }
}
