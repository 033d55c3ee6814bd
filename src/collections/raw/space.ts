/**
 * The heap of one collection. Its first block holds all that lasts, and starts with the secret of the hash, the `Drafts`, and a
 * map's reserve: a few pages that are given up when removing an entry from a full heap needs a new bucket. The next addition takes
 * them back.
 */

import type { IntegerPort } from '../../backend/port.js'
import type { Allocator } from '../../memory/heap/allocator.js'
import { GRANULE, PAGE_BYTES } from '../../memory/heap/geometry.js'
import { type Heap, newInnerHeap } from '../../memory/heap/heap.js'
import { CACHE_LINE } from '../../memory/pool/pool.js'
import type { Region } from '../../memory/region.js'
import { randomWords } from '../../platform/surroundings.js'
import { alignUp } from '../../support/align.js'
import { fail } from '../../support/errors.js'
import { omitFromJson } from '../../support/unlisted.js'
import { Drafts, DRAFTS_BYTES } from './drafts.js'
import type { Seed } from './key.js'
import type { Storage } from './table.js'

const [SEED, RESERVE, DRAFTS] = [0, 2, 4]
export const SPACE_HEADER_BYTES = 4 * DRAFTS + DRAFTS_BYTES
const RESERVE_BYTES = 3 * PAGE_BYTES
export const LEAST_BYTES = 8192

/** Where a collection is. */
export class Site {
  constructor(
    readonly heap: Heap,
    /** The address of its first block. */
    readonly at: number,
  ) {}

  get bytes(): number {
    return this.heap._allocator.geometry.pages * PAGE_BYTES
  }

  /** A new heap, with a zeroed first block of this size. */
  static create(bytes: number, firstBytes: number): Site {
    const heap = newInnerHeap(bytes)
    const allocator = heap._allocator
    const at = allocator.allocate(firstBytes, CACHE_LINE, true)
    const secret = randomWords()
    for (const word of [0, 1]) allocator.words.store(at / 4 + SEED + word, (secret[word] as number) | 0)
    return new Site(heap, at)
  }
}

export class Space implements Storage {
  readonly region: Region
  readonly allocator: Allocator
  readonly words: IntegerPort<number>
  readonly drafts: Drafts
  /** The most bytes that one entry can ever have. */
  readonly limit: number

  constructor(
    readonly site: Site,
    firstBytes: number,
    readonly owner: string,
  ) {
    omitFromJson(this)
    this.allocator = site.heap._allocator
    this.region = this.allocator.region
    this.words = this.allocator.words
    this.region.place(site.at, firstBytes, CACHE_LINE, owner)
    this.drafts = new Drafts(this.region, site.at + 4 * DRAFTS)
    // Pages for its bucket, and for those that other entries leave half used.
    this.limit = this.bytes - alignUp(firstBytes, PAGE_BYTES) - RESERVE_BYTES - 4 * PAGE_BYTES
  }

  get bytes(): number {
    return this.site.bytes
  }

  get seed(): Seed {
    return [this.words.load(this.site.at / 4 + SEED), this.words.load(this.site.at / 4 + SEED + 1)]
  }

  allocate(byteLength: number): number {
    return this.allocator.allocate(byteLength, GRANULE, false)
  }

  free(address: number): void {
    this.allocator.free(address)
  }

  /** Frees what a dead writer was filling. */
  recover(deadThread: number, isLinked: (address: number) => boolean): boolean {
    return this.drafts.recover(deadThread, isLinked, (address) => this.free(address))
  }

  protected get advice(): string {
    return 'Nothing has changed. Store less, or give it more { bytes }.'
  }

  /** Called before anything is added to a map. */
  keepReserve(): void {
    const at = this.site.at / 4 + RESERVE
    while (this.words.load(at) === 0) {
      const reserve = this.allocator.allocate(RESERVE_BYTES, GRANULE, false)
      // The free room may be too cut up for it, and then serves as well itself.
      if (reserve === 0) return
      if (!this.words.compareAndSet(at, 0, reserve / GRANULE)) this.allocator.free(reserve)
    }
  }

  makeRoom(byteLength: number, removing: boolean): void {
    const reserve = removing ? this.words.swap(this.site.at / 4 + RESERVE, 0) : 0
    if (reserve !== 0) this.allocator.free(reserve * GRANULE)
    else {
      const cause = `This ${this.owner} has no room for ${byteLength} more of its ${this.bytes} bytes`
      fail('ERR_OUT_OF_MEMORY', `${cause}. ${this.advice}`, RangeError)
    }
  }
}
