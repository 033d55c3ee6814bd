import { openI32 } from '../../backend/generated/integer-port-i32.js'
import { PortAwayI32 } from '../../backend/generated/kernel-port-awayi32.js'
import { PortHeapI32 } from '../../backend/generated/kernel-port-heapi32.js'
import type { IntegerPort, Store } from '../../backend/port.js'
import { JAVASCRIPTCORE } from '../../platform/engine.js'
import { checkFlag, checkInteger, checkOptions } from '../../support/arguments.js'
import { fail, outOfRange, wrongType } from '../../support/errors.js'
import { wrongClass } from '../../support/foreign.js'
import { identityOf, type Inspect } from '../../support/inspectable.js'
import { Handle, type Packed, UNCLONEABLE, type Unrecorded } from '../handle.js'
import { footprints } from '../identity.js'
import { newRegion, type Purpose } from '../pool/memories.js'
import { newSparseRegion } from '../pool/sparse.js'
import { type Memory, Region } from '../region.js'
import { HEAP_REVISION, type Revival } from '../revival.js'
import { Allocator } from './allocator.js'
import {
  DEBUG,
  geometryOf,
  GRANULE,
  MOST_ALIGNMENT,
  MOST_HEAP_BYTES,
  PAGE_BYTES,
  PAGE_COUNT,
  RECOVERABLE,
} from './geometry.js'
import { IN_HAND, Ledger, ledgerBytes, NO_ENTRY, type Settle } from './ledger.js'
import { Origins } from './origins.js'
import { namesBytes, RecoverableAllocator } from './recoverable-allocator.js'

/** Options of a `Heap`. */
export interface HeapOptions {
  /** Its fixed size, up to 3 GiB. The default is 256 MiB. Pages that are never used take no resident memory. */
  bytes?: number | undefined
  /** Records where each block was made, for `liveAllocations`. It makes allocation many times slower. */
  debug?: boolean | undefined
  /** Records which thread holds each `Arc` and `Weak`, so that `recoverThread` can release those of a dead one. */
  recoverable?: boolean | undefined
}

/** What a heap holds. The figures are exact while no other thread uses it. */
export interface HeapStats {
  /** Its size. */
  bytes: number
  /** The bytes of the live blocks, each rounded up as the heap does. */
  usedBytes: number
  /** The number of live blocks. */
  allocations: number
}

/** A live block. */
export interface Allocation {
  /** Where in the heap's memory it starts. */
  address: number
  /** Its size, rounded up as the heap does. */
  byteLength: number
  /** In a debug heap, the stack from which it was made. */
  origin: string | undefined
}

const NAME = 'Heap'
const DEFAULT_BYTES = 256 << 20

const heaps = /* @__PURE__ */ new WeakMap<Store, Heap>()
let defaultRegion: Region | undefined
let defaultHeap: Heap | undefined

/** See `backend/templates/kernel-port.ts`. */
function wordsOf(region: Region): IntegerPort<number> {
  const words = region.port(openI32)
  return region === defaultRegion && words instanceof PortAwayI32 ? new PortHeapI32(words.engine) : words
}

const recordsBytes = (pages: number): number => ledgerBytes(pages) + namesBytes(pages)

/** A heap is `open` to its user's own typed arrays, which in JavaScriptCore are eight times as slow on a sparse memory. */
function makeRegion(options: HeapOptions | undefined, purpose: Purpose): Region {
  const { bytes = DEFAULT_BYTES, debug, recoverable } = checkOptions(options, ['bytes', 'debug', 'recoverable'], NAME)
  const pages = Math.ceil(checkInteger(bytes, 1, MOST_HEAP_BYTES, NAME, 'a size in bytes') / PAGE_BYTES)
  const records = checkFlag(recoverable, NAME, 'recoverable') ? recordsBytes(pages) : 0
  const make = JAVASCRIPTCORE ? newRegion : newSparseRegion
  const region = make(geometryOf(pages, checkFlag(debug, NAME, 'debug')).end + records, purpose)
  if (recoverable) region.port(openI32).store(RECOVERABLE, 1)
  region.port(openI32).store(PAGE_COUNT, pages)
  region.port(openI32).store(DEBUG, debug ? 1 : 0)
  return region
}

/**
 * Shared memory that is given back at once, by whichever thread frees it. All threads may use a heap at the same time,
 * and none ever waits. It is where an `Arc` lives.
 *
 * @example
 * ```ts
 * const heap = new Heap({ bytes: 64 << 20 })
 * const address = heap.alloc(100)
 * heap.free(address)
 * ```
 */
export class Heap extends Handle {
  /** @internal */
  readonly _handle: symbol = UNCLONEABLE
  /** @internal */
  readonly _allocator: Allocator
  /** @internal */
  readonly _ledger: Ledger | undefined
  /** The same as `_allocator`, if the heap is recoverable. */
  readonly #recorded: RecoverableAllocator | undefined
  readonly #origins: Origins | undefined

  /** Makes an empty heap. The engine drops it once no thread or message refers to it or to anything in it. */
  constructor(options?: HeapOptions)
  /** @internal */
  constructor(region: Region)
  constructor(source?: HeapOptions | Region) {
    super()
    const region = source instanceof Region ? source : makeRegion(source, 'heap')
    region.place(0, 64, 1, NAME)
    const words = region.port(openI32)
    const debug = words.load(DEBUG) !== 0
    const geometry = geometryOf(words.load(PAGE_COUNT) >>> 0, debug)
    const recoverable = words.load(RECOVERABLE) !== 0
    const { pages, end } = geometry
    region.place(0, end + (recoverable ? recordsBytes(pages) : 0), 1, NAME)
    this._ledger = recoverable ? new Ledger(region, end, pages) : undefined
    this.#recorded =
      this._ledger && new RecoverableAllocator(region, words, geometry, this._ledger, (end + ledgerBytes(pages)) / 4)
    this._allocator = this.#recorded ?? new Allocator(region, wordsOf(region), geometry)
    this.#origins = debug ? new Origins(this._allocator) : undefined
    heaps.set(region, this)
    footprints.set(region, () => this._allocator.touchedBytes())
  }

  /** The heap that this thread uses where none is given. It is made on first use, with the default size. */
  static get default(): Heap {
    defaultRegion ??= makeRegion(undefined, 'defaultHeap')
    defaultHeap ??= new Heap(defaultRegion)
    return defaultHeap
  }

  /** The memory that addresses point into. */
  get memory(): Memory {
    return this._allocator.region.memory
  }

  /**
   * Allocates zeroed bytes, and returns their address in `memory`, which is never 0.
   * @param alignment - A power of two up to 65,536. Every block is aligned to at least 16.
   * @throws RangeError if there is no room. The heap goes on working.
   */
  alloc(bytes: number, alignment: number = GRANULE): number {
    if (typeof bytes !== 'number' || bytes >>> 0 !== bytes) {
      checkInteger(bytes, 0, Number.MAX_SAFE_INTEGER, NAME, 'a size in bytes')
      this.#full(bytes)
    }
    if (alignment !== GRANULE && checkInteger(alignment, 1, MOST_ALIGNMENT, NAME, 'an alignment') & (alignment - 1)) {
      outOfRange(`${NAME} needs an alignment that is a power of two, not ${alignment}.`)
    }
    const entry = this._ledger?.reserve() ?? NO_ENTRY
    const address = this._allocate(bytes, alignment, true, entry)
    this._ledger?.erase(entry)
    return address
  }

  /**
   * Gives back a block from `alloc`, in any thread.
   * @throws RangeError if no live block starts at this address of this heap. A stale address that has been handed out
   * again cannot be told from the new block.
   */
  free(address: number): void {
    if (typeof address !== 'number') wrongType('Heap.free', 'an address from alloc', address)
    if (!this._allocator.free(address)) {
      const cause = 'it was freed before, or comes from elsewhere. Free each result of alloc once, in its own heap'
      outOfRange(`This heap has no block at address ${address}: ${cause}.`, 'ERR_INVALID_ADDRESS')
    }
  }

  /** Counts what is in use. It takes time in proportion to that. */
  stats(): HeapStats {
    const stats = { bytes: this._allocator.geometry.pages * PAGE_BYTES, usedBytes: 0, allocations: 0 }
    this._allocator.forEach((address, byteLength) => {
      stats.usedBytes += byteLength
      if (address !== 0) stats.allocations++
    })
    return stats
  }

  /** Lists the live blocks of all threads, by address. A debug heap also tells where each was made. */
  liveAllocations(): Allocation[] {
    const found: Allocation[] = []
    this._allocator.forEach((address, byteLength) => {
      if (address !== 0) found.push({ address, byteLength, origin: this.#origins?.lookUp(address) })
    })
    return found
  }

  /** In a recoverable heap, the block is listed under `entry`. If there is no room, that is erased. @internal */
  _allocate(bytes: number, alignment: number, zeroed: boolean, entry: number): number {
    const recorded = this.#recorded
    const address = recorded
      ? recorded.allocate(bytes, alignment, zeroed, entry)
      : this._allocator.allocate(bytes, alignment, zeroed)
    if (address === 0) this.#full(bytes, entry)
    this.#origins?.record(address)
    return address
  }

  /** For the last owner of a value, whose entry it erases. @internal */
  _free(address: number, entry: number): void {
    if (entry === NO_ENTRY) this.free(address)
    else this.#recorded?.free(address, entry)
  }

  /** `settlerOf` is passed in, since values and their layouts are beyond this file. @internal */
  _recover(deadThread: number, { settlerOf }: { settlerOf: (heap: Heap) => Settle }): boolean {
    const recorded = this.#recorded
    if (!recorded) return false
    const settleValue = settlerOf(this)
    return recorded.ledger.recover(deadThread, (listing) => {
      if (listing.state > IN_HAND) settleValue(listing)
      else recorded.recover(listing.entry, listing.state, listing.address)
    })
  }

  /** @internal */
  get _unrecorded(): Unrecorded | undefined {
    return this.#recorded ? undefined : 'by choice'
  }

  #full(wanted: number, entry = NO_ENTRY): never {
    this._ledger?.erase(entry)
    const { bytes, usedBytes } = this.stats()
    const scattered = bytes - usedBytes >= wanted ? ', but not in one piece' : ''
    return fail(
      'ERR_OUT_OF_MEMORY',
      `This heap has no room for ${wanted} bytes: ${bytes - usedBytes} of its ${bytes} are free${scattered}. ` +
        'Release what is no longer needed, or make a larger one with new Heap({ bytes }).',
      RangeError,
    )
  }

  /** @internal */
  override _reader(): string {
    return 'stats()'
  }

  /** @internal */
  _inspect(inspect: Inspect): string {
    return `${NAME} ${inspect(this.stats())}`
  }

  /** @internal */
  _pack(): Packed {
    return { kind: NAME, access: this._allocator.region, byteOffset: 0 }
  }

  /** @internal */
  _title(): string {
    return NAME
  }

  /** Its `stats()`, for logs and snapshots. */
  toJSON(): HeapStats {
    return this.stats()
  }

  /** @internal */
  override _comparable(): unknown {
    return identityOf(this)
  }

  /** @internal */
  static _revival(): Revival {
    return { handles: { [NAME + HEAP_REVISION]: ({ region }) => heapIn(region) } }
  }
}

/** This thread's one handle on the heap in a region. */
export const heapIn = (region: Region): Heap => heaps.get(region) ?? new Heap(region)

/** The `heap` option. */
export function chooseHeap(heap: unknown, owner: string): Heap {
  return heap === undefined ? Heap.default : heap instanceof Heap ? heap : wrongClass(owner, 'a Heap as heap', heap)
}
