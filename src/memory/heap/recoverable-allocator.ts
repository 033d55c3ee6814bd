/**
 * The allocator of a recoverable heap, in which a death at any step loses no byte. A bit cannot say who set it, so here a name comes
 * with each claim. That is the number of the `Ledger` entry under which the thread works, and the entry says where to look for it.
 *
 * - Each granule has a name word, which is not 0 from before a block starts there until after it has gone. A thread takes it by a
 *   compare-exchange, and only then takes the slot or the pages. To free the block it puts its own name there, and clears that last.
 * - Descriptors decide who has a page, and the page map only guides the search. A thread takes the first page of a run by making
 *   it HELD under its name, and each further one by making it INSIDE that first. It gives them back from the last to the first.
 *
 * An entry is OWNED while its block is surely its thread's, and IN_HAND while the names must tell. Recovery of the latter gives back
 * the pages that are HELD in its name, frees the block if the name word is its, and clears that. Nobody else can take either while
 * the name stands, so each step is safe to repeat. A live block keeps the name of an entry that has gone on to other uses. That
 * misleads nobody, since an entry is pointed only at a granule that was seen without a name, or at a page that was seen without blocks.
 *
 * Why it is right under the ECMAScript memory model. A name word and a descriptor are each taken by a compare-exchange that reads the
 * store which cleared them, so bytes pass from one user to the next as in `allocator.ts`.
 */

import type { IntegerPort } from '../../backend/port.js'
import type { Region } from '../region.js'
import { AGAIN, Allocator, CLAIMED } from './allocator.js'
import { type Geometry, GRANULE, PAGE_BYTES } from './geometry.js'
import { IN_HAND, type Ledger, NO_ENTRY, OWNED } from './ledger.js'
import { NONE } from './page-map.js'
import { FIRST_SLOT, HELD, INSIDE, type SizeClass, slotOf } from './size-class.js'

/** For a thread that found the ledger full. */
const NO_NAME = 0x7ffffff

export const namesBytes = (pages: number): number => 4 * pages * (PAGE_BYTES / GRANULE)

const insideOf = (first: number): number => ((first + 1) << FIRST_SLOT) | INSIDE

export class RecoverableAllocator extends Allocator {
  /** That of the present call. It is a field so that the ordinary allocator's searches need not carry it. */
  #entry = NO_ENTRY
  #name = NO_NAME

  /** `names` counts words. */
  constructor(
    region: Region,
    words: IntegerPort<number>,
    geometry: Geometry,
    readonly ledger: Ledger,
    readonly names: number,
  ) {
    super(region, words, geometry)
  }

  /** It leaves `entry` IN_HAND, for the caller to change or erase. */
  override allocate(byteLength: number, alignment: number, zeroed: boolean, entry = NO_ENTRY): number {
    this.#workUnder(entry)
    return super.allocate(byteLength, alignment, zeroed)
  }

  /** It erases `given`. Without one, the address comes from the user. */
  override free(address: number, given = NO_ENTRY): boolean {
    if (given === NO_ENTRY && !this.isBlock(address)) return false
    const entry = given || this.ledger.reserve()
    this.#workUnder(entry)
    this.ledger.write(entry, address + OWNED)
    const name = this.words.load(this.#nameAt(address))
    // It fails only against a second `free` of this block.
    const named = name !== 0 && this.words.compareAndSet(this.#nameAt(address), name, this.#name)
    this.ledger.write(entry, address + IN_HAND)
    const freed = named && this.#freeNamed(address)
    this.ledger.erase(entry)
    return freed
  }

  /** Gives back what a dead thread had under an entry that is OWNED or IN_HAND, and erases that. */
  recover(entry: number, state: number, address: number): void {
    if (state === OWNED) {
      this.free(address, entry)
      return
    }
    this.#workUnder(entry)
    const page = this.pageOf(address)
    if (this.words.load(this.descriptorOf(page)) === this.#held) this.#releaseRun(page, this.#endOfRun(page))
    if (this.words.load(this.#nameAt(address)) === this.#name) this.#freeNamed(address)
    this.ledger.erase(entry)
  }

  protected override allocateSmall(sizeClass: SizeClass): number {
    const { page, at } = sizeClass
    const bit = page === NONE ? 0 : this.takeIn(sizeClass, page, this.words.load(at))
    return bit === 0
      ? this.findSmall(sizeClass, sizeClass.start())
      : this.addressOf(page) + slotOf(bit) * sizeClass.size
  }

  protected override takeSlot({ kind, slots, size }: SizeClass, page: number, seen: number): number {
    if (seen === 0) {
      this.#pointAt(this.addressOf(page))
      // It is opened empty, so that its first slot is taken as any other is.
      if (this.#holdRun(page, page + 1) === CLAIMED) this.openPage(page, kind)
      return AGAIN
    }
    for (let vacant = ~seen & slots; vacant !== 0; vacant &= vacant - 1) {
      const bit = vacant & -vacant
      const address = this.addressOf(page) + slotOf(bit) * size
      // Another thread is taking or freeing this slot.
      if (!this.#takeName(address)) continue
      if (this.words.compareAndSet(this.descriptorOf(page), seen, seen | bit)) return bit
      this.#clearName(address)
      return AGAIN
    }
    return 0
  }

  protected override claimPages(first: number, end: number): number {
    const address = this.addressOf(first)
    if (!this.#takeName(address)) return first
    const obstacle = this.#holdRun(first, end)
    if (obstacle !== CLAIMED) this.#clearName(address)
    return obstacle
  }

  protected override vacate(first: number, end: number, seen: number): boolean {
    if (!this.words.compareAndSet(this.descriptorOf(first), seen, this.#held)) return false
    this.#releaseRun(first, end)
    return true
  }

  protected override sweepPage(page: number, seen: number): void {
    this.#pointAt(this.addressOf(page))
    super.sweepPage(page, seen)
  }

  get #held(): number {
    return (this.#name << FIRST_SLOT) | HELD
  }

  #workUnder(entry: number): void {
    this.#entry = entry
    this.#name = entry === NO_ENTRY ? NO_NAME : this.ledger.numberOf(entry)
    if (entry === NO_ENTRY) this.ledger.warnOfLoss()
  }

  #pointAt(address: number): void {
    this.ledger.write(this.#entry, address + IN_HAND)
  }

  #nameAt(address: number): number {
    return this.names + (address - this.geometry.base) / GRANULE
  }

  #takeName(address: number): boolean {
    if (this.words.load(this.#nameAt(address)) !== 0) return false
    this.#pointAt(address)
    return this.words.compareAndSet(this.#nameAt(address), 0, this.#name)
  }

  #clearName(address: number): void {
    this.words.compareExchange(this.#nameAt(address), this.#name, 0)
  }

  #freeNamed(address: number): boolean {
    const freed = super.free(address)
    this.#clearName(address)
    return freed
  }

  /** CLAIMED, or the page that was in the way. */
  #holdRun(first: number, end: number): number {
    for (let page = first; page < end; page++) {
      if (this.words.compareAndSet(this.descriptorOf(page), 0, page === first ? this.#held : insideOf(first))) continue
      if (page > first) this.#releaseRun(first, page)
      return page
    }
    // Their last holder cleared these bits before it let the descriptors go.
    this.map.claim(first, end)
    return CLAIMED
  }

  #endOfRun(first: number): number {
    let end = first + 1
    while (end < this.geometry.pages && this.words.load(this.descriptorOf(end)) === insideOf(first)) end++
    return end
  }

  #releaseRun(first: number, end: number): void {
    this.map.release(first, end)
    for (let page = end - 1; page >= first; page--) this.words.store(this.descriptorOf(page), 0)
  }
}
