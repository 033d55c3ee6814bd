/**
 * Which thread holds which counted references into a recoverable heap. It lies behind the heap's pages, and has:
 * - sheets of entries, each sheet with a word for the thread that owns it. An entry is an address and the place of a text.
 * - those texts, which describe the values' layouts, so that any thread can run their destructors. They are only ever added.
 *
 * A thread writes an entry after it has taken its count, and erases it before it gives that up. So whatever a dead thread has
 * listed, it held, and at most the count of the operation that was cut is missing. Recovery takes a sheet over by a compare-exchange,
 * and erases before it releases too. If it dies, the sheet is recovered as its own.
 *
 * Why it is right under the ECMAScript memory model. Only a sheet's owner touches it, and owners follow each other through its word.
 * A dead owner's plain writes happen before its end, which the recovering thread has learnt of. A text is written before its place is
 * published.
 */

import { openI32 } from '../../backend/generated/integer-port-i32.js'
import { MAX } from '../../backend/operations.js'
import type { IntegerPort } from '../../backend/port.js'
import { threadId } from '../../platform/thread-id.js'
import { cached } from '../../support/cache.js'
import { forEachSurely } from '../../support/cleanup.js'
import { fail } from '../../support/errors.js'
import { idOf } from '../identity.js'
import type { Region } from '../region.js'
import { type Geometry, LEDGER_SHEETS } from './geometry.js'

const ENTRY_BYTES = 8
const SHEET_BYTES = 512
const MOST_TEXTS = 1024
const TEXT_BYTES = 0x80000

const sheetsFor = (pages: number): number => Math.min(Math.max(pages >> 1, 1024), 0x20000)
export const ledgerBytes = (pages: number): number =>
  sheetsFor(pages) * (4 + SHEET_BYTES) + 4 * (1 + MOST_TEXTS) + TEXT_BYTES

/** By the memory's id, since a thread may have several regions for one heap: the entries that this thread has spare. */
const spares = /* @__PURE__ */ new Map<string, number[]>()

function exhausted(what: string): never {
  return fail('ERR_OUT_OF_MEMORY', `This recoverable heap cannot record any more ${what}.`, RangeError)
}

export class Ledger {
  readonly #words: IntegerPort<number>
  readonly #data: DataView
  readonly #spare: number[]
  readonly #sheets: number
  /** In words: the owners, and the end of the texts with their places behind it. */
  readonly #owners: number
  readonly #index: number
  /** In bytes. */
  readonly #firstSheet: number
  readonly #texts: number
  #cursor = 0
  readonly #places = new Map<string, number>()

  constructor(region: Region, { end, pages }: Geometry) {
    this.#words = region.port(openI32)
    this.#data = region.reach()
    this.#spare = cached(spares, idOf(region), () => [])
    this.#sheets = sheetsFor(pages)
    this.#firstSheet = end
    this.#owners = (end + this.#sheets * SHEET_BYTES) / 4
    this.#index = this.#owners + this.#sheets
    this.#texts = 4 * (this.#index + 1 + MOST_TEXTS)
  }

  /** `address` may have flags in its low bits, and `text` comes from `placeOf`. Returns the entry. */
  list(address: number, text: number): number {
    if (this.#spare.length === 0) this.#takeSheet()
    const entry = this.#spare.pop() as number
    this.#data.setUint32(entry + 4, text, true)
    this.#data.setUint32(entry, address, true)
    return entry
  }

  erase(entry: number): void {
    this.#data.setUint32(entry, 0, true)
    this.#spare.push(entry)
  }

  placeOf(text: string): number {
    return cached(this.#places, text, () => this.#publish(text))
  }

  /** `prepare` may throw, which leaves the entry as it is. What it returns is called once the entry is erased. */
  recover(deadThread: number, prepare: (address: number, text: string) => () => void): boolean {
    let found = false
    const isDead = (sheet: number): boolean => Math.abs(this.#words.load(this.#owners + sheet)) === deadThread
    forEachSurely(this.#usedSheets().filter(isDead), (sheet) => {
      const at = this.#owners + sheet
      // Negative, so that it is told from this thread's own.
      if (![deadThread, -deadThread].some((id) => this.#words.compareAndSet(at, id, -threadId()))) return
      const listed = (): number[] => this.#entriesOf(sheet).filter((entry) => this.#data.getUint32(entry, true) !== 0)
      try {
        forEachSurely(listed(), (entry) => {
          const release = prepare(
            this.#data.getUint32(entry, true),
            this.#textAt(this.#data.getUint32(entry + 4, true)),
          )
          this.#data.setUint32(entry, 0, true)
          found = true
          release()
        })
      } finally {
        this.#words.store(at, listed().length > 0 ? deadThread : 0)
      }
    })
    return found
  }

  #usedSheets(): number[] {
    return Array.from({ length: this.#words.load(LEDGER_SHEETS) }, (_, sheet) => sheet)
  }

  #entriesOf(sheet: number): number[] {
    return Array.from(
      { length: SHEET_BYTES / ENTRY_BYTES },
      (_, index) => this.#firstSheet + sheet * SHEET_BYTES + index * ENTRY_BYTES,
    )
  }

  #takeSheet(): void {
    const words = this.#words
    for (let looked = 0; looked < this.#sheets; looked++) {
      const sheet = (this.#cursor + looked) % this.#sheets
      if (words.load(this.#owners + sheet) !== 0) continue
      words.modify(LEDGER_SHEETS, MAX, sheet + 1, 0)
      if (!words.compareAndSet(this.#owners + sheet, 0, threadId())) continue
      this.#cursor = sheet
      this.#spare.push(...this.#entriesOf(sheet))
      return
    }
    exhausted('references. Release some, and recover the threads that have ended')
  }

  #publish(text: string): number {
    const words = this.#words
    let own = 0
    for (let slot = this.#index + 1; slot <= this.#index + MOST_TEXTS; slot++) {
      if (words.load(slot) === 0) {
        own ||= this.#append(text)
        words.compareExchange(slot, 0, own | 0)
      }
      const place = words.load(slot) >>> 0
      if (this.#textAt(place) === text) return place
    }
    return exhausted('layouts. Use fewer in one heap')
  }

  #append(text: string): number {
    const size = 4 + 2 * text.length
    const start = this.#words.load(this.#index) + size > TEXT_BYTES ? TEXT_BYTES : this.#words.add(this.#index, size)
    if (start + size > TEXT_BYTES) exhausted('layouts. Use fewer in one heap')
    const place = this.#texts + start
    this.#data.setUint32(place, text.length, true)
    for (let index = 0; index < text.length; index++)
      this.#data.setUint16(place + 4 + 2 * index, text.charCodeAt(index), true)
    return place
  }

  #textAt(place: number): string {
    const length = this.#data.getUint32(place, true)
    return Array.from({ length }, (_, index) =>
      String.fromCharCode(this.#data.getUint16(place + 4 + 2 * index, true)),
    ).join('')
  }
}
