/**
 * When each page of a cache is due for a sweep. Each sweep removes what has expired in its page, and then files the page anew in three
 * tournaments: by its next expiry, by its oldest new entry, and by how long its settled entries have waited. `eviction.ts` says what
 * those are. What is known of an open page is kept in its owner's sheet, since the next holder of that record goes on with it.
 */

import type { IntegerPort } from '../../backend/port.js'
import { wallClock } from '../../platform/surroundings.js'
import { HASH, LOADER, NOTE_SHIFT, noteIn, SPACE, VALUELESS } from '../store/format.js'
import type { Keeper } from '../store/pages.js'
import { ADMITTED, ERA, MAY_LAPSE, PAGES_USED, SWEEPS } from '../store/plan.js'
import { PAGE, POLICY } from '../store/sheets.js'
import type { Store } from '../store/store.js'
import { HORIZON, keyFor, NO_KEY, NO_PAGE, rankOf, Tournament } from '../store/tournament.js'
import type { Writer } from '../store/writer.js'
import { isTag } from './tags.js'

/** The note of a new entry is this, and the tick at which it came. That of a settled one is 0. */
const NEW = 0x1000
const TICK = 0xfff

/** Words of a sheet, about its page: the next expiry as a double, and its keys in the other two tournaments. */
const NEXT_EXPIRY = POLICY
const OLDEST_NEW = POLICY + 2
const SETTLED_SINCE = POLICY + 3
/** The size of its new entries, and whether it has others. */
const NEW_SIZE = POLICY + 4
const HAS_SETTLED = POLICY + 5
/** What had been admitted when the page was opened, and what has been admitted into it. */
const OPENED_AT = POLICY + 6
const ADMITTING = POLICY + 7

/** In milliseconds. Times in a tournament wrap after four of these. */
const ERA_LENGTH = 2 ** 30

/** New entries that fill less of a page than this are not worth a sweep of their own, and wait for that of its settled ones. */
const LEAST_NEW_SHARE = 1 / 4

/** What a sweep does with each entry that has not expired. */
export interface Hand {
  /** Returns whether the entry has left the page. */
  judge(entry: number, state: number): boolean
  /** Called once it has judged all, if settled ones remain. Returns whether it wants to see them again. */
  again(freeWords: number): boolean
}

/** Who knows of the entries that are never evicted: those of loaders, and the turns of pending loads. */
export interface Warden {
  suspect(loader: number): void
  isOrphan(turn: number): boolean
}

export class Schedule implements Keeper {
  readonly expiring: Tournament
  readonly fresh: Tournament
  readonly settled: Tournament
  hand: Hand | undefined = undefined
  held: Warden | undefined = undefined
  readonly #store: Store
  readonly #words: IntegerPort<number>
  readonly #cells: Int32Array
  #now = 0

  constructor(
    readonly writer: Writer,
    readonly tickShift: number,
  ) {
    const { store } = writer
    const { words, plan } = store
    this.#store = store
    this.#words = words
    this.#cells = store.cells
    this.expiring = new Tournament(words, plan.tournament(2), plan.pages)
    this.fresh = new Tournament(words, plan.tournament(3), plan.pages)
    this.settled = new Tournament(words, plan.tournament(4), plan.pages)
    writer.pages.keeper = this
  }

  /** The origin of `expiring`. Once in twelve days it files anew the pages that are due, before their times can seem to lie ahead. */
  clock(): number {
    const now = Math.floor(wallClock())
    const era = Math.floor(now / ERA_LENGTH)
    const passed = era - this.#words.load(ERA)
    if (passed === 0) return now
    for (let page = this.#words.load(PAGES_USED); page > 0; page--) {
      const key = this.expiring.keyOf(page)
      if (key === NO_KEY || (Math.abs(passed) === 1 && rankOf(key, now) < 0)) continue
      this.expiring.remove(page)
      this.expiring.enter(page, keyFor(now), now)
    }
    this.expiring.renew(now)
    this.#words.store(ERA, era)
    return now
  }

  /** Lets the hand judge the entries of the page that `open` takes. */
  withHand(hand: Hand, open: () => boolean): boolean {
    this.hand = hand
    try {
      return open()
    } finally {
      this.hand = undefined
    }
  }

  /** An open page is in no tournament, and the entry that has expired in it may be large. */
  closeExpired(now: number): void {
    const { data } = this.#store
    this.writer.pages.closeIdle(
      (sheet) => this.#cells[sheet + PAGE] !== NO_PAGE && data.getFloat64(4 * (sheet + NEXT_EXPIRY), true) <= now,
    )
  }

  /** How much has been admitted since a new entry of the open page was. */
  ageOf(sheet: number, state: number): number {
    const admitted = this.#cells[sheet + OPENED_AT] as number
    const tick = admitted >>> this.tickShift
    return rankOf(keyFor((tick - ((tick - noteIn(state)) & TICK)) << this.tickShift), admitted)
  }

  /** For an entry of `words` that is written into the open page. Returns the note for its state. */
  admitNew(sheet: number, expiry: number, words: number): number {
    const cells = this.#cells
    const tick = (cells[sheet + OPENED_AT] as number) >>> this.tickShift
    this.noteExpiry(sheet, expiry)
    if (cells[sheet + OLDEST_NEW] === NO_KEY) cells[sheet + OLDEST_NEW] = keyFor(tick << this.tickShift)
    cells[sheet + NEW_SIZE] = (cells[sheet + NEW_SIZE] as number) + (words >>> 1)
    return (NEW | (tick & TICK)) << NOTE_SHIFT
  }

  admitSettled(sheet: number, expiry: number): number {
    this.noteExpiry(sheet, expiry)
    this.#cells[sheet + HAS_SETTLED] = 1
    return 0
  }

  /** Lets probations run on by the size of an entry for a new key. */
  advance(sheet: number, size: number): void {
    this.#cells[sheet + ADMITTING] = (this.#cells[sheet + ADMITTING] as number) + size
  }

  opening(sheet: number, page: number): void {
    this.#now = this.#words.load(MAY_LAPSE) === 0 ? -Infinity : wallClock()
    this.#forget(sheet)
    this.#cells[sheet + SETTLED_SINCE] = this.settled.keyOf(page)
    this.#cells[sheet + OPENED_AT] = this.#words.load(ADMITTED)
    this.expiring.remove(page)
    this.fresh.remove(page)
    this.settled.remove(page)
  }

  review(sheet: number, entry: number, state: number): boolean {
    const expiry = this.#store.labelOf(entry)
    const hasExpired = expiry <= this.#now
    const hash = this.#cells[entry + HASH] as number
    if ((hash & SPACE) === LOADER) {
      if (hasExpired) this.held?.suspect(entry)
    } else if (hash & VALUELESS && expiry === Infinity) {
      if (this.hand && this.held?.isOrphan(entry) && this.writer.replace(entry, 0)) return true
    } else {
      if (hasExpired && this.writer.replace(entry, 0)) return true
      if (this.hand?.judge(entry, state)) return true
      if (isTag(this.#store, entry, state)) return false
      // The hand may have settled it.
      this.#noteKept(sheet, entry, this.hand && noteIn(state) !== 0 ? this.#words.load(entry) : state)
    }
    // A draft that has expired would be due again and again.
    if (!hasExpired) this.noteExpiry(sheet, expiry)
    return false
  }

  reviewsAgain(sheet: number, freeWords: number): boolean {
    const again = this.#cells[sheet + HAS_SETTLED] === 1 && !!this.hand?.again(freeWords)
    if (again) this.#forget(sheet)
    return again
  }

  closed(sheet: number, page: number, surely: boolean): void {
    const cells = this.#cells
    const admitting = cells[sheet + ADMITTING] as number
    const admitted = (this.#words.add(ADMITTED, admitting) + admitting) | 0
    cells[sheet + ADMITTING] = 0
    const sweeps = this.#words.load(SWEEPS)
    const hasSettled = surely || cells[sheet + HAS_SETTLED] === 1
    const hasManyNew = 2 * (cells[sheet + NEW_SIZE] as number) >= LEAST_NEW_SHARE * this.#store.plan.pageWords
    if (hasSettled) this.settled.enter(page, (!surely && cells[sheet + SETTLED_SINCE]) || keyFor(sweeps), sweeps)
    if (!hasSettled || (hasManyNew && !surely)) this.fresh.enter(page, cells[sheet + OLDEST_NEW] as number, admitted)
    const expiry = surely ? -Infinity : this.#store.data.getFloat64(4 * (sheet + NEXT_EXPIRY), true)
    if (expiry === Infinity) return
    const now = this.clock()
    this.expiring.enter(page, keyFor(Math.min(Math.max(Math.ceil(expiry), now - 1), now + HORIZON / 2)), now)
  }

  rebuild(): void {
    this.expiring.rebuild(this.clock())
    this.fresh.rebuild(this.#words.load(ADMITTED))
    this.settled.rebuild(this.#words.load(SWEEPS))
  }

  #forget(sheet: number): void {
    this.#store.data.setFloat64(4 * (sheet + NEXT_EXPIRY), Infinity, true)
    this.#cells[sheet + OLDEST_NEW] = NO_KEY
    this.#cells[sheet + NEW_SIZE] = 0
    this.#cells[sheet + HAS_SETTLED] = 0
  }

  #noteKept(sheet: number, entry: number, state: number): void {
    const cells = this.#cells
    if ((noteIn(state) & NEW) === 0) {
      cells[sheet + HAS_SETTLED] = 1
      return
    }
    const admitted = cells[sheet + OPENED_AT] as number
    const age = Math.max(this.ageOf(sheet, state), rankOf(cells[sheet + OLDEST_NEW] as number, admitted))
    cells[sheet + OLDEST_NEW] = keyFor(admitted - age)
    cells[sheet + NEW_SIZE] = (cells[sheet + NEW_SIZE] as number) + this.#store.sizeOf(entry, state)
  }

  noteExpiry(sheet: number, expiry: number): void {
    const at = 4 * (sheet + NEXT_EXPIRY)
    if (expiry < this.#store.data.getFloat64(at, true)) this.#store.data.setFloat64(at, expiry, true)
  }
}
