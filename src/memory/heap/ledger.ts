/**
 * What each thread has of a recoverable heap. It is a table of `Holders` whose records stand for sheets of entries. An entry is an
 * address with a state in its low bits, and the place of its layout in `texts.ts`. A thread takes sheets as it needs them, and
 * gives each up when it is empty, so one that ends with nothing listed leaves nothing.
 *
 * An entry changes by one plain write, and never claims more than its thread has: it is written after a count is taken, and erased
 * before one is given up. So recovery frees nothing twice, and a death between the two leaks that count. `terminate()` takes effect
 * only where a loop turns or a function begins, so the methods here use the engine's own `Atomics`, and have neither between
 * the two. That makes the leak rare, and nothing else depends on it.
 *
 * Why it is right under the ECMAScript memory model. Only the holder of a sheet's record touches the sheet, and `holders.ts` orders
 * each holder after the one before.
 */

import { threadIn } from '../../backend/port.js'
import type { Primitives } from '../../backend/primitives.js'
import { JAVASCRIPTCORE, SPIDERMONKEY } from '../../platform/engine.js'
import { warn } from '../../platform/warn.js'
import { alignUp } from '../../support/align.js'
import { BoundedCache, cached } from '../../support/cache.js'
import { forEachSurely } from '../../support/cleanup.js'
import { fail } from '../../support/errors.js'
import { Holders, holdersBytes, MOST_HOLDERS, NO_RECORD } from '../holders.js'
import { idOf } from '../identity.js'
import type { Region } from '../region.js'
import { GRANULE } from './geometry.js'
import { Texts, TEXTS_BYTES } from './texts.js'

/** Stands for a count or a block that is not recorded. */
export const NO_ENTRY = 0

/** The states of an entry. With these two the address is a block's, and `recoverable-allocator.ts` explains them. */
export const OWNED = 1
export const IN_HAND = 2
/** With these it is a value's, and `arc/block.ts` explains them. */
export const HOLDS_STRONG = 3
export const HOLDS_WEAK = 4
export const LAST = 5
export const REMAINS = 6
export const DYING = 7

/** An entry of a dead thread. */
export interface Listing {
  readonly entry: number
  readonly state: number
  readonly address: number
  /** For a value, the description of its layout. */
  readonly layout: string
  /** The thread that wrote it. That is not the one being recovered if that one died while it recovered this. */
  readonly author: number
}

/** Gives back what an entry on a value stands for. It may throw before it has changed anything, which keeps the entry. */
export type Settle = (listing: Listing) => void

const ENTRY_BYTES = 8
const SHEET_ENTRIES = 32
const SHEET_BYTES = ENTRY_BYTES * SHEET_ENTRIES
const ALL_VACANT = -1
/** The word of a record in which a thread signs its sheet, before it writes any entry there. */
const AUTHOR = 1

/** One entry for each granule, within bounds, and some more for the calls that are under way. */
const sheetsFor = (pages: number): number =>
  alignUp(Math.min(Math.max(pages, 0x800), 0x40000), MOST_HOLDERS) + MOST_HOLDERS

export const ledgerBytes = (pages: number): number =>
  sheetsFor(pages) * SHEET_BYTES + holdersBytes(sheetsFor(pages)) + TEXTS_BYTES

class Sheet {
  /** A bit for each entry. */
  vacant = ALL_VACANT

  /** `start` counts bytes, and `signature`, the place of its AUTHOR, words. */
  constructor(
    readonly record: number,
    readonly start: number,
    readonly signature: number,
  ) {}
}

/** The sheets that this thread has. It may have several of these for one heap, which only wastes the rest of a sheet. */
class OwnSheets {
  /** While it is empty its record is free, and is the first to be tried again. */
  current: Sheet | undefined = undefined
  readonly byRecord = new Map<number, Sheet>()
  /** Those besides the current one that have room. */
  readonly roomy = new Set<Sheet>()
  /** Records that it has left, which are tried before a search. */
  readonly left: number[] = []
  /** Where a search for a free record starts. */
  next = 1
}

/** By the memory's id, since a thread may have many regions for one heap. */
const ownSheets = /* @__PURE__ */ new BoundedCache<string, OwnSheets>(64)

/**
 * Stands for the number that a call is to store, and empties an entry as it is turned into that number. V8 can stop a thread where
 * one of its own functions begins, so a write before the call would leak the count in several of 100 kills of a tight loop. In
 * JavaScriptCore this does not help, since it stops a thread after the conversion too. So other engines get the write.
 */
class Erasing {
  #entry = NO_ENTRY
  #value = 0

  constructor(readonly words: Int32Array) {}

  before(entry: number, value: number): number {
    this.#entry = entry
    this.#value = value
    return this as unknown as number
  }

  [Symbol.toPrimitive](): number {
    this.words[this.#entry >>> 2] = 0
    return this.#value
  }
}

const FULL =
  'This recoverable heap cannot record any more references or layouts. Release some references, recover the threads that have ' +
  'ended, or use fewer layouts in one heap'

export class Ledger {
  readonly texts: Texts
  readonly #holders: Holders
  readonly #primitives: Primitives
  /** A write to it is no call, as one to a `DataView` is. */
  readonly #words: Int32Array
  readonly #erasing: Erasing | undefined
  readonly #own: OwnSheets
  readonly #thread: number
  #warned = false

  /** `start` counts bytes. */
  constructor(
    region: Region,
    readonly start: number,
    pages: number,
  ) {
    const sheets = sheetsFor(pages)
    const table = start + sheets * SHEET_BYTES
    this.#holders = new Holders(region, table / 4, sheets)
    this.texts = new Texts(region, table + holdersBytes(sheets))
    this.#thread = threadIn(region)
    this.#primitives = region.primitives
    this.#words = region.elements(Int32Array, 0, (start + ledgerBytes(pages)) / 4)
    this.#erasing = JAVASCRIPTCORE || SPIDERMONKEY ? undefined : new Erasing(this.#words)
    this.#own = cached(ownSheets, idOf(region), () => new OwnSheets())
  }

  /** Whether a `lower` that fails leaves the count in no doubt meanwhile. */
  get mayGuess(): boolean {
    return this.#erasing !== undefined
  }

  /** An empty entry, or NO_ENTRY if there is none. `layout` is a place in `texts`. */
  reserve(layout = 0): number {
    const { current } = this.#own
    const sheet = current && this.#hasRoom(current) ? current : this.#nextSheet()
    if (!sheet) return NO_ENTRY
    if (sheet.vacant === ALL_VACANT) this.#words[sheet.signature] = this.#thread
    const bit = sheet.vacant & -sheet.vacant
    const entry = sheet.start + ENTRY_BYTES * (31 - Math.clz32(bit))
    sheet.vacant ^= bit
    this.#words[(entry >>> 2) + 1] = layout
    return entry
  }

  /** For a caller that got NO_ENTRY, and has changed nothing yet. */
  refuse(): never {
    return fail('ERR_OUT_OF_MEMORY', `${FULL}.`, RangeError)
  }

  /** For one that would lose something by refusing. */
  warnOfLoss(): void {
    if (!this.#warned) warn(`${FULL}. What this thread gets meanwhile cannot be recovered.`)
    this.#warned = true
  }

  /** A small number that is this entry's alone, and never 0. */
  numberOf(entry: number): number {
    return 1 + (entry - this.start) / ENTRY_BYTES
  }

  /** `content` is an address plus a state. */
  write(entry: number, content: number): void {
    if (entry !== NO_ENTRY) this.#words[entry >>> 2] = content
  }

  /** For something that passes from one entry to another. */
  writeBoth(from: number, left: number, to: number, content: number): void {
    if (from !== NO_ENTRY) this.#words[from >>> 2] = left
    this.#words[to >>> 2] = content
  }

  /** Empties an entry, and ends its use. */
  erase(entry: number): void {
    if (entry === NO_ENTRY) return
    this.#words[entry >>> 2] = 0
    const own = this.#own
    const { current } = own
    const isCurrent = current && entry >= current.start && entry < current.start + SHEET_BYTES
    const sheet = isCurrent ? current : own.byRecord.get(1 + Math.floor((entry - this.start) / SHEET_BYTES))
    // A dead thread's sheet is freed whole.
    if (!sheet || sheet.vacant === ALL_VACANT) return
    sheet.vacant |= 1 << ((entry - sheet.start) / ENTRY_BYTES)
    if (sheet.vacant === ALL_VACANT) this.#holders.leave(sheet.record)
    if (isCurrent) return
    if (sheet.vacant === ALL_VACANT) this.#forget(sheet)
    else own.roomy.add(sheet)
  }

  /** Adds one to the count in word `at` if it is `seen`, and then writes the entry. Returns the count that it found. */
  raise(at: number, seen: number, entry: number, content: number): number {
    const found = this.#primitives.compareExchange(this.#words, at, seen, (seen + 1) | 0)
    if (found === seen) this.#words[entry >>> 2] = content
    return found
  }

  /** Writes `during` to the entry, and takes one off the count if it is `seen`. If it is not, the entry gets `held` back. */
  lower(at: number, seen: number, entry: number, during: number, held: number): number {
    const words = this.#words
    const count = (seen - 1) | 0
    const operand = during === 0 ? this.#erasing?.before(entry, count) : undefined
    if (operand === undefined) words[entry >>> 2] = during
    const found = this.#primitives.compareExchange(words, at, seen, operand ?? count)
    if (found !== seen) words[entry >>> 2] = held
    return found
  }

  /** Moves a count from an entry to a field or a message, which says so by having `value` at `at`. */
  moveOut(entry: number, data: DataView, at: number, value: number): void {
    const operand = this.#erasing?.before(entry, value)
    if (operand === undefined) this.#words[entry >>> 2] = 0
    data.setUint32(at, operand ?? value, true)
    this.erase(entry)
  }

  /** The reverse. */
  moveIn(entry: number, content: number, data: DataView, at: number, value: number): void {
    data.setUint32(at, value, true)
    this.#words[entry >>> 2] = content
  }

  /** Has `settle` work on each entry of a dead thread in its place, and returns whether there was any. Those that it leaves stay that thread's. */
  recover(deadThread: number, settle: Settle): boolean {
    return this.#holders.recover(
      deadThread,
      (record) =>
        forEachSurely(this.#listedIn(record), (entry) => {
          const content = this.#read(entry)
          const state = content % GRANULE
          const layout = state > IN_HAND ? this.texts.at(this.#read(entry + 4)) : ''
          const author = this.#words[this.#holders.wordOf(record) + AUTHOR] as number
          settle({ entry, state, address: content - state, layout, author })
        }),
      (record) => this.#listedIn(record).length > 0,
    )
  }

  #read(at: number): number {
    return (this.#words[at >>> 2] as number) >>> 0
  }

  #startOf(record: number): number {
    return this.start + (record - 1) * SHEET_BYTES
  }

  #listedIn(record: number): number[] {
    const entries = Array.from({ length: SHEET_ENTRIES }, (_, index) => this.#startOf(record) + index * ENTRY_BYTES)
    return entries.filter((entry) => this.#read(entry) !== 0)
  }

  #hasRoom({ vacant, record }: Sheet): boolean {
    return vacant === ALL_VACANT ? this.#holders.retake(record) : vacant !== 0
  }

  #nextSheet(): Sheet | undefined {
    const own = this.#own
    if (own.current?.vacant === ALL_VACANT) this.#forget(own.current)
    const roomy = own.roomy.size > 0 ? own.roomy.values().next().value : undefined
    if (roomy) own.roomy.delete(roomy)
    own.current = roomy ?? this.#takeSheet()
    return own.current
  }

  #takeSheet(): Sheet | undefined {
    const own = this.#own
    const record = this.#takeRecord()
    if (record === NO_RECORD) return undefined
    const sheet = new Sheet(record, this.#startOf(record), this.#holders.wordOf(record) + AUTHOR)
    own.byRecord.set(record, sheet)
    return sheet
  }

  #takeRecord(): number {
    const own = this.#own
    for (let left = own.left.pop(); left !== undefined; left = own.left.pop())
      if (this.#holders.retake(left)) return left
    const record = this.#holders.claim(own.next)
    if (record !== NO_RECORD) own.next = record
    return record
  }

  #forget(sheet: Sheet): void {
    const own = this.#own
    own.roomy.delete(sheet)
    own.byRecord.delete(sheet.record)
    own.left.push(sheet.record)
  }
}
