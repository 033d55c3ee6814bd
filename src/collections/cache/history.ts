/**
 * What a cache knows of the use of its keys: a count of uses for each entry, and a ghost for each of those that it has lately evicted.
 * The ghosts also set how long a new entry is on probation. A miss on a key that failed its probation lengthens that, and the sooner
 * the key comes back, the more. A miss on a key that was evicted later shortens it, unless most new entries are being used: such a load
 * favours what is recent, and a long probation then makes the cache act as an LRU does. The `hit-ratio` benchmark chose the constants.
 *
 * None of this affects what a call may return, so a stale thread may write it, and a write that is lost does no harm. It lies apart
 * from the entries for that reason.
 */

import type { IntegerPort } from '../../backend/port.js'
import { ADMITTED, AGED_OUT, PASS_RATE, type Plan, PROBATION, USUAL_SIZE } from '../store/plan.js'
import { placeOf, type Store } from '../store/store.js'

const MOST_USES = 3
/** A ghost has a part of its key's hash, these flags, and the time of its eviction. */
const PRINT = ~0x3ffff
const SETTLED = 1 << 17
const MISSED = 1 << 16
const TIME = 0xffff
const SPREAD = 0x9e3779b1

/** Shares of the room. */
const FIRST_PROBATION = 0.1
const LEAST_PROBATION = 0.05
const MOST_PROBATION = 0.95
/** A ghost of this age counts for about a third of a fresh one. */
const FADING = 0.05

/** By how many entries the miss of a fresh ghost moves the probation, and that of an old one. */
const FRESH_STEP = 12
const OLD_STEP = 0.6
const SETTLED_WEIGHT = 3

/** The pass rate is an average over about this many entries, and is kept as a multiple of 1 / ALL. */
const RATE_SPAN = 256
const ALL = 0x10000

/** A load that passes more of its new entries than this favours what is recent. */
const usualPassRate = (probation: number): number => 0.25 + 0.3 * probation

const printOf = (hash: number): number => Math.imul(hash, SPREAD) & PRINT || PRINT

/** What a sweep has done. */
export class Outcome {
  /** The new entries whose probation ended, and those of them that had been used. One that came back from a ghost is not. */
  judged = 0
  passed = 0
  /** How many entries it evicted, their size, and that of the settled ones among them. */
  evictions = 0
  size = 0
  settledSize = 0
}

export class History {
  /** The room, and the unit of the clocks, is pairs of words. A tick is 2^`tickShift` of those. */
  readonly room: number
  readonly tickShift: number
  readonly #words: IntegerPort<number>
  readonly #plan: Plan

  constructor({ words, plan }: Store) {
    this.#words = words
    this.#plan = plan
    this.room = (plan.pages * plan.pageWords) / 2
    this.tickShift = Math.floor(Math.log2(this.room)) - 8
  }

  /** How much is admitted after a new entry before that is judged. */
  get probation(): number {
    return this.#words.load(PROBATION) || Math.ceil(FIRST_PROBATION * this.room)
  }

  usesOf(entry: number): number {
    return (this.#words.load(this.#plan.uses + (entry >> 7)) >>> ((entry >> 2) & 30)) & MOST_USES
  }

  setUses(entry: number, uses: number): void {
    const at = this.#plan.uses + (entry >> 7)
    const shift = (entry >> 2) & 30
    const seen = this.#words.load(at)
    const next = (seen & ~(MOST_USES << shift)) | (Math.min(uses, MOST_USES) << shift)
    if (next !== seen && this.#words.compareExchange(at, seen, next) !== seen) this.setUses(entry, uses)
  }

  hit(entry: number): void {
    const uses = this.usesOf(entry)
    if (uses < MOST_USES) this.setUses(entry, uses + 1)
  }

  report({ judged, passed, evictions, size, settledSize }: Outcome): void {
    if (evictions > 0) this.#words.store(USUAL_SIZE, Math.round(size / evictions))
    if (settledSize > 0) this.#words.add(AGED_OUT, settledSize)
    const rate = (RATE_SPAN * this.#words.load(PASS_RATE) + ALL * passed) / (RATE_SPAN + judged)
    this.#words.store(PASS_RATE, Math.round(Math.max(rate, -ALL)))
  }

  /** `clock` is how much had been admitted, or for a `settled` entry how much of those had been evicted. */
  evicted(hash: number, settled: boolean, clock: number): void {
    const time = (clock >>> this.tickShift) & TIME
    this.#words.store(this.#ghostOf(hash), printOf(hash) | (settled ? SETTLED : 0) | time)
  }

  /** True for half of the keys that were lately evicted. If all of them stayed, a loop that does not fit would leave nothing in place. */
  welcomesBack(hash: number): boolean {
    const ghost = this.#words.load(this.#ghostOf(hash))
    return (ghost & PRINT) === printOf(hash) && Math.imul(ghost, SPREAD) >= 0 && this.#ageOf(ghost) < 1
  }

  missed(hash: number): void {
    const at = this.#ghostOf(hash)
    const ghost = this.#words.load(at)
    if ((ghost & (PRINT | MISSED)) !== printOf(hash)) return
    this.#words.compareExchange(at, ghost, ghost | MISSED)
    const age = this.#ageOf(ghost)
    if (age >= 1) return
    const { probation, room } = this
    const entries = (OLD_STEP + FRESH_STEP * Math.exp(-age / FADING)) * (ghost & SETTLED ? this.#settledPull() : 1)
    const next = probation + entries * this.#words.load(USUAL_SIZE)
    this.#words.store(PROBATION, Math.round(Math.min(Math.max(next, LEAST_PROBATION * room), MOST_PROBATION * room)))
  }

  /** Negative if the settled entries should have more room. */
  #settledPull(): number {
    const rate = Math.max(this.#words.load(PASS_RATE) / ALL, 0) / usualPassRate(this.probation / this.room)
    return SETTLED_WEIGHT * Math.min(rate ** 2 - 1, 1)
  }

  /** As a share of the room. */
  #ageOf(ghost: number): number {
    const clock = this.#words.load(ghost & SETTLED ? AGED_OUT : ADMITTED)
    const ticks = ((clock >>> this.tickShift) - ghost) & TIME & (-1 >>> this.tickShift)
    return ((ticks << this.tickShift) >>> 0) / this.room
  }

  #ghostOf(hash: number): number {
    return this.#plan.ghosts + placeOf(hash, this.#plan.ghostCount)
  }
}
