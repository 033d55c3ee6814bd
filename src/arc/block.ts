/**
 * The counts of one `Arc` value. Four 32-bit words lie just before the value:
 * - strong counts the `Arc`s. The value lives while it is above zero, and nothing but `newCyclic` raises it from zero.
 * - weak counts the `Weak`s, plus one for all the `Arc`s together. The bytes are freed when it reaches zero.
 * - flags has STICKY in its lowest bit, and above that counts downgrades, for `isUnique`.
 * - tag is a digest of the layout, against which raw addresses are checked.
 * A slice has its length in the word before those.
 *
 * A count rises only by an operation that declines at the limit, so none wraps, not even for a moment. No count ever
 * serves as a lock: nobody waits, and a killed thread only leaks its references, or leaves them in the heap's ledger.
 *
 * Why it is right under the ECMAScript memory model. Each change of a count is a read-modify-write, which synchronises
 * with the one before it. A thread's accesses to the value come before its decrement, so they happen before whatever the
 * thread does that takes the count to zero, or that loads a 1: the destructor, the free, or a write through `getMut`.
 * The first values are plain writes, which happen before any other thread learns the address.
 */

import { ADD_UNLESS } from '../backend/operations.js'
import type { IntegerPort } from '../backend/port.js'
import { describe } from '../layout/identity/description.js'
import { layoutFrom } from '../layout/identity/rebuild.js'
import { toPointee } from '../layout/kinds/resolve.js'
import { type Getter, type Layout, MOST_BYTES } from '../layout/layout.js'
import type { Access } from '../memory/access.js'
import { chooseHeap, type Heap, heapIn } from '../memory/heap/heap.js'
import type { Ledger } from '../memory/heap/ledger.js'
import type { Region } from '../memory/region.js'
import type { Arrival } from '../memory/revival.js'
import { checkInteger, checkOptions } from '../support/arguments.js'
import { cached } from '../support/cache.js'
import { outOfRange, wrongType } from '../support/errors.js'
import type { HeapChoice } from './types.js'

const HEADER_BYTES = 16
const [STRONG, WEAK, FLAGS, TAG] = [0, 1, 2, 3]
const STICKY = 1
/** Marks the address of a weak reference in a ledger. */
export const WEAK_ENTRY = 1
/** 2^32 - 1, as the signed port shows it. */
const LIMIT = -1

const tags = /* @__PURE__ */ new WeakMap<Layout, number>()

function digest(layout: Layout): number {
  let tag = 0
  for (const character of describe(layout)) tag = (Math.imul(tag, 31) + character.charCodeAt(0)) | 0
  return tag | 1
}

const tagOf = (layout: Layout): number => cached(tags, layout, digest)

const offsetOfValue = (layout: Layout): number =>
  Math.max(layout._sized ? 2 * HEADER_BYTES : HEADER_BYTES, layout.byteAlignment)

/** In a parcel: the layout's description, and for a slice its length too. */
export type BlockDetails = string | readonly [layout: string, length: number]

export const detailsOf = (layout: Layout): BlockDetails =>
  layout._sized ? [describe(layout), layout._length as number] : describe(layout)

function firstGet(this: Block, access: Access, at: number, owner: string): unknown {
  this.get = this.layout._get
  return this.get(access, at, owner)
}

export class Block {
  readonly region: Region
  readonly words: IntegerPort<number>
  readonly at: number
  /** Copied from the layout, where they are slow to look up among many kinds. */
  readonly scalar: boolean
  readonly name: string
  /** Becomes the layout's `_get`, which may have to be compiled, when the first view is made. */
  get: Getter = firstGet
  /** Present in a recoverable heap, except while the count is in transit. */
  ledger: Ledger | undefined
  #described = 0

  /** `address` is that of the value. */
  constructor(
    readonly heap: Heap,
    readonly layout: Layout,
    readonly address: number,
  ) {
    this.region = heap._allocator.region
    this.words = heap._allocator.words
    this.scalar = layout._scalar
    this.name = layout._name
    this.ledger = heap._ledger
    this.at = (address - HEADER_BYTES) >>> 2
  }

  // With `layout`, these make it an `Arc`'s `Location`.
  get access(): Region {
    return this.region
  }

  get byteOffset(): number {
    return this.address
  }

  /** A block with the weak count of the `Arc`s, and `strong` of them. */
  static allocate(heap: Heap, layout: Layout, strong: 0 | 1, sticky: boolean, zeroed: boolean): Block {
    const tag = tagOf(layout)
    const offset = offsetOfValue(layout)
    // An empty value takes a byte too, or its address would be that of the next block.
    const block = new Block(heap, layout, heap._allocate(offset + (layout.byteLength || 1), offset, zeroed) + offset)
    const data = block.region.reach()
    const header = block.address - HEADER_BYTES
    data.setInt32(header + 4 * STRONG, strong, true)
    data.setInt32(header + 4 * WEAK, 1, true)
    data.setInt32(header + 4 * FLAGS, sticky ? STICKY : 0, true)
    data.setInt32(header + 4 * TAG, tag, true)
    if (layout._sized) data.setUint32(header - 4, layout._length as number, true)
    return block
  }

  /** The block at an address from outside, as far as that can be checked. `alive` demands a strong count. */
  static find(heap: Heap, layout: Layout, address: unknown, alive: boolean, owner: string): Block {
    if (typeof address !== 'number') wrongType(owner, 'an address', address)
    const block = new Block(heap, layout, address)
    const found = heap._allocator.isBlock(address - offsetOfValue(layout)) && block.#load(TAG) === tagOf(layout)
    // A freed value's tag can survive in a raw block, but with a weak count of zero.
    if (!found || block.#load(WEAK) === 0 || (alive && block.strongCount() === 0)) {
      const advice = 'Pass an address from intoRaw(), with its own layout and { heap }.'
      outOfRange(
        `${owner}: this heap has no live ${layout._name} at address ${address}. ${advice}`,
        'ERR_INVALID_ADDRESS',
      )
    }
    return Block.at(heap, layout, address)
  }

  /** The block at an address to which the caller has a count. */
  static at(heap: Heap, layout: Layout, address: number): Block {
    const length = layout._sized && heap._allocator.region.reach().getUint32(address - HEADER_BYTES - 4, true)
    return new Block(heap, layout._sized?.(length as number) ?? layout, address)
  }

  /** Records that this thread holds a count, and returns the entry to erase before it gives that up. */
  list(weak: boolean): number {
    const ledger = this.ledger as Ledger
    this.#described ||= ledger.placeOf(describe(this.layout))
    return ledger.list(this.address + (weak ? WEAK_ENTRY : 0), this.#described)
  }

  /** The same for a count that came from elsewhere. Refusing it would lose it, so it stays unlisted, as 0, if the ledger is full. */
  listArrival(weak: boolean): number {
    this.ledger = this.heap._ledger
    try {
      return this.ledger ? this.list(weak) : 0
    } catch {
      return 0
    }
  }

  get sticky(): boolean {
    return (this.#load(FLAGS) & STICKY) !== 0
  }

  strongCount(): number {
    return this.#load(STRONG) >>> 0
  }

  weakCount(): number {
    // In this order: a strong count that is still above zero shows that the first load included the `Arc`s' share.
    const weak = this.#load(WEAK) >>> 0
    return this.#load(STRONG) === 0 ? 0 : weak - 1
  }

  /** For a caller that holds a strong count. */
  retain(): void {
    this.#increment(STRONG)
  }

  /** For a caller that holds a weak count. */
  retainWeak(): void {
    this.#increment(WEAK)
  }

  /** For a caller that holds a strong count. */
  downgrade(): void {
    this.#increment(WEAK)
    this.words.add(this.at + FLAGS, 2)
  }

  upgrade(): boolean {
    for (let seen = this.#load(STRONG); seen !== 0;) {
      if (seen === LIMIT) return this.#atLimit(STRONG)
      const found = this.words.compareExchange(this.at + STRONG, seen, (seen + 1) | 0)
      if (found === seen) return true
      seen = found
    }
    return false
  }

  /** Gives the value of `newCyclic` its first owner, which lets its `Weak`s upgrade. */
  publish(): void {
    this.words.store(this.at + STRONG, 1)
  }

  /** True for the last, who must then dispose of the value and call `releaseWeak`. */
  releaseStrong(): boolean {
    return this.#decrement(STRONG)
  }

  /** Like `releaseStrong`, but changes nothing unless the caller is the last. */
  releaseIfLast(): boolean {
    return this.words.compareAndSet(this.at + STRONG, 1, 0)
  }

  releaseWeak(): void {
    if (this.#decrement(WEAK)) this.heap.free(this.address - offsetOfValue(this.layout))
  }

  /**
   * Whether the caller's is the only reference of either kind, and so stays the only one.
   *
   * The two counts cannot be read at once. After the weak count showed no `Weak`, another owner could downgrade and
   * release, and the strong count would show 1. But that owner counts its downgrade before it releases, so the last load
   * differs from the first, short of 2^31 downgrades in between. Reading strong first would be fooled by an upgrade.
   */
  isUnique(): boolean {
    const flags = this.#load(FLAGS)
    return this.#load(WEAK) === 1 && this.#load(STRONG) === 1 && this.#load(FLAGS) === flags
  }

  #load(word: number): number {
    return this.words.load(this.at + word)
  }

  #increment(count: number): void {
    if (this.words.modify(this.at + count, ADD_UNLESS, 1, LIMIT) === LIMIT) this.#atLimit(count)
  }

  #decrement(count: number): boolean {
    const previous = this.words.modify(this.at + count, ADD_UNLESS, -1, LIMIT)
    // A sticky count has lost track of its holders once it is at the limit, and must never come down.
    return (previous === LIMIT && !this.sticky ? this.words.sub(this.at + count, 1) : previous) === 1
  }

  #atLimit(count: number): true {
    if (this.sticky) return true
    const cause = `This value's ${count === STRONG ? 'strong' : 'weak'} count is at its limit of ${LIMIT >>> 0}`
    return outOfRange(
      `${cause}. Look for a handle that is never released, or use { sticky: true }.`,
      'ERR_COUNT_OVERFLOW',
    )
  }
}

/** `Block.find` on the arguments of a `fromRaw`. */
export function findRaw(
  like: unknown,
  address: unknown,
  options: HeapChoice | undefined,
  alive: boolean,
  owner: string,
): Block {
  const heap = chooseHeap(checkOptions(options, ['heap'], owner).heap, owner)
  return Block.find(heap, toPointee(like, owner), address, alive, owner)
}

/** It reads nothing there: another copy of the parcel may be revived first, and the value freed meanwhile. */
export function arrivingBlock({ region, at, details, known }: Arrival<BlockDetails>): Block {
  const [text, length = 0] = typeof details === 'string' ? [details] : details
  const described = toPointee(layoutFrom(text, known), 'revive')
  const layout = described._sized?.(checkInteger(length, 0, MOST_BYTES, 'revive', 'a length')) ?? described
  region.place(at, layout.byteLength, Math.max(layout.byteAlignment, HEADER_BYTES), 'revive')
  return inTransit(new Block(heapIn(region), layout, at))
}

/** A handle on such a block lists nothing until its `_arrive`. */
function inTransit(block: Block): Block {
  block.ledger = undefined
  return block
}

/** A handle for a count that this thread has been given, by a message, a field or a raw address. */
export function takeOver<Handle extends { _arrive(): void }>(block: Block, make: (block: Block) => Handle): Handle {
  const handle = make(inTransit(block))
  handle._arrive()
  return handle
}
