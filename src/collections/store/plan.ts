/** Where the parts of a store lie in its memory. All places and sizes count words, unless their name says bytes. */

import { holdersBytes, MOST_HOLDERS } from '../../memory/holders.js'
import { alignUp } from '../../support/align.js'
import { LABEL, SPLIT_WORDS, TAIL_WORDS } from './format.js'
import { tournamentWords } from './tournament.js'

export type Kind = 'SharedMap' | 'SharedCache' | 'Snapshot'

export const LEAST_BYTES = 8192
/** An address counts words, and is a positive 32-bit integer. */
export const MOST_BYTES = 3 * 2 ** 30
export const LINE_WORDS = 16

/** Page 0 holds no records, but these. Readers load the count of sweeps, so it has its cache line to itself. */
export const SWEEPS = 0
export const PAGES_USED = 16
export const ADMITTED = 17
export const PROBATION = 18
export const USUAL_SIZE = 19
export const AGED_OUT = 20
export const PASS_RATE = 21
/** For `cache/scrubber.ts`: its steps so far, those still wanted, the words that new tags have paid for, and those that a page tends to free. */
export const SCRUBBED = 22
export const TO_SCRUB = 23
export const SCRUB_DEBT = 24
export const SCRUB_YIELD = 25
export const LANES_USED = 32
export const MAY_LAPSE = 33
export const BYTES = 34
export const ERA = 35
export const SEED = 36
export const SIGNAL = 48
/** A writer pauses by waiting on it. */
export const NEVER_SET = 49
export const TICKETS = 50
/** Four doubles, and one. */
export const SETTINGS = 40
export const IDS = 64
/** For `cache/loaders.ts`. They end with the smallest page. */
export const SPARE_BEATS = 96
export const SPARE_BEAT_COUNT = 32

/** The bits of MAY_LAPSE: whether a cache has had a load, and an entry with a `ttl` or tags. */
export const LOADS_LAPSE = 1
export const ENTRIES_LAPSE = 2

/** Threads share these lines by their ids. Each has a word for `Store#fence`, and a cache's statistics. */
export const LANES = 8
export const SHEET_WORDS = 32
/** One bit says that any of this many buckets has ever had an entry. */
export const BUCKETS_PER_BIT = 16

const BYTES_PER_BUCKET = 176
const BYTES_PER_SIGNAL = 1024
const BYTES_PER_GHOST = 256
/** A cache has two bits for each eight words, which is the size of its smallest entry. */
const WORDS_PER_USES = 128
const BYTES_PER_RECORD = 8192
const MOST_RECORDS = 2560

/** Small pages keep what a thread holds small, and large ones make sweeps rarer. */
function pageShiftFor(bytes: number): number {
  const bits = Math.floor(Math.log2(bytes))
  return bits < 22 ? Math.min(Math.max(bits - 8, 7), 10) : 11
}

export class Plan {
  readonly headerWords: number
  readonly pageShift: number
  readonly pageWords: number
  /** They are numbered from 1, and page `n` starts at `n << pageShift`. */
  readonly pages: number
  readonly buckets: number
  readonly signalCount: number
  readonly ghostCount: number
  readonly records: number
  /** A cache's writer has two more, for `cache/mover.ts`. */
  readonly recordsEach: number

  // Where each table starts.
  readonly heads: number
  readonly usedBuckets: number
  readonly owners: number
  readonly freed: number
  readonly swept: number
  readonly tournaments: number
  readonly uses: number
  readonly ghosts: number
  readonly signals: number
  readonly lanes: number
  readonly sheets: number
  readonly holders: number
  /** The largest payload that fits. A cache keeps a page for its loads. */
  readonly mostPayloadBytes: number
  #end = 0

  /** `bytes` holds the pages and all tables that grow with them. The first page and the writers' records come on top. */
  constructor(
    readonly kind: Kind,
    readonly bytes: number,
  ) {
    const forCache = (count: number): number => (kind === 'SharedCache' ? Math.ceil(count) : 0)
    this.headerWords = kind === 'SharedMap' ? LABEL : LABEL + 2
    this.pageShift = pageShiftFor(bytes)
    this.pageWords = 1 << this.pageShift
    this.buckets = kind === 'Snapshot' ? 1 : Math.ceil(bytes / BYTES_PER_BUCKET)
    this.signalCount = forCache(bytes / BYTES_PER_SIGNAL)
    this.ghostCount = forCache(bytes / BYTES_PER_GHOST)
    const usedWords = Math.ceil(this.buckets / (32 * BUCKETS_PER_BIT))
    const tournaments = 2 + forCache(3)
    const usesWords = forCache(this.pageWords / WORDS_PER_USES)
    const tables = this.buckets + usedWords + this.ghostCount + this.signalCount
    const eachPage = this.pageWords + 3 + usesWords + (tournaments * 8) / 7
    this.pages = Math.floor((bytes / 4 - tables) / eachPage)
    this.recordsEach = 1 + forCache(2)
    this.records = this.recordsEach * Math.min(alignUp(bytes / BYTES_PER_RECORD, MOST_HOLDERS), MOST_RECORDS)
    const usable = this.pages - forCache(1)
    this.mostPayloadBytes = 4 * (usable * (this.pageWords - TAIL_WORDS) - this.headerWords - SPLIT_WORDS + TAIL_WORDS)

    const slots = this.pages + 1
    this.#take(slots * this.pageWords)
    this.heads = this.#take(this.buckets)
    this.usedBuckets = this.#take(usedWords)
    this.owners = this.#take(slots)
    this.freed = this.#take(slots)
    this.swept = this.#take(slots)
    this.tournaments = this.#take(tournaments * tournamentWords(this.pages))
    this.uses = this.#take(slots * usesWords)
    this.ghosts = this.#take(this.ghostCount)
    this.signals = this.#take(this.signalCount)
    this.lanes = this.#take(LANES * LINE_WORDS)
    this.sheets = this.#take(this.records * SHEET_WORDS)
    this.holders = this.#take(holdersBytes(this.records) / 4)
  }

  get memoryBytes(): number {
    return 4 * this.#end
  }

  /** What an empty store uses of its `bytes`. */
  get tableBytes(): number {
    return this.bytes - 4 * this.pages * this.pageWords
  }

  /** Where one of the tournaments starts. */
  tournament(index: number): number {
    return this.tournaments + index * tournamentWords(this.pages)
  }

  #take(words: number): number {
    const start = this.#end
    this.#end = alignUp(start + words, LINE_WORDS)
    return start
  }
}
