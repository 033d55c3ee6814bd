/**
 * How a cache makes room. It takes free room first, then that of expired entries, and only then evicts.
 *
 * It follows S3-FIFO (Yang and others, 2023), with pages in tournaments where that has entries in queues, which a killed thread could
 * break. A new entry is on probation until a certain amount has been admitted after it. It is evicted then, unless it has been used,
 * and so a scan passes through quickly. Otherwise it is settled. When no probation is over, the page whose settled entries have
 * waited longest is swept: each loses a use, and one that has none is evicted. `history.ts` adapts the length of the probation.
 *
 * Each sweep removes what has expired in its page, and files the page anew by its next expiry and its oldest new entry. So no call
 * looks at more than a few pages for each that it needs. One that finds only used entries in those evicts just as much as it must.
 *
 * All of this only chooses what to remove. The removal itself is an ordinary change, as `store/writer.ts` describes.
 */

import type { IntegerPort } from '../../backend/port.js'
import { wallClock } from '../../platform/surroundings.js'
import type { Supply } from '../store/drafts.js'
import { HASH, HASHED, NOTE, NOTE_SHIFT, noteIn, SPACE, USER } from '../store/format.js'
import type { Keeper } from '../store/pages.js'
import { ADMITTED, AGED_OUT, MAY_LAPSE, SWEEPS, USUAL_SIZE } from '../store/plan.js'
import { POLICY } from '../store/sheets.js'
import type { Store } from '../store/store.js'
import type { Rules } from '../store/table.js'
import { HORIZON, keyFor, NO_KEY, rankOf, Tournament } from '../store/tournament.js'
import type { Writer } from '../store/writer.js'
import type { History } from './history.js'
import type { Lifetimes } from './lifetimes.js'
import { countOne, EVICTIONS } from './statistics.js'

/** The note of an entry on probation is this, and the tick at which it came. That of a settled one is 0. */
const NEW = 0x1000
const TICK = 0xfff

/** Words of a sheet, about its page: the next expiry as a double, and its keys in the other two tournaments. */
const NEXT_EXPIRY = POLICY
const OLDEST_NEW = POLICY + 2
const SETTLED_SINCE = POLICY + 3
const HAS_SETTLED = POLICY + 4
/** What had been admitted when the page was opened, and what has been admitted into it. */
const OPENED_AT = POLICY + 5
const ADMITTING = POLICY + 6

/** How many pages one search for a hole may sweep in vain for expired entries, and for unused ones. */
const EXPIRY_TRIES = 24
const MERCY_TRIES = 32
/** Less free room than this share of a page is not worth a sweep. */
const LEAST_SHARE = 1 / 16
/** Every so many sweeps, it takes a page that has been due for an hour, so that no time in the tournament can grow old enough to wrap. */
const OVERDUE = 3_600_000
const OVERDUE_PERIOD = 16

type Hand = 'none' | 'new' | 'settled'

export class Eviction implements Supply, Keeper, Rules {
  readonly patient = true
  readonly advice = 'Pending loads, and writers that are at work or have died, hold the rest. Give it more { bytes }.'
  tidy: () => void = () => undefined
  readonly #store: Store
  readonly #words: IntegerPort<number>
  readonly #cells: Int32Array
  readonly #expiring: Tournament
  readonly #new: Tournament
  readonly #settled: Tournament

  // What the present sweep is to do. `Pages` calls back for each entry, so these cannot be arguments.
  #hand: Hand = 'none'
  #probation = 0
  /** The words that it must evict, used or not. */
  #owed = 0
  #now = 0
  /** How often this search for a hole has met an entry that could not be removed, such as a draft. */
  #setbacks = 0
  /** What `History#noteVerdicts` has not been told yet. */
  #judged = 0
  #passed = 0

  constructor(
    readonly writer: Writer,
    readonly history: History,
    readonly lifetimes: Lifetimes,
  ) {
    const { store } = writer
    const { words, plan } = store
    this.#store = store
    this.#words = words
    this.#cells = store.cells
    this.#expiring = new Tournament(words, plan.tournament(2), plan.pages)
    this.#new = new Tournament(words, plan.tournament(3), plan.pages)
    this.#settled = new Tournament(words, plan.tournament(4), plan.pages)
  }

  open(least: number, tries: number): boolean {
    const { pages, record } = this.writer
    const { pageWords } = this.#store.plan
    if (tries === 0) this.#setbacks = 0
    return (
      (tries === 0 && this.#words.load(SWEEPS) % OVERDUE_PERIOD === 0 && this.#openExpired(OVERDUE)) ||
      pages.openRoomy(record, pageWords / 2) ||
      pages.openUnused(record) ||
      (tries < EXPIRY_TRIES && this.#openExpired(0)) ||
      pages.openRoomy(record, Math.max(least, LEAST_SHARE * pageWords)) ||
      this.#evict(tries < MERCY_TRIES ? 0 : least) ||
      pages.openRoomy(record, least)
    )
  }

  admit(expiry: number): number {
    const { sheet } = this.writer
    const tick = (this.#cells[sheet + OPENED_AT] as number) >>> this.history.tickShift
    this.#noteExpiry(sheet, expiry)
    if (this.#cells[sheet + OLDEST_NEW] === NO_KEY)
      this.#cells[sheet + OLDEST_NEW] = keyFor(tick << this.history.tickShift)
    return (NEW | (tick & TICK)) << NOTE_SHIFT
  }

  hasLapsed(expiry: number, tags: Int32Array | undefined): boolean {
    return this.lifetimes.hasLapsed(expiry, tags)
  }

  /** Replacing an entry is a use of it, and so is coming back soon after an eviction. */
  linking(draft: number, old: number, hash: number): void {
    const { history } = this
    const { sheet } = this.writer
    if ((hash & SPACE) !== USER) return
    const returns = old === 0 && history.welcomesBack(hash)
    history.setUses(draft, old === 0 ? Number(returns) : history.usesOf(old) + 1)
    if (returns) this.#passed--
    if (old === 0)
      this.#cells[sheet + ADMITTING] = (this.#cells[sheet + ADMITTING] as number) + this.#store.sizeOf(draft)
  }

  opening(sheet: number, page: number): void {
    const cells = this.#cells
    this.#now = this.#words.load(MAY_LAPSE) === 0 ? -Infinity : wallClock()
    this.#store.data.setFloat64(4 * (sheet + NEXT_EXPIRY), Infinity, true)
    cells[sheet + OLDEST_NEW] = NO_KEY
    cells[sheet + SETTLED_SINCE] = this.#settled.keyOf(page)
    cells[sheet + HAS_SETTLED] = 0
    cells[sheet + OPENED_AT] = this.#words.load(ADMITTED)
    this.#expiring.remove(page)
    this.#new.remove(page)
    this.#settled.remove(page)
  }

  review(sheet: number, entry: number, state: number): boolean {
    const expiry = this.#store.labelOf(entry)
    const hash = this.#cells[entry + HASH] as number
    const hasExpired = expiry <= this.#now
    if (hasExpired && this.writer.remove(entry)) return true
    const isUsers = (hash & SPACE) === USER
    const note = noteIn(state)
    if (isUsers && (note === 0 ? this.#reviewSettled(sheet, entry) : this.#reviewNew(sheet, entry, state))) return true
    // A draft that has expired would be due again and again.
    if (!hasExpired) this.#noteExpiry(sheet, expiry)
    return false
  }

  closed(sheet: number, page: number, surely: boolean): void {
    const cells = this.#cells
    const admitted =
      (this.#words.add(ADMITTED, cells[sheet + ADMITTING] as number) + (cells[sheet + ADMITTING] as number)) | 0
    cells[sheet + ADMITTING] = 0
    const sweeps = this.#words.load(SWEEPS)
    const expiry = surely ? -Infinity : this.#store.data.getFloat64(4 * (sheet + NEXT_EXPIRY), true)
    this.#new.enter(page, surely ? keyFor(admitted) : (cells[sheet + OLDEST_NEW] as number), admitted)
    if (surely || cells[sheet + HAS_SETTLED]) {
      this.#settled.enter(page, (!surely && cells[sheet + SETTLED_SINCE]) || keyFor(sweeps), sweeps)
    }
    if (expiry === Infinity) return
    const now = Math.floor(wallClock())
    this.#expiring.enter(page, keyFor(Math.min(Math.max(Math.ceil(expiry), now - 1), now + HORIZON / 2)), now)
  }

  /** After a death. */
  rebuild(): void {
    this.#expiring.rebuild(Math.floor(wallClock()))
    this.#new.rebuild(this.#words.load(ADMITTED))
    this.#settled.rebuild(this.#words.load(SWEEPS))
  }

  #openExpired(since: number): boolean {
    const { pages, record } = this.writer
    return this.#words.load(MAY_LAPSE) !== 0 && pages.openBest(record, this.#expiring, since, Math.floor(wallClock()))
  }

  #evict(owed: number): boolean {
    if (this.#setbacks > 2 * MERCY_TRIES + this.writer.sheets.highest) return false
    const admitted = this.#words.load(ADMITTED)
    this.#owed = owed
    const opened =
      this.#sweep('new', this.history.probation, admitted) ||
      this.#sweep('settled', -HORIZON, this.#words.load(SWEEPS)) ||
      this.#sweep('new', -HORIZON, admitted)
    this.#hand = 'none'
    if (this.#judged === 0) return opened
    this.history.noteVerdicts(this.#judged, this.#passed)
    this.#judged = 0
    this.#passed = 0
    return opened
  }

  #sweep(hand: Hand, least: number, origin: number): boolean {
    this.#hand = hand
    this.#probation = least
    return this.writer.pages.openBest(this.writer.record, hand === 'new' ? this.#new : this.#settled, least, origin)
  }

  /** Like `#reviewSettled`, it returns whether it has evicted the entry. */
  #reviewNew(sheet: number, entry: number, state: number): boolean {
    const cells = this.#cells
    const { history } = this
    const admitted = cells[sheet + OPENED_AT] as number
    const tick = admitted >>> history.tickShift
    const key = keyFor((tick - ((tick - noteIn(state)) & TICK)) << history.tickShift)
    const age = rankOf(key, admitted)
    if (this.#hand !== 'new' || age < this.#probation) {
      if (age > rankOf(cells[sheet + OLDEST_NEW] as number, admitted)) cells[sheet + OLDEST_NEW] = key
      return false
    }
    const wasUsed = history.usesOf(entry) > 0
    this.#judged++
    if (wasUsed) this.#passed++
    if ((!wasUsed || this.#owed > 0) && this.#remove(entry, false, admitted)) return true
    // If this fails, the entry has just been removed.
    this.#words.compareExchange(entry, state, state & ~NOTE)
    cells[sheet + HAS_SETTLED] = 1
    return false
  }

  #reviewSettled(sheet: number, entry: number): boolean {
    if (this.#hand === 'settled') {
      const uses = this.history.usesOf(entry)
      if (
        (uses === 0 || this.#owed > 0) &&
        this.#remove(entry, true, this.#words.add(AGED_OUT, this.#store.sizeOf(entry)))
      )
        return true
      if (uses > 0) this.history.setUses(entry, uses - 1)
    }
    this.#cells[sheet + HAS_SETTLED] = 1
    return false
  }

  #remove(entry: number, settled: boolean, clock: number): boolean {
    if (!this.writer.remove(entry)) {
      this.#setbacks++
      return false
    }
    const size = this.#store.sizeOf(entry)
    this.#owed -= 2 * size
    if (this.#words.load(USUAL_SIZE) !== size) this.#words.store(USUAL_SIZE, size)
    this.history.evicted((this.#cells[entry + HASH] as number) & HASHED, settled, clock)
    countOne(this.#store, EVICTIONS)
    return true
  }

  #noteExpiry(sheet: number, expiry: number): void {
    const at = 4 * (sheet + NEXT_EXPIRY)
    if (expiry < this.#store.data.getFloat64(at, true)) this.#store.data.setFloat64(at, expiry, true)
  }
}
