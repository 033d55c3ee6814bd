/**
 * How a cache makes room. It takes free room first, then that of expired and invalidated entries, and only then evicts.
 *
 * It follows S3-FIFO (Yang and others, 2023), with pages in tournaments where that has entries in queues, which a killed thread could
 * break. A new entry is on probation until a certain amount has been admitted after it. It is evicted then, unless it has been used,
 * and so a scan passes through quickly. Otherwise it is settled. When no probation is over, the page whose settled entries have
 * waited longest is swept: each loses a use, and one that has none is evicted. `history.ts` adapts the length of the probation, and
 * `mover.ts` packs the survivors together.
 *
 * No call looks at more than a few pages for each that it needs. One that finds only used entries in those evicts just as much as it
 * must. All of this only chooses what to remove. The removal itself is an ordinary change, as `store/writer.ts` describes.
 */

import type { IntegerPort } from '../../backend/port.js'
import { now } from '../../platform/surroundings.js'
import type { LastResort, Supply } from '../store/drafts.js'
import { HASH, HASHED, isCounted, NOTE, noteIn, VALUELESS } from '../store/format.js'
import { ADMITTED, AGED_OUT, MAY_LAPSE, SWEEPS } from '../store/plan.js'
import { ROOM } from '../store/sheets.js'
import type { Store } from '../store/store.js'
import type { Rules } from '../store/table.js'
import { HORIZON, type Tournament } from '../store/tournament.js'
import type { Writer } from '../store/writer.js'
import { type History, Outcome } from './history.js'
import type { Lifetimes } from './lifetimes.js'
import { LEAST_GAIN, Mover } from './mover.js'
import { type Hand, Schedule } from './schedule.js'
import { ROUNDS_FOR_TAGS, Scrubber } from './scrubber.js'
import { count, EVICTIONS } from './statistics.js'
import { isTag } from './tags.js'

/** For how many pages one search for a hole moves survivors, looks for expired entries, and spares used ones. */
const MOVING_TRIES = 4
const EXPIRY_TRIES = 16
const MERCY_TRIES = 24
const FEW_SETBACKS = 4
/** Less free room than this share of a page is not worth a sweep. */
const LEAST_SHARE = 3 / 16
/** A sweep also judges the entries whose probation is over but for this share of the room, so that their page is not due again at once. */
const EARLY = 0.02

/** In milliseconds. It keeps a flood of refused calls from each going through all pages. */
const TIDY_PAUSE = 250

type Task = 'new' | 'all' | 'move'

export class Eviction implements Supply, LastResort, Hand, Rules {
  readonly patient = true
  readonly advice = 'Pending loads, and writers that are at work or have died, hold the rest. Give it more { bytes }.'
  readonly canLapse = true
  readonly #store: Store
  readonly #words: IntegerPort<number>
  readonly schedule: Schedule
  readonly scrubber: Scrubber
  #mover: Mover | undefined = undefined

  // What the present sweep is to do. `Pages` calls back for each entry, so these cannot be arguments.
  #task: Task = 'new'
  #probation = 0
  #admitted = 0
  #tries = 0
  /** The words that it must evict, used or not. */
  #owed = 0
  /** How often this search for a hole has met an entry that could not be removed, such as a draft. */
  #setbacks = 0
  #outcome = new Outcome()
  #tidied = -Infinity

  constructor(
    readonly writer: Writer,
    readonly history: History,
    readonly lifetimes: Lifetimes,
  ) {
    this.#store = writer.store
    this.#words = writer.store.words
    this.schedule = new Schedule(writer, history.tickShift)
    this.scrubber = new Scrubber(writer, this.schedule, history)
  }

  /** Made late, since many handles never evict. */
  get mover(): Mover {
    this.#mover ??= new Mover(this.writer, this.history)
    return this.#mover
  }

  open(least: number, tries: number): boolean {
    const { pages, record } = this.writer
    const { pageWords } = this.#store.plan
    const worthwhile = Math.max(least, LEAST_SHARE * pageWords)
    if (tries === 0) {
      this.#setbacks = 0
      this.scrubber.payDebt()
    }
    if (pages.openRoomy(record, pageWords / 2) || pages.openUnused(record)) return true
    if (tries < EXPIRY_TRIES && this.#openExpired()) return true
    if (tries === 0 && this.scrubber.findRoom(worthwhile, false)) return true
    if (pages.openRoomy(record, worthwhile) || this.#evict(least, tries)) return true
    pages.closeIdle()
    return this.scrubber.findRoom(least, true) || pages.openRoomy(record, least)
  }

  admit(expiry: number, words: number): number {
    return this.schedule.admitNew(this.writer.sheet, expiry, words)
  }

  hasLapsed(expiry: number, annex: Int32Array | undefined): boolean {
    return this.lifetimes.hasLapsed(expiry, annex)
  }

  /** Replacing an entry is a use of it, and so is coming back soon after an eviction. */
  linking(draft: number, old: number, hash: number): void {
    const { history } = this
    const { cells } = this.#store
    // A load's turn only passes on the uses of what it has replaced.
    const isFirst = old === 0 || ((cells[old + HASH] as number) & VALUELESS) !== 0
    const uses = old === 0 ? 0 : history.usesOf(old) + Number(!isFirst)
    const returns = isFirst && uses === 0 && this.writer.draftSize > 0 && history.welcomesBack(hash)
    history.setUses(draft, uses + Number(returns))
    if (returns) this.#outcome.passed--
    if (isFirst) this.schedule.advance(this.writer.sheet, this.writer.draftSize)
    // An `add` takes over the expiry of the old entry.
    else this.schedule.noteExpiry(this.writer.sheet, this.#store.labelOf(draft))
  }

  /** Turns and tags that nobody wants any more may be what holds the room, and nothing has said so. */
  tidy(): void {
    if (!this.scrubber.hasFreed && now() - this.#tidied < TIDY_PAUSE) return
    this.#tidied = now()
    this.scrubber.hasFreed = false
    this.#store.requestScrub(ROUNDS_FOR_TAGS)
  }

  judge(entry: number, state: number): boolean {
    // A tag would take its entries along. Only the scrubber knows whether it has any.
    if (isTag(this.#store, entry, state)) return this.#task === 'move' && this.mover.move(entry, state)
    if (noteIn(state) !== 0) return this.#task !== 'move' && this.#judgeNew(entry, state)
    return this.#task === 'move'
      ? entry !== this.writer.spared && this.mover.move(entry, state)
      : this.#task === 'all' && this.#judgeSettled(entry, state)
  }

  again(freeWords: number): boolean {
    if (this.#tries >= MOVING_TRIES || freeWords < LEAST_GAIN * this.#store.plan.pageWords) return false
    this.#task = 'move'
    this.mover.start()
    return true
  }

  #openExpired(): boolean {
    const { pages, record } = this.writer
    const schedule = this.schedule
    if (this.#words.load(MAY_LAPSE) === 0) return false
    const time = schedule.clock()
    if (pages.openBest(record, schedule.expiring, 0, time)) return true
    schedule.closeExpired(time)
    return pages.openBest(record, schedule.expiring, 0, time)
  }

  #evict(least: number, tries: number): boolean {
    if (this.#setbacks > 2 * MERCY_TRIES + this.writer.sheets.highest) return false
    const { fresh, settled } = this.schedule
    const { probation, room } = this.history
    this.#admitted = this.#words.load(ADMITTED)
    this.#tries = tries
    this.#owed = tries < MERCY_TRIES ? 0 : least
    // A writer that has found only what it cannot evict takes new entries of any age.
    const isHurried = tries >= MERCY_TRIES || this.#setbacks > FEW_SETBACKS
    this.#probation = isHurried ? -HORIZON : probation - EARLY * room
    const isDue = this.#sweep(fresh, isHurried ? -HORIZON : probation, this.#admitted)
    if (!isDue && !this.#sweep(settled, -HORIZON, this.#words.load(SWEEPS))) {
      this.#probation = -HORIZON
      if (!this.#sweep(fresh, -HORIZON, this.#admitted)) return false
    }
    count(this.#store, EVICTIONS, this.#outcome.evictions)
    this.history.report(this.#outcome)
    this.#outcome = new Outcome()
    if (tries < MOVING_TRIES) this.mover.keepSpare(this.#store.cells[this.writer.sheet + ROOM] as number)
    return true
  }

  #sweep(tournament: Tournament, least: number, origin: number): boolean {
    const { pages, record } = this.writer
    this.#task = tournament === this.schedule.settled ? 'all' : 'new'
    return this.schedule.withHand(this, () => pages.openBest(record, tournament, least, origin))
  }

  /** Like `#judgeSettled`, it returns whether it has evicted the entry. */
  #judgeNew(entry: number, state: number): boolean {
    if (this.schedule.ageOf(this.writer.sheet, state) < this.#probation) return false
    const wasUsed = this.history.usesOf(entry) > 0
    this.#outcome.judged++
    if (wasUsed) this.#outcome.passed++
    if ((!wasUsed || this.#owed > 0) && this.#remove(entry, state)) return true
    // If this fails, the entry has just been removed.
    this.#words.compareExchange(entry, state, state & ~NOTE)
    return false
  }

  #judgeSettled(entry: number, state: number): boolean {
    const uses = this.history.usesOf(entry)
    if ((uses === 0 || this.#owed > 0) && this.#remove(entry, state)) return true
    if (uses > 0) this.history.setUses(entry, uses - 1)
    return false
  }

  #remove(entry: number, state: number): boolean {
    if (entry === this.writer.spared || !this.writer.replace(entry, 0)) {
      this.#setbacks++
      return false
    }
    const size = this.#store.sizeOf(entry, state)
    const settled = noteIn(state) === 0
    const outcome = this.#outcome
    const clock = settled ? this.#words.load(AGED_OUT) : this.#admitted
    const hash = this.#store.cells[entry + HASH] as number
    this.#owed -= 2 * size
    if (!isCounted(hash)) return true
    this.history.evicted(hash & HASHED, settled, clock)
    outcome.evictions++
    outcome.size += size
    if (settled) outcome.settledSize += size
    return true
  }
}
