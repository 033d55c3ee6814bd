/**
 * The room of a store. Nothing is rounded beyond 8 bytes. A writer takes a page by a compare-exchange on
 * its owner, sweeps it, and fills its holes one after the other. A sweep turns dead records into holes, and joins those that touch.
 * Any thread may flag a record as dead, in any page, and adds its size to that page's count of freed words. That needs no room.
 *
 * Nobody waits for a page: one that is taken is passed over, and its owner files it again when it lets go. The counts and the
 * tournaments only say where to look, and may claim too much. A sweep finds the truth.
 *
 * Why it is right under the ECMAScript memory model. Only a page's owner writes its holes, and each owner's compare-exchange reads
 * the store by which the one before let go. A sweep first loads the states, then raises the count of sweeps and notes it for the
 * page, then fences with the readers and looks at the pins, and only then writes. `reader.ts` and `writer.ts` each say why that
 * order protects them.
 *
 * Death. A page is a whole row of records after each single write: the rest of a hole gets its state before the hole becomes a
 * record, and a hole grows by one write. The journal names a page before it is taken out of a tournament, so recovery can let it go
 * and file it again. Without recovery, that one page is never swept again. Its entries still work.
 */

import type { IntegerPort } from '../../backend/port.js'
import { DEAD, HEAD, NEXT, stateOf, TAIL, TAIL_HEAD, wordsIn } from './format.js'
import { PAGES_USED, type Plan, SWEEPS } from './plan.js'
import { HOLE, LARGEST, LAST_HOLE, PAGE, PINNED, ROOM, type Sheets, SWEEP, WITH_TAILS } from './sheets.js'
import type { Store } from './store.js'
import { keyFor, NO_PAGE, rankOf, Tournament } from './tournament.js'

/** A page's count has the freed words in its low half, and above them how many records were freed since its last sweep. */
const ONE_FREED = 0x10000
const FREED_WORDS = 0xffff
/** A page with pinned records is swept again after this many others. */
const RETRY_PERIOD = 8

/** What a cache adds to the life of a page. */
export interface Keeper {
  /** Called by the owner before it sweeps. */
  opening(sheet: number, page: number): void
  /** Called in a sweep for each entry that is not dead. It may remove that. */
  review(sheet: number, entry: number, state: number): boolean
  /** Called after that, and returns whether it wants to review the entries once more. */
  reviewsAgain(sheet: number, freeWords: number): boolean
  /** Called once the page has been let go. `surely` says that the journal cannot be trusted. */
  closed(sheet: number, page: number, surely: boolean): void
  /** Called by recovery. */
  rebuild(): void
}

/** The most that a count can grow to before `free` files its page again: its two highest bits, and ones below them. */
const ceilingOf = (words: number): number => words | (0x3fffffff >>> Math.clz32(words | 1))

export class Pages {
  keeper: Keeper | undefined = undefined
  /** An entry whose room a sweep that is under way will take, so that it need not be counted. */
  reviewed = 0
  readonly #words: IntegerPort<number>
  readonly #cells: Int32Array
  readonly #plan: Plan
  /** By the most words that a hole there may have. The key is that number, negated. */
  readonly #roomy: Tournament
  /** Pages with dead records that were pinned, by the time of their sweep. */
  readonly #parked: Tournament
  /** The holes and dead records of a sweep, and the pins that it has found. They are kept so that a sweep allocates nothing. */
  readonly #spare: Int32Array
  readonly #pins: number[] = []
  #lastPage = NO_PAGE
  /** The words of the records in `#spare`. */
  #spareWords = 0

  constructor(
    readonly store: Store,
    readonly sheets: Sheets,
  ) {
    const { words, plan } = store
    this.#words = words
    this.#cells = store.cells
    this.#plan = plan
    this.#roomy = new Tournament(words, plan.tournament(0), plan.pages)
    this.#parked = new Tournament(words, plan.tournament(1), plan.pages)
    this.#spare = new Int32Array(plan.pageWords / 2)
  }

  /** A hole of at least `least` words in the sheet's page, or 0. Those that it passes over go to the end of the list. */
  nextHole(sheet: number, least: number): number {
    const cells = this.#cells
    const first = cells[sheet + HOLE] as number
    if (first === 0 || wordsIn(cells[first] as number) >= least) return first
    return least > (cells[sheet + LARGEST] as number) ? 0 : this.#turnTo(sheet, least)
  }

  /** Sets the first `words` of the next hole aside. They stay a hole until the caller gives them another state. */
  cut(sheet: number, hole: number, words: number): void {
    const cells = this.#cells
    const rest = wordsIn(cells[hole] as number) - words
    const next = cells[hole + NEXT] as number
    if (rest > 0) {
      cells[hole + words] = stateOf(rest, 0, 0)
      cells[hole + words + NEXT] = next
    }
    cells[sheet + HOLE] = rest > 0 ? hole + words : next
    cells[sheet + ROOM] = (cells[sheet + ROOM] as number) - words
    if (next === 0) cells[sheet + LAST_HOLE] = hole + words
  }

  /** Counts a record that has been flagged as dead. Counting one twice only costs a sweep. */
  free(record: number, words: number): void {
    if (record === this.reviewed) return
    const page = record >> this.#plan.pageShift
    const before = this.#words.add(this.#plan.freed + page, ONE_FREED + words)
    const total = (before & FREED_WORDS) + words
    if (before >>> 16 === 0 || total > ceilingOf(before & FREED_WORDS)) this.#file(page, ceilingOf(total))
  }

  /** Takes the page with the most room, if that may be `least` words in one hole. */
  openRoomy(record: number, least: number): boolean {
    const { pages, pageWords } = this.#plan
    // A large value leaves whole pages in a row, which need no search.
    const next = (this.#lastPage % pages) + 1
    if (rankOf(this.#roomy.keyOf(next), 0) >= pageWords && this.#open(record, next, this.#roomy)) return true
    return this.openBest(record, this.#roomy, least, 0)
  }

  /** Lets the page of one record go and takes it for another, unless some other writer is quicker. */
  pass(from: Pages, giver: number, taker: number): boolean {
    const page = this.#cells[this.sheets.sheetOf(giver) + PAGE] as number
    from.close(giver)
    return page !== NO_PAGE && this.openPage(taker, page)
  }

  openPage(record: number, page: number): boolean {
    return this.#open(record, page, this.#roomy)
  }

  openBest(record: number, tournament: Tournament, least: number, origin: number): boolean {
    for (;;) {
      const page = tournament.best(least, origin)
      if (page === NO_PAGE) return false
      if (this.#open(record, page, tournament)) return true
    }
  }

  /** Takes a page that has never been used. */
  openUnused(record: number): boolean {
    for (let used = this.#words.load(PAGES_USED); used < this.#plan.pages; used = this.#words.load(PAGES_USED)) {
      // Whoever has it may have stopped, so the count is raised for it.
      const opened = this.#open(record, used + 1, this.#roomy)
      this.#words.compareExchange(PAGES_USED, used, used + 1)
      if (opened) return true
    }
    return false
  }

  /** Lets the sheet's page go, if it has one. */
  close(record: number): void {
    const cells = this.#cells
    const sheet = this.sheets.sheetOf(record)
    const page = cells[sheet + PAGE] as number
    if (page === NO_PAGE) return
    this.#turnTo(sheet, Infinity)
    cells[sheet + HOLE] = 0
    this.#words.store(this.#plan.owners + page, 0)
    // After letting go, since one who found the page taken has removed it from the tournament.
    const left = (cells[sheet + ROOM] as number) + (cells[sheet + PINNED] as number)
    const before = this.#words.add(this.#plan.freed + page, left)
    this.#file(page, before === 0 ? (cells[sheet + LARGEST] as number) : ceilingOf((before & FREED_WORDS) + left))
    const sweep = cells[sheet + SWEEP] as number
    if (cells[sheet + PINNED] !== 0) this.#parked.enter(page, keyFor(sweep), sweep)
    this.keeper?.closed(sheet, page, false)
    cells[sheet + PAGE] = NO_PAGE
    if (sweep % RETRY_PERIOD === 0) this.#unpark(sheet, 1)
  }

  /** Lets the pages of all idle records go, or of those whose sheet is `wanted`. */
  closeIdle(wanted?: (sheet: number) => boolean): void {
    const { sheets } = this
    for (let record = sheets.highest; record > 0; record--) {
      if (!sheets.retake(record)) continue
      if (wanted?.(sheets.sheetOf(record)) ?? true) this.close(record)
      sheets.leave(record)
    }
  }

  /** For a writer without a page that has found no room: makes all findable that is only out of sight. */
  gatherAll(record: number): void {
    this.closeIdle()
    this.#unpark(this.sheets.sheetOf(record), this.#plan.pages)
  }

  /** `close` for the record of a dead thread, which may have stopped anywhere. */
  recover(record: number): void {
    const sheet = this.sheets.sheetOf(record)
    const page = this.#cells[sheet + PAGE] as number
    this.reviewed = 0
    this.#cells[sheet + HOLE] = 0
    if (page !== NO_PAGE) {
      this.#words.compareExchange(this.#plan.owners + page, record, 0)
      this.#words.compareExchange(PAGES_USED, page - 1, page)
      this.refile(page << this.#plan.pageShift)
      this.keeper?.closed(sheet, page, true)
    }
    this.#cells[sheet + PAGE] = NO_PAGE
    this.#roomy.rebuild(0)
    this.#parked.rebuild(this.#words.load(SWEEPS))
    this.keeper?.rebuild()
  }

  /** Has the page of this address swept soon, whatever its count says. */
  refile(address: number): void {
    const page = address >> this.#plan.pageShift
    this.#words.or(this.#plan.freed + page, ONE_FREED | this.#plan.pageWords)
    this.#file(page, ceilingOf(this.#plan.pageWords))
  }

  /** If there is no such hole, it notes the size of the largest. */
  #turnTo(sheet: number, least: number): number {
    const cells = this.#cells
    const first = cells[sheet + HOLE] as number
    let [hole, before, largest] = [first, 0, 0]
    for (; hole !== 0 && wordsIn(cells[hole] as number) < least; hole = cells[hole + NEXT] as number) {
      largest = Math.max(largest, wordsIn(cells[hole] as number))
      before = hole
    }
    if (hole === 0) cells[sheet + LARGEST] = largest
    else {
      cells[before + NEXT] = 0
      cells[(cells[sheet + LAST_HOLE] as number) + NEXT] = first
      cells[sheet + LAST_HOLE] = before
      cells[sheet + HOLE] = hole
    }
    return hole
  }

  #file(page: number, words: number): void {
    this.#roomy.enter(page, -words | 0, 0)
  }

  /** For a sheet without a page. */
  #unpark(sheet: number, most: number): void {
    const origin = this.#words.load(SWEEPS)
    for (let left = most; left > 0; left--) {
      const page = this.#parked.best(0, origin)
      if (page === NO_PAGE) break
      this.#cells[sheet + PAGE] = page
      this.#parked.remove(page)
      this.refile(page << this.#plan.pageShift)
    }
    this.#cells[sheet + PAGE] = NO_PAGE
  }

  #open(record: number, page: number, tournament: Tournament): boolean {
    const sheet = this.sheets.sheetOf(record)
    this.#cells[sheet + PAGE] = page
    tournament.remove(page)
    if (!this.#words.compareAndSet(this.#plan.owners + page, 0, record)) {
      this.#cells[sheet + PAGE] = NO_PAGE
      return false
    }
    this.#lastPage = page
    if (tournament !== this.#roomy) this.#roomy.remove(page)
    this.keeper?.opening(sheet, page)
    let found = this.#survey(sheet, page)
    if (this.keeper?.reviewsAgain(sheet, this.#spareWords)) found = this.#survey(sheet, page)
    const sweep = (this.#words.add(SWEEPS, 1) + 1) | 0
    this.#words.store(this.#plan.swept + page, sweep)
    this.store.fenceAll()
    this.sheets.gatherPins(record, this.#pins)
    this.#cells[sheet + SWEEP] = sweep
    this.#makeHoles(sheet, found)
    return true
  }

  /** Lists the holes and the dead records, and returns how many there are. */
  #survey(sheet: number, page: number): number {
    const { pageShift, pageWords, freed } = this.#plan
    const start = page << pageShift
    const words = this.#words
    const { keeper } = this
    words.store(freed + page, 0)
    if (words.load(start) === 0) this.#cells[start] = stateOf(pageWords, 0, 0)
    let found = 0
    this.#spareWords = 0
    for (let at = start; at < start + pageWords;) {
      const state = words.load(at)
      const isLive = (state & DEAD) === 0 && (state & (HEAD | TAIL)) !== 0
      if (!isLive || (state & HEAD && keeper?.review(sheet, at, state))) {
        this.#spare[found++] = at
        this.#spareWords += wordsIn(state)
      }
      at += wordsIn(state)
    }
    return found
  }

  #makeHoles(sheet: number, found: number): void {
    const cells = this.#cells
    const pins = this.#pins
    let [hole, end, room, pinned] = [0, 0, 0, 0]
    cells[sheet + HOLE] = 0
    for (let index = 0; index < found; index++) {
      const at = this.#spare[index] as number
      // A writer that has it pinned may still be flagging it.
      const state = pins.length > 0 ? this.#words.load(at) : (cells[at] as number)
      const words = wordsIn(state)
      if (
        pins.length > 0 &&
        state & DEAD &&
        pins.includes(state & TAIL ? (cells[at + TAIL_HEAD] as number) + WITH_TAILS : at)
      ) {
        pinned += words
        continue
      }
      if (at !== end) {
        cells[hole === 0 ? sheet + HOLE : hole + NEXT] = at
        hole = at
      }
      end = at + words
      room += words
      cells[hole] = stateOf(end - hole, 0, 0)
    }
    if (hole !== 0) cells[hole + NEXT] = 0
    cells[sheet + LAST_HOLE] = hole
    cells[sheet + ROOM] = room
    cells[sheet + LARGEST] = room
    cells[sheet + PINNED] = pinned
  }
}
