/** The bits of a page's descriptor, and what one thread remembers about each size of block. None of it is shared. */

import { PAGE_BYTES } from './geometry.js'
import { NONE } from './page-map.js'

export const KIND = 15
export const LARGE = 15
/** The kinds that only `recoverable-allocator.ts` uses. */
export const HELD = 14
export const INSIDE = 13
export const FIRST_SLOT = 4
export const SIZES = [16, 32, 48, 64, 80, 96, 128, 160, 256]
export const MOST_SMALL = 256
/** The loads that a thread may spend on looking through the heap again, for each page that it fills. */
const RESCAN = 8

/**
 * Where one thread searches. It goes back to the start whenever its allocations have paid for the walk. So the pages there are
 * reused, which keeps blocks together and resident memory small, at a constant cost per allocation however many blocks are live.
 */
export class SearchCursor {
  next = 0
  credit = 0

  /** `pagesPerLoad` is how fast the walk is. */
  constructor(readonly pagesPerLoad: number) {}

  start(): number {
    if (this.credit >= this.next) {
      this.next = 0
      this.credit = 0
    }
    return this.next
  }

  found(end: number, pagesGained: number): void {
    this.next = end
    this.credit += RESCAN * this.pagesPerLoad * pagesGained
  }
}

export class SizeClass extends SearchCursor {
  /** The descriptor's bits for the slots. */
  readonly slots: number
  /** 2^16 / size, rounded up: exact for the offsets in a page, and faster than a division. */
  readonly inverse: number
  /** The page that this thread allocates from, and where its descriptor is. */
  page = NONE
  at = 0
  /** A guess at that descriptor, which saves a load before each compare-exchange. */
  seen = 0

  constructor(
    readonly kind: number,
    readonly size: number,
  ) {
    super(1)
    this.inverse = Math.ceil(0x10000 / size)
    this.slots = (-1 >>> (32 - Math.min(Math.floor(PAGE_BYTES / size), 32 - FIRST_SLOT))) << FIRST_SLOT
  }

  moveTo(page: number, at: number, seen: number): void {
    this.page = page
    this.at = at
    this.seen = seen
  }

  /**
   * Whether to go on in the page with this descriptor, where a block was just freed. That saves a search, and the block is still
   * in the processor's cache. A page that is more than half empty is left to drain.
   */
  prefers(descriptor: number): boolean {
    const { slots } = this
    return (this.seen & slots) === slots && countBits(~descriptor & slots) * this.size <= PAGE_BYTES / 2
  }
}

export const slotOf = (bit: number): number => 31 - FIRST_SLOT - Math.clz32(bit)

/** The bit of the slot that starts at this address, or 0. */
export function slotAt(address: number, { size, inverse, slots }: SizeClass): number {
  const offset = address & (PAGE_BYTES - 1)
  const slot = (offset * inverse) >> 16
  return slot * size === offset ? ((1 << slot) << FIRST_SLOT) & slots : 0
}

export function countBits(word: number): number {
  let count = 0
  for (let rest = word; rest; rest &= rest - 1) count++
  return count
}
