/**
 * Looks for what has lapsed without saying where: the entries of an invalidated tag, the turns of a dead loader, and tags that no entry
 * names. It goes through all pages in rounds, a few at a time. Each round has another order, so that what it finds in those few says how
 * much there is in all. While that is much, it looks further before the cache evicts anything.
 *
 * Tags are collected by marking and sweeping. Checking an entry gives each of its tags all uses, and a visit to a tag takes one away. Every
 * round checks every entry, so only a tag that none names runs out. Each new tag pays for a part of a round, also while the cache has room.
 *
 * All of this only chooses what to remove, so its words are hints. A tag that goes too early takes its entries along, and nothing more.
 */

import type { IntegerPort } from '../../backend/port.js'
import { ANNEXED, HASH } from '../store/format.js'
import { PAGES_USED, SCRUB_DEBT, SCRUB_YIELD, SCRUBBED, TO_SCRUB } from '../store/plan.js'
import { PAGE, ROOM } from '../store/sheets.js'
import type { Store } from '../store/store.js'
import type { Writer } from '../store/writer.js'
import type { History } from './history.js'
import type { Hand, Schedule } from './schedule.js'
import { isTag } from './tags.js'

/** Primes above the largest number of pages. */
const STRIDES = [1_000_003, 1_299_709, 1_618_033_999, 2_750_159, 7_368_787]
/** How many pages one search looks at if they have lately had little, and otherwise. */
const FEW_PAGES = 2
const MANY_PAGES = 24
/** The entries after which it takes no further page, since each takes about a microsecond. */
const MOST_CHECKS = 600
/** Shares of a page: what it must free on average to count as much, and how far one page moves that average. */
const RICH = 1 / 10
const WEIGHT = 1 / 8

/** Both mark the tags that they meet. */
interface Checker {
  isInvalid(entry: number): boolean
  /** For a page that another writer has. */
  checkPage(page: number): void
}

/** After this many rounds, a tag that no entry names has gone. */
export const ROUNDS_FOR_TAGS = 5

export class Scrubber implements Hand {
  /** It needs the cache's table, which is made after this. */
  checker: Checker | undefined = undefined
  /** Whether it has removed anything since this was last cleared. */
  hasFreed = true
  readonly #store: Store
  readonly #words: IntegerPort<number>
  // `Pages` calls back for each entry, so these cannot be results.
  #checks = 0
  #freedWords = 0

  constructor(
    readonly writer: Writer,
    readonly schedule: Schedule,
    readonly history: History,
  ) {
    this.#store = writer.store
    this.#words = writer.store.words
  }

  /** Does the work that new tags have asked for. The writer has no page, before or after. */
  payDebt(): void {
    const { pageWords } = this.#store.plan
    this.#checks = 0
    for (let left = MANY_PAGES; left > 0 && this.#checks < MOST_CHECKS; left--) {
      if (this.#words.load(SCRUB_DEBT) < pageWords) return
      this.#words.sub(SCRUB_DEBT, pageWords)
      this.#openNext()
      this.writer.pages.close(this.writer.record)
    }
  }

  /** Returns whether it has taken a page with `least` free words. An `exhaustive` search ends only with the rounds that were asked for. */
  findRoom(least: number, exhaustive: boolean): boolean {
    const { pages, record, sheet } = this.writer
    this.#checks = 0
    for (let looked = 0; this.#words.load(TO_SCRUB) > 0; looked++) {
      const isRich = this.#words.load(SCRUB_YIELD) >= RICH * this.#store.plan.pageWords
      if (!exhaustive && (looked >= (isRich ? MANY_PAGES : FEW_PAGES) || this.#checks >= MOST_CHECKS)) break
      if (this.#openNext() && (this.#store.cells[sheet + ROOM] as number) >= least) return true
      pages.close(record)
    }
    return false
  }

  judge(entry: number, state: number): boolean {
    const isGone = isTag(this.#store, entry, state) ? this.#isUnnamed(entry) : this.#hasLapsed(entry)
    if (!isGone || !this.writer.replace(entry, 0)) return false
    this.hasFreed = true
    this.#freedWords += 2 * this.#store.sizeOf(entry, state)
    return true
  }

  again(): boolean {
    return false
  }

  /** Whether a tag of the entry has been invalidated. If not, each has been marked. */
  #hasLapsed(entry: number): boolean {
    if (((this.#store.cells[entry + HASH] as number) & ANNEXED) === 0) return false
    this.#checks++
    return !!this.checker?.isInvalid(entry)
  }

  #isUnnamed(tag: number): boolean {
    const uses = this.history.usesOf(tag)
    if (uses > 0) this.history.setUses(tag, uses - 1)
    else this.#checks++
    return uses === 0
  }

  /** False if the next page has never been used, or another writer has it. */
  #openNext(): boolean {
    const { pages, record } = this.writer
    const { plan, cells } = this.#store
    const words = this.#words
    if (words.load(TO_SCRUB) > 0) words.sub(TO_SCRUB, 1)
    const step = words.add(SCRUBBED, 1) >>> 0
    const stride = STRIDES[Math.floor(step / plan.pages) % STRIDES.length] as number
    const page = 1 + (((step % plan.pages) * stride) % plan.pages)
    if (page > words.load(PAGES_USED)) return false
    if (words.load(plan.owners + page) !== 0) pages.closeIdle((sheet) => cells[sheet + PAGE] === page)
    this.#freedWords = 0
    if (!this.schedule.withHand(this, () => pages.openPage(record, page))) {
      this.checker?.checkPage(page)
      return false
    }
    const usual = words.load(SCRUB_YIELD)
    words.store(SCRUB_YIELD, Math.floor(usual + WEIGHT * (Math.min(this.#freedWords, plan.pageWords) - usual)))
    return true
  }
}
