/**
 * A lock-free allocator. The heap is cut into pages, each with a bit in the `PageMap` and a 32-bit descriptor:
 * - 0: the page is free, or inside a block of several pages, or in the hands of one thread.
 * - a size class in the low four bits: the page holds small blocks of that size, and the other bits say which are taken.
 * - LARGE in the low four bits: a block of whole pages starts here, and the other bits count them.
 *
 * A descriptor is the whole state of its page, so a compare-exchange on it is right whatever happened since the load:
 * there is no ABA problem. A descriptor leaves 0 only by the thread that has claimed the page, and the thread whose
 * compare-exchange brings it back to 0 gives the pages back. Nothing else is shared: where to search next is each
 * thread's own guess.
 *
 * Small blocks fill the heap from the bottom and large ones from the top, so that the few small ones that live long do not
 * cut up the room that large ones have left.
 *
 * Why it is right under the ECMAScript memory model. Bytes pass from one user to the next through read-modify-writes on
 * the descriptor and then, if the page is given back, on the page map. Each synchronises with the one before it, so all
 * that the last user did happens before the next one's allocation returns.
 *
 * Death. Nobody waits for anybody. A thread killed between the page map and the descriptor leaves taken the pages that it
 * was allocating or freeing, and nothing else. `recoverable-allocator.ts` changes the steps that claim, so that it can give those back.
 */

import { MAX } from '../../backend/operations.js'
import type { IntegerPort } from '../../backend/port.js'
import { zeroBytes } from '../bytes.js'
import type { Region } from '../region.js'
import { type Geometry, GRANULE, HIGH_FRONTIER, LOW_FRONTIER, PAGE_BYTES } from './geometry.js'
import { NONE, PageMap } from './page-map.js'
import {
  countBits,
  FIRST_SLOT,
  KIND,
  LARGE,
  MOST_SMALL,
  SearchCursor,
  SizeClass,
  SIZES,
  slotAt,
  slotOf,
} from './size-class.js'

/** How many pages lie between this descriptor and the next that can matter. */
const pagesOf = (descriptor: number): number => ((descriptor & KIND) === LARGE ? descriptor >>> FIRST_SLOT : 1)

/** What a step that claims may return: it lost a race, and must look again. No slot has this bit, and no page this number. */
export const AGAIN = -2
/** Or it has the pages. */
export const CLAIMED = -3

export class Allocator {
  readonly map: PageMap
  readonly classes = SIZES.map((size, index) => new SizeClass(index + 1, size))
  /** The smallest class for each number of granules. */
  readonly fitting = Array.from({ length: MOST_SMALL / GRANULE + 1 }, (_, granules) =>
    this.classes.find(({ size }) => size >= granules * GRANULE),
  )
  /** Where to look for runs of pages. That of the large blocks counts from the top. */
  readonly lowCursor = new SearchCursor(32)
  readonly highCursor = new SearchCursor(32)
  /** A block of more pages than this is large. */
  readonly mostLow: number
  /** The class that this thread last allocated from. */
  recent = this.classes[0] as SizeClass

  constructor(
    readonly region: Region,
    readonly words: IntegerPort<number>,
    readonly geometry: Geometry,
  ) {
    this.map = new PageMap(this.words, geometry.pageMap, geometry.pages)
    this.mostLow = Math.max(geometry.pages >> 10, Math.min(geometry.pages >> 6, 32), 1)
  }

  /** The address of a new block, or 0 if there is no room. */
  allocate(byteLength: number, alignment: number, zeroed: boolean): number {
    // Each class that a multiple of the alignment falls into is itself a multiple of it.
    const rounded = byteLength <= MOST_SMALL ? ((byteLength || 1) + alignment - 1) & -alignment : byteLength
    const sizeClass = rounded <= MOST_SMALL ? this.fitting[(rounded + GRANULE - 1) >> 4] : undefined
    if (!sizeClass) return this.#allocateRun(byteLength, alignment, zeroed)
    const address = this.allocateSmall(sizeClass)
    if (address !== 0 && zeroed) {
      // Whole granules, in a loop short enough to be inlined.
      const data = this.region.reach()
      for (let at = address; at < address + byteLength; at += GRANULE) {
        data.setFloat64(at, 0, true)
        data.setFloat64(at + 8, 0, true)
      }
    }
    return address
  }

  /** False, with nothing changed, if no block starts there. */
  free(address: number): boolean {
    const page = this.pageOf(address)
    const recent = this.recent
    if (page === recent.page) {
      const { seen } = recent
      const bit = slotAt(address, recent) & seen
      if (bit !== 0 && this.words.compareAndSet(recent.at, seen, seen ^ bit)) {
        recent.seen = seen ^ bit
        return true
      }
    }
    return page !== NONE && this.#freeIn(page, address)
  }

  #freeIn(page: number, address: number): boolean {
    const at = this.descriptorOf(page)
    for (;;) {
      const seen = this.words.load(at)
      const bits = this.#bitsOf(address, seen)
      if (bits === 0) return false
      const kind = seen & KIND
      const sizeClass = kind === LARGE ? undefined : this.classes[kind - 1]
      // This thread keeps its current page even when it is empty, or each pair of calls would take and return it.
      const current = page === sizeClass?.page
      const next = (seen & ~bits) === kind && !current ? 0 : seen & ~bits
      if (next === 0) {
        if (this.vacate(page, page + pagesOf(seen), seen)) return true
      } else if (this.words.compareAndSet(at, seen, next)) {
        if (current) sizeClass.seen = next
        else if (sizeClass?.prefers(next)) sizeClass.moveTo(page, at, next)
        return true
      }
    }
  }

  /** Gives pages back, unless the first one's descriptor is no longer `seen`. */
  protected vacate(first: number, end: number, seen: number): boolean {
    if (!this.words.compareAndSet(this.descriptorOf(first), seen, 0)) return false
    this.map.release(first, end)
    return true
  }

  isBlock(address: number): boolean {
    const page = this.pageOf(address)
    return page !== NONE && this.#bitsOf(address, this.words.load(this.descriptorOf(page))) !== 0
  }

  /** For a block that the caller holds. */
  sizeOf(address: number): number {
    const descriptor = this.words.load(this.descriptorOf(this.pageOf(address)))
    return this.classes[(descriptor & KIND) - 1]?.size ?? (descriptor >>> FIRST_SLOT) * PAGE_BYTES
  }

  touchedBytes(): number {
    return (this.words.load(LOW_FRONTIER) + this.words.load(HIGH_FRONTIER)) * PAGE_BYTES
  }

  /** Visits each block. Pages that are taken but belong to no block are visited with address 0. */
  forEach(visit: (address: number, byteLength: number) => void): void {
    for (let page = this.map.next(0, true); page < this.geometry.pages;) {
      const seen = this.words.load(this.descriptorOf(page))
      const sizeClass = this.classes[(seen & KIND) - 1]
      const count = pagesOf(seen)
      if (!sizeClass) visit((seen & KIND) === LARGE ? this.addressOf(page) : 0, count * PAGE_BYTES)
      else {
        for (let rest = seen & ~KIND; rest; rest &= rest - 1) {
          visit(this.addressOf(page) + slotOf(rest & -rest) * sizeClass.size, sizeClass.size)
        }
      }
      page = this.map.next(page + count, true)
    }
  }

  protected allocateSmall(sizeClass: SizeClass): number {
    this.recent = sizeClass
    for (let { seen } = sizeClass; ;) {
      const vacant = (seen & KIND) === sizeClass.kind ? ~seen & sizeClass.slots : 0
      if (vacant === 0) return this.findSmall(sizeClass, sizeClass.start())
      const bit = vacant & -vacant
      const found = this.words.compareExchange(sizeClass.at, seen, seen | bit)
      if (found === seen) {
        sizeClass.seen = seen | bit
        return this.addressOf(sizeClass.page) + slotOf(bit) * sizeClass.size
      }
      // Another thread allocates from this page too. Moving on lets both run at full speed.
      if (found & ~seen) return this.findSmall(sizeClass, sizeClass.page + 1)
      seen = found
    }
  }

  protected findSmall(sizeClass: SizeClass, from: number): number {
    const address = this.#scanSmall(sizeClass, from)
    if (address !== 0) return address
    this.#sweep()
    return this.#scanSmall(sizeClass, 0)
  }

  #scanSmall(sizeClass: SizeClass, from: number): number {
    const { kind, slots, size } = sizeClass
    for (let page = from; page < this.geometry.pages;) {
      const seen = this.words.load(this.descriptorOf(page))
      const bit = seen === 0 || ((seen & KIND) === kind && ~seen & slots) ? this.takeIn(sizeClass, page, seen) : 0
      if (bit !== 0) {
        sizeClass.found(page + 1, countBits(~seen & slots) / countBits(slots))
        return this.addressOf(page) + slotOf(bit) * size
      }
      page += pagesOf(seen)
    }
    return 0
  }

  /** Takes a slot in this page, and goes on there from now. Returns its bit, or 0 if the page has none to give. */
  protected takeIn(sizeClass: SizeClass, page: number, guess: number): number {
    const at = this.descriptorOf(page)
    for (let seen = guess; seen === 0 || (seen & KIND) === sizeClass.kind; seen = this.words.load(at)) {
      const bit = this.takeSlot(sizeClass, page, seen)
      if (bit === AGAIN) continue
      if (bit !== 0) sizeClass.moveTo(page, at, seen | sizeClass.kind | bit)
      return bit
    }
    return 0
  }

  /** One try on a page that was free or of this class: the slot's bit, 0 or AGAIN. */
  protected takeSlot({ kind, slots }: SizeClass, page: number, seen: number): number {
    const vacant = ~seen & slots
    const bit = vacant & -vacant
    if (bit === 0) return 0
    if (seen !== 0) return this.words.compareAndSet(this.descriptorOf(page), seen, seen | bit) ? bit : AGAIN
    if (!this.map.claim(page, page + 1)) return 0
    this.openPage(page, kind | bit)
    return bit
  }

  /** For a page that this thread has claimed. */
  protected openPage(page: number, descriptor: number): void {
    this.#advance(LOW_FRONTIER, page + 1)
    this.words.store(this.descriptorOf(page), descriptor)
  }

  #allocateRun(byteLength: number, alignment: number, zeroed: boolean): number {
    const count = Math.ceil((byteLength || 1) / PAGE_BYTES)
    const step = Math.ceil(alignment / PAGE_BYTES)
    if (count > this.geometry.pages) return 0
    const high = count > this.mostLow
    const cursor = high ? this.highCursor : this.lowCursor
    let page = this.#claimRun(high, cursor.start(), count, step)
    if (page === NONE) {
      this.#sweep()
      page = this.#claimRun(high, 0, count, step)
      if (page === NONE) return 0
    }
    const { pages } = this.geometry
    const end = page + count
    cursor.found(high ? pages - page : end, count)
    const firstFresh = high ? this.words.load(LOW_FRONTIER) : this.#advance(LOW_FRONTIER, end)
    const endOfFresh = pages - (high ? this.#advance(HIGH_FRONTIER, pages - page) : this.words.load(HIGH_FRONTIER))
    this.words.store(this.descriptorOf(page), (count << FIRST_SLOT) | LARGE)
    if (zeroed) {
      const below = Math.min(Math.max(firstFresh, page), end)
      this.#zero(page, below)
      this.#zero(Math.max(endOfFresh, below), end)
    }
    return this.addressOf(page)
  }

  #claimRun(high: boolean, from: number, count: number, step: number): number {
    for (let edge = high ? this.geometry.pages - from : from; ;) {
      const first = high ? this.map.findRunBelow(edge, count, step) : this.map.findRun(edge, count, step)
      const outcome = first === NONE ? CLAIMED : this.claimPages(first, first + count)
      if (outcome === CLAIMED) return first
      if (outcome !== AGAIN) edge = high ? outcome : outcome + 1
    }
  }

  /** One try on pages that the map showed free: CLAIMED, AGAIN, or a page to search past. */
  protected claimPages(first: number, end: number): number {
    return this.map.claim(first, end) ? CLAIMED : AGAIN
  }

  #zero(page: number, end: number): void {
    if (page < end) zeroBytes(this.region, this.addressOf(page), (end - page) * PAGE_BYTES)
  }

  /**
   * Returns the frontier as it was. Pages beyond both frontiers are still zero, so they need not be touched: each earlier
   * owner of a page moved one of them past it before it gave the page back.
   */
  #advance(frontier: number, to: number): number {
    const seen = this.words.load(frontier)
    return seen >= to ? seen : this.words.modify(frontier, MAX, to, 0)
  }

  /** Gives back the empty pages that threads have kept. */
  #sweep(): void {
    for (let page = this.map.next(0, true); page < this.geometry.pages;) {
      const seen = this.words.load(this.descriptorOf(page))
      if (seen > 0 && seen < LARGE) this.sweepPage(page, seen)
      page = this.map.next(page + pagesOf(seen), true)
    }
  }

  protected sweepPage(page: number, seen: number): void {
    this.vacate(page, page + 1, seen)
  }

  /** The bits of the descriptor that stand for a block at this address, or 0 if there is none. */
  #bitsOf(address: number, descriptor: number): number {
    if ((descriptor & KIND) === LARGE) return address % PAGE_BYTES === 0 ? descriptor : 0
    const sizeClass = descriptor === 0 ? undefined : this.classes[(descriptor & KIND) - 1]
    return sizeClass ? slotAt(address, sizeClass) & descriptor : 0
  }

  protected pageOf(address: number): number {
    const { base, end } = this.geometry
    return address >>> 0 === address && address >= base && address < end ? (address - base) >>> 9 : NONE
  }

  protected addressOf(page: number): number {
    return this.geometry.base + page * PAGE_BYTES
  }

  /** Neighbouring pages get descriptors on different cache lines, so that threads on them do not slow each other. */
  protected descriptorOf(page: number): number {
    return this.geometry.descriptors + ((page & -1024) | ((page & 63) << 4) | ((page >> 6) & 15))
  }
}
