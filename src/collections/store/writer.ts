/**
 * Changes to the chains of a store. Each bucket leads to a chain of entries, which is a list as Harris (2001) describes it.
 * A new key is linked at the end. An entry goes in two steps: its own link is marked, and then the link to it is made to skip it.
 * To replace it, the marked link leads to the new entry. A change takes effect when a link to an entry changes, and any writer that
 * meets a marked link takes the second step itself. So nobody waits for anybody, and a removal needs no room.
 *
 * Why it is right under the ECMAScript memory model. All accesses to links, pins and states are sequentially consistent. A writer
 * pins an entry, and then loads the link to it again (Michael, 2004). If that is unchanged, the entry is flagged as dead only later,
 * and a sweep looks at the pins only after it has seen that flag. So the sweep either finds the pin, or reads a later store of that
 * writer, and then all that the writer did to the entry happens before its room is written. No compare-exchange can therefore mistake
 * a new entry for an old one at the same address, and the links need no versions that could wrap. An entry's plain writes come before
 * the compare-exchange that links it.
 *
 * Death. The journal names the draft and the old entry, and a dead thread's record keeps both pinned. A draft is safe without a pin
 * as long as it lies in the sheet's page. So recovery can see which steps were taken, and each of the others can be taken twice.
 * Several threads may finish one removal, and the one whose record gets into the entry's state counts it.
 */

import type { IntegerPort } from '../../backend/port.js'
import { NO_RECORD } from '../../memory/holders.js'
import { giveBack } from '../../memory/scratch.js'
import { outOfRange } from '../../support/errors.js'
import {
  DEAD,
  FLAGS,
  HASH,
  HEAD,
  isCounted,
  LINK,
  LOADER,
  MARK,
  NEXT,
  NOTE,
  NOTE_SHIFT,
  noteIn,
  SPACE,
  SPLIT,
  TAIL,
  VALUELESS,
  wordsIn,
} from './format.js'
import type { Key } from './key.js'
import { Pages } from './pages.js'
import {
  CHANGING,
  COUNT,
  COUNT_BEFORE,
  DRAFT,
  DRAFT_PIN,
  FOUND_PIN,
  KEPT_PIN,
  OLD,
  Sheets,
  SIZE,
  SIZE_BEFORE,
  SWAPPING,
  WALK_PINS,
  WANTED,
} from './sheets.js'
import type { Store } from './store.js'

/** In place of an address: any entry but a loader's will do. */
const FIRST = -1

/** One call at a time: no code of the user's runs between `enter` and `leave`. */
export class Writer {
  readonly sheets: Sheets
  readonly pages: Pages
  record = NO_RECORD
  sheet = 0
  /** What the call has thrown, which it must note here before it leaves. */
  failure: unknown = undefined
  /** An entry that making room for the draft must not evict. */
  spared = 0
  hasReserved = false
  helper: Writer | undefined = undefined
  #isEntered = false
  readonly #words: IntegerPort<number>
  readonly #cells: Int32Array
  /** What the last search has found, for `swap`: the link to the entry or the end of the chain, and the entry's own link and state. */
  #link = 0
  #next = 0
  #state = 0
  #draftSize = 0

  /** A helper works within the calls of another writer, under a record of its own. */
  constructor(
    readonly store: Store,
    readonly isHelper = false,
  ) {
    this.sheets = new Sheets(store)
    this.pages = new Pages(store, this.sheets)
    this.#words = store.words
    this.#cells = store.cells
  }

  /** False if all records are taken, or if this is asked within a call. */
  tryEnter(): boolean {
    if (this.#isEntered) return false
    if (this.record === NO_RECORD || !this.sheets.retake(this.record))
      this.use(this.sheets.claim(1, this.store.plan.recordsEach))
    this.#isEntered = this.record !== NO_RECORD
    return this.#isEntered
  }

  tryEnterAs(record: number): boolean {
    if (this.#isEntered) this.#leaveLate()
    this.use(record)
    this.#isEntered = this.sheets.retake(record)
    return this.#isEntered
  }

  /** For a record that this thread has taken. */
  use(record: number): void {
    this.record = record
    this.sheet = this.sheets.sheetOf(record)
  }

  enter(): void {
    if (this.#isEntered) this.#leaveLate()
    if (this.tryEnter()) return
    const { kind, records, recordsEach } = this.store.plan
    const cause = `${records / recordsEach} threads are in the middle of changing this ${kind}, which is as many as it can record`
    outOfRange(`${cause}. Recover those that have ended.`, 'ERR_COUNT_OVERFLOW')
  }

  /** It frees a draft that was not linked. */
  leave(): void {
    if (this.failure !== undefined) this.#mend()
    if (this.#cells[this.sheet + DRAFT] !== 0) this.discard()
    if (this.#cells[this.sheet + FOUND_PIN] !== 0 || this.#cells[this.sheet + KEPT_PIN] !== 0) this.dropPins()
    if (this.hasReserved) this.#words.store(this.sheet + WANTED, 0)
    this.hasReserved = false
    this.sheets.leave(this.record)
    this.#isEntered = false
  }

  /** The walk's pins are not cleared after each call, so one may have come to name another entry. */
  dropPins(): void {
    for (let pin = this.sheet + WALK_PINS; pin <= this.sheet + KEPT_PIN; pin++)
      if (this.#cells[pin] !== 0) this.#words.store(pin, 0)
  }

  /** The key's entry, pinned, or 0. */
  seek(key: Key): number {
    return this.#search(key.hash, key, 0)
  }

  /** For what the last search has found, before a change that depends on its being alive. */
  keep(entry: number): void {
    this.#words.store(this.sheet + KEPT_PIN, entry)
  }

  /** It leaves the entries of loaders, whose turns may be newer. */
  emptyChain(bucket: number): void {
    const head = this.store.plan.heads + bucket
    for (let entry; (entry = this.#searchFrom(head, 0, undefined, FIRST)) !== 0;) this.swap(entry, 0)
  }

  /** Pins the entry if it is. Its head must lie in a page of this thread's. */
  isLinked(entry: number): boolean {
    return this.#search(this.#cells[entry + HASH] as number, undefined, entry) !== 0
  }

  /** Puts the draft, or nothing for 0, in the place of an entry in a page that this thread is sweeping. False if that was not linked. */
  replace(entry: number, draft: number): boolean {
    let done = false
    this.pages.reviewed = entry
    while (!done && this.isLinked(entry)) done = this.swap(entry, draft)
    this.pages.reviewed = 0
    return done
  }

  /** Puts the draft in the place of what the last search has found. Either may be 0. False if that has changed since. */
  swap(old: number, draft: number): boolean {
    const cells = this.#cells
    const { sheet } = this
    const count = cells[sheet + COUNT] as number
    cells[sheet + OLD] = old
    cells[sheet + COUNT_BEFORE] = count
    cells[sheet + SIZE_BEFORE] = cells[sheet + SIZE] as number
    cells[sheet + SWAPPING] = 1
    const oldHash = old === 0 ? VALUELESS : (cells[old + HASH] as number)
    const resizes = draft === 0 || this.#draftSize === 0 || (oldHash & VALUELESS) !== 0
    if (resizes) this.#words.store(sheet + COUNT, count | CHANGING)
    const done = old === 0 ? this.#append(draft) : this.#replace(old, draft)
    const gained = done && draft !== 0 ? this.#draftSize : 0
    this.#tally(gained, done && old !== 0 ? this.#retire(old, this.#state) : 0, resizes)
    if (done && draft !== 0) this.#endDraft()
    if (done && old !== 0 && oldHash & VALUELESS) this.store.signalOf(oldHash).notify()
    return done
  }

  /** Called before anything is written to a new entry. `words` is what it would take in one piece. */
  startDraft(entry: number, hash: number, words: number): void {
    this.#cells[this.sheet + DRAFT] = entry
    this.#draftSize = isCounted(hash) ? words >>> 1 : 0
  }

  /** In pairs of words, or 0 if it is not a user's value. */
  get draftSize(): number {
    return this.#draftSize
  }

  /** Frees the draft. */
  discard(): void {
    const draft = this.#cells[this.sheet + DRAFT] as number
    const state = this.#words.load(draft)
    if (state & HEAD) this.#retire(draft, state)
    this.#endDraft()
  }

  /** Finishes or undoes what a dead thread was doing. Returns whether it was in a call. */
  recover(deadThread: number): boolean {
    if (this.#isEntered) this.#leaveLate()
    const own = this.record
    try {
      return this.sheets.recover(deadThread, (record) => {
        this.use(record)
        this.#words.store(this.sheet + WANTED, 0)
        this.#finish()
        this.pages.recover(record)
        this.dropPins()
      })
    } finally {
      this.use(own)
    }
  }

  /** Our own errors come between steps. Any other, such as an overflow of the stack, may have cut one, as a death does. */
  #mend(): void {
    if (!(this.failure as { code?: string } | null)?.code) {
      this.#finish()
      this.pages.recover(this.record)
      if (!this.isHelper) this.#returnBorrowed()
    }
    this.failure = undefined
  }

  /** A call takes other records for a moment, to move their pages. No other call of this thread can be under way. */
  #returnBorrowed(): void {
    const { helper, sheets } = this
    if (helper && helper.#isEntered) helper.#leaveLate()
    for (let record = sheets.highest; record > 0; record--) {
      if (record === this.record || !sheets.isOwn(record)) continue
      this.pages.recover(record)
      sheets.leave(record)
    }
  }

  /** For an earlier call that had no stack left to do it. */
  #leaveLate(): void {
    this.failure ??= null
    this.leave()
  }

  #search(hash: number, key: Key | undefined, address: number): number {
    return this.#searchFrom(this.store.plan.heads + this.store.bucketOf(hash), hash, key, address)
  }

  /** Looks for a key, or for an address. On its way it unlinks the entries that are marked. */
  #searchFrom(head: number, hash: number, key: Key | undefined, address: number): number {
    const words = this.#words
    let link = head
    let pin = 0
    let entry = words.load(head)
    while (entry !== 0) {
      words.store(this.sheet + WALK_PINS + pin, entry)
      // The entry may have been freed before the pin was there.
      const isLinked = words.load(link) === entry
      const next = isLinked ? words.load(entry + LINK) : 0
      if (isLinked && (next & MARK) === 0) {
        const own = (this.#cells[entry + HASH] as number) & ~FLAGS
        const mayBeIt = key ? own === hash : entry === address || (address === FIRST && (own & SPACE) !== LOADER)
        if (mayBeIt && !this.#keep(entry, next)) continue
        if (mayBeIt && (!key || this.#hasKey(entry, key))) {
          this.#next = next
          break
        }
        link = entry + LINK
        pin ^= 1
        entry = next
      } else if (isLinked && words.compareAndSet(link, entry, next - MARK)) entry = next - MARK
      else {
        link = head
        entry = words.load(head)
      }
    }
    this.#link = link
    return entry
  }

  /** Notes the state of a pinned entry, and pins any tails. False if its link has changed, so that they may have been freed. */
  #keep(entry: number, next: number): boolean {
    this.#state = this.#words.load(entry)
    if ((this.#state & SPLIT) === 0) return true
    this.#words.store(this.sheet + FOUND_PIN, entry)
    return this.#words.load(entry + LINK) === next
  }

  #hasKey(entry: number, key: Key): boolean {
    const cells = this.#cells
    const state = this.#state
    const payload = this.store.payloadOf(entry, state)
    if (payload + key.count <= entry + wordsIn(state)) return key.isAt(cells, payload)
    if (this.store.payloadBytes(entry, state) < 4 * key.count) return false
    const copy = this.store.copyPayload(entry, state, 4 * key.count)
    const same = key.isAt(copy.ints, 0)
    giveBack(copy)
    return same
  }

  #append(draft: number): boolean {
    const bucket = this.#link - this.store.plan.heads
    if (bucket >= 0) this.store.noteUse(bucket)
    this.#cells[draft + LINK] = 0
    return this.#words.compareAndSet(this.#link, 0, draft)
  }

  #replace(old: number, draft: number): boolean {
    const words = this.#words
    const successor = draft || this.#next
    if (draft !== 0) this.#cells[draft + LINK] = this.#next
    if (!words.compareAndSet(old + LINK, this.#next, successor | MARK)) return false
    if (!words.compareAndSet(this.#link, old, successor)) this.#unlink(old)
    return true
  }

  /** For a marked entry. A search that reaches the end of its chain has unlinked it, unless another had. */
  #unlink(entry: number): void {
    this.#words.store(this.sheet + KEPT_PIN, entry)
    this.#search(this.#cells[entry + HASH] as number, undefined, 0)
  }

  /** Flags a pinned entry that is not linked as dead. Returns its size if this record is the one to count it, or else 0. */
  #retire(entry: number, seen: number): number {
    const words = this.#words
    let state = seen
    if (state & SPLIT) this.#retireTails(this.store.firstTail(entry, state))
    while ((state & DEAD) === 0) {
      const dead = (state & ~NOTE) | DEAD | (this.record << NOTE_SHIFT)
      const found = words.compareExchange(entry, state, dead)
      state = found === state ? dead : found
    }
    this.pages.free(entry, wordsIn(state))
    return noteIn(state) === this.record ? this.#sizeOf(entry, state) : 0
  }

  #retireTails(first: number): void {
    // The last may still be a hole, if its writer has died.
    for (let tail = first; tail !== 0 && this.#words.load(tail) & TAIL; tail = this.#cells[tail + NEXT] as number) {
      this.pages.free(tail, wordsIn(this.#words.or(tail, DEAD)))
    }
  }

  /** Ends a swap. Either size may be 0. */
  #tally(gained: number, lost: number, resizes: boolean): void {
    const cells = this.#cells
    const { sheet } = this
    const growth = Math.min(gained, 1) - Math.min(lost, 1)
    if (gained !== lost) this.#words.store(sheet + SIZE, ((cells[sheet + SIZE_BEFORE] as number) + gained - lost) | 0)
    if (resizes || growth !== 0)
      this.#words.store(sheet + COUNT, ((cells[sheet + COUNT_BEFORE] as number) + 2 * growth) | 0)
    cells[sheet + SWAPPING] = 0
  }

  /** What is not a user's value counts as nothing. */
  #sizeOf(entry: number, state: number): number {
    return isCounted(this.#cells[entry + HASH] as number) ? this.store.sizeOf(entry, state) : 0
  }

  #endDraft(): void {
    const { sheet } = this
    this.#cells[sheet + DRAFT] = 0
    if (this.#cells[sheet + DRAFT_PIN] !== 0) this.#words.store(sheet + DRAFT_PIN, 0)
  }

  #isMarked(entry: number): boolean {
    return (this.#words.load(entry + LINK) & MARK) !== 0
  }

  #finish(): void {
    const cells = this.#cells
    const { sheet } = this
    const draft = cells[sheet + DRAFT] as number
    const old = cells[sheet + SWAPPING] ? (cells[sheet + OLD] as number) : 0
    // First, since a search uses the pins that it may still depend on.
    if (old !== 0) this.#words.store(sheet + KEPT_PIN, old)
    const isRemoved = old !== 0 && this.#isMarked(old)
    if (isRemoved) this.#unlink(old)
    // In this order, since a linked entry is marked before it leaves its chain.
    const isLinked =
      draft !== 0 &&
      (this.#words.load(draft) & HEAD) !== 0 &&
      (this.#search(cells[draft + HASH] as number, undefined, draft) !== 0 || this.#isMarked(draft))
    if (cells[sheet + SWAPPING]) {
      const gained = isLinked ? this.#sizeOf(draft, this.#words.load(draft)) : 0
      this.#tally(gained, isRemoved ? this.#retire(old, this.#words.load(old)) : 0, true)
    }
    if (isLinked) this.#endDraft()
    else if (draft !== 0) this.discard()
  }
}
