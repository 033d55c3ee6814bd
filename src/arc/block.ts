/**
 * The counts of one `Arc` value. Four 32-bit words lie just before the value:
 * - strong counts the `Arc`s. The value lives while it is above zero, and nothing but `newCyclic` raises it from zero.
 * - weak counts the `Weak`s, plus one for all the `Arc`s together. The bytes are freed when it reaches zero.
 * - flags has STICKY in its lowest bit, and above that counts downgrades, for `isUnique`. In a DYING value it counts the destructors that have begun.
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
 *
 * Death. In a recoverable heap, a thread lists what it has of a value in an entry of the `Ledger`, whose state is one of these:
 * - HOLDS_STRONG or HOLDS_WEAK: one count. The latter also serves for the `Arc`s' share, once nothing but the bytes is left.
 * - LAST: it holds a strong count, or has taken the last. Its count would keep strong above zero, so that word tells which.
 * - REMAINS: the value is being filled or emptied. The thread has its fields' counts and the `Arc`s' share, and no destructor is due.
 * - DYING: the same, but the destructors that have not begun are due.
 * So only a count that is raised, or lowered from what is taken to be above 1, is ever in doubt.
 */

import { ADD_UNLESS } from '../backend/operations.js'
import type { IntegerPort } from '../backend/port.js'
import { describe } from '../layout/identity/description.js'
import { layoutFrom } from '../layout/identity/rebuild.js'
import { toPointee } from '../layout/kinds/resolve.js'
import { type Getter, type Layout, MOST_BYTES } from '../layout/layout.js'
import type { Access } from '../memory/access.js'
import { chooseHeap, type Heap, heapIn } from '../memory/heap/heap.js'
import { DYING, HOLDS_STRONG, HOLDS_WEAK, LAST, type Ledger, NO_ENTRY, OWNED, REMAINS } from '../memory/heap/ledger.js'
import { NO_PLACE } from '../memory/heap/texts.js'
import type { Region } from '../memory/region.js'
import type { Arrival } from '../memory/revival.js'
import { checkInteger, checkOptions } from '../support/arguments.js'
import { cached } from '../support/cache.js'
import { outOfRange, wrongType } from '../support/errors.js'
import type { HeapChoice } from './types.js'

export const HEADER_BYTES = 16
/** The two counts come first. */
export const COUNTS_BYTES = 8
const [STRONG, WEAK, FLAGS, TAG] = [0, 1, 2, 3]
const STICKY = 1
/** In place of an entry: the value has died. */
export const DEAD = -1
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

const placeOf = (ledger: Ledger, layout: Layout): number => ledger.texts.placeOf(describe(layout))
const reserveIn = (ledger: Ledger, place: number): number => (place === NO_PLACE ? NO_ENTRY : ledger.reserve(place))
const holding = (weak: boolean): number => (weak ? HOLDS_WEAK : HOLDS_STRONG)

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
  readonly ledger: Ledger | undefined
  /** While one thread fills or destroys the value: the entry under which it does. */
  entry = NO_ENTRY
  /** The place of its layout in the ledger, once that is known. */
  #described = NO_PLACE
  /** In a recoverable heap: the strong count that this block last left, or 0. A right guess saves a load. */
  #guess = 0
  /** How many of its destructors a thread had begun before it died. */
  #begun = 0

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

  /** A block with the weak count of the `Arc`s, and `strong` of them. It is listed as REMAINS until it is `born`. */
  static allocate(heap: Heap, layout: Layout, strong: 0 | 1, sticky: boolean, zeroed: boolean): Block {
    const tag = tagOf(layout)
    const offset = offsetOfValue(layout)
    const ledger = heap._ledger
    const entry = ledger ? reserveIn(ledger, placeOf(ledger, layout)) || ledger.refuse() : NO_ENTRY
    // An empty value takes a byte too, or its address would be that of the next block.
    const start = heap._allocate(offset + (layout.byteLength || 1), offset, zeroed, entry)
    const block = new Block(heap, layout, start + offset)
    const data = block.region.reach()
    const header = block.address - HEADER_BYTES
    data.setInt32(header + 4 * STRONG, strong, true)
    data.setInt32(header + 4 * WEAK, 1, true)
    data.setInt32(header + 4 * FLAGS, sticky ? STICKY : 0, true)
    data.setInt32(header + 4 * TAG, tag, true)
    if (layout._sized) data.setUint32(header - 4, layout._length as number, true)
    block.entry = entry
    block.note(REMAINS)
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

  /** Gives `entry` another state. */
  note(state: number): void {
    this.ledger?.write(this.entry, this.address + state)
  }

  /** For the destructors of a dead value, numbered from 1. False for one that a dead thread had begun, which is not run again. */
  beginDestructor(number: number): boolean {
    if (number <= this.#begun) return false
    if (this.entry === NO_ENTRY) return true
    this.words.store(this.at + FLAGS, (number << 1) | (this.#load(FLAGS) & STICKY))
    this.note(DYING)
    return true
  }

  /** For a value that a dead thread has left DYING. */
  resumeDying(): void {
    this.#begun = this.#load(FLAGS) >>> 1
  }

  /** Ends the filling. Returns the entry of the first strong count. */
  born(): number {
    const { entry } = this
    this.note(HOLDS_STRONG)
    this.entry = NO_ENTRY
    return entry
  }

  /** Lists a count that has come from a parcel or a raw address. Refusing it would lose it, so the result may be NO_ENTRY. */
  list(weak: boolean): number {
    const entry = this.#reserveIfRoom()
    this.ledger?.write(entry, this.address + holding(weak))
    return entry
  }

  /** For a count that goes to a parcel or a raw address. */
  unlist(entry: number): void {
    this.ledger?.erase(entry)
  }

  /** Gives a count to a field or a message, which says so by having `value` at `at`. */
  handOver(entry: number, data: DataView, at: number, value: number): void {
    if (entry === NO_ENTRY) data.setUint32(at, value, true)
    else this.ledger?.moveOut(entry, data, at, value)
  }

  /** The reverse. Returns the entry. */
  takeOver(weak: boolean, data: DataView, at: number, value: number): number {
    const entry = this.#reserveIfRoom()
    if (entry === NO_ENTRY) data.setUint32(at, value, true)
    else this.ledger?.moveIn(entry, this.address + holding(weak), data, at, value)
    return entry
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

  /** Takes a strong count that is not listed, for a caller that holds one. */
  retain(): void {
    this.#increment(STRONG)
  }

  /**
   * Takes a count for a new handle, and returns its entry. The caller holds a strong count, or one of this kind.
   * @throws if the ledger is full.
   */
  hold(weak: boolean): number {
    const { ledger } = this
    return this.#takeCount(weak, ledger ? this.#reserve(ledger) || ledger.refuse() : NO_ENTRY)
  }

  /** The same for a count on its way to a field or a message, which is not refused. */
  holdBriefly(weak: boolean): number {
    return this.#takeCount(weak, this.#reserveIfRoom())
  }

  /** Takes a weak count that is not listed, for a caller that holds one. */
  retainWeak(): void {
    this.#increment(WEAK)
  }

  /** Like `hold(true)`, for a caller that holds a strong count. */
  downgrade(): number {
    const entry = this.hold(true)
    this.words.add(this.at + FLAGS, 2)
    return entry
  }

  /** The entry of a new strong count, or DEAD. */
  upgrade(): number {
    const { ledger } = this
    for (let seen = this.#load(STRONG); seen !== 0;) {
      if (ledger) return this.#raise(ledger, false, this.#reserve(ledger) || ledger.refuse())
      if (seen === LIMIT) return this.#atLimit(STRONG)
      const found = this.words.compareExchange(this.at + STRONG, seen, (seen + 1) | 0)
      if (found === seen) return NO_ENTRY
      seen = found
    }
    return DEAD
  }

  /** Gives the value of `newCyclic` its first owner, which lets its `Weak`s upgrade. */
  publish(): void {
    this.note(LAST)
    this.words.store(this.at + STRONG, 1)
  }

  /** True for the last, who must then dispose of the value and call `releaseShare`. The entry is then the block's. */
  releaseStrong(entry: number): boolean {
    return entry === NO_ENTRY ? this.#decrement(STRONG) : this.#lower(false, entry)
  }

  /** Like `releaseStrong`, but changes nothing unless the caller is the last. */
  releaseIfLast(entry: number): boolean {
    this.ledger?.write(entry, this.address + LAST)
    const last = this.words.compareAndSet(this.at + STRONG, 1, 0)
    if (last) this.entry = entry
    else this.ledger?.write(entry, this.address + HOLDS_STRONG)
    return last
  }

  releaseWeak(entry: number): void {
    const last = entry === NO_ENTRY ? this.#decrement(WEAK) : this.#lower(true, entry)
    if (last) this.heap._free(this.address - offsetOfValue(this.layout), entry)
  }

  /** Gives up the weak count of the `Arc`s, once the value is gone. */
  releaseShare(): void {
    const { entry } = this
    this.note(HOLDS_WEAK)
    this.entry = NO_ENTRY
    this.releaseWeak(entry)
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

  #reserve(ledger: Ledger): number {
    this.#described ||= placeOf(ledger, this.layout)
    return reserveIn(ledger, this.#described)
  }

  #reserveIfRoom(): number {
    const entry = this.ledger ? this.#reserve(this.ledger) : NO_ENTRY
    if (entry === NO_ENTRY) this.ledger?.warnOfLoss()
    return entry
  }

  #takeCount(weak: boolean, entry: number): number {
    if (entry !== NO_ENTRY) return this.#raise(this.ledger as Ledger, weak, entry)
    this.#increment(weak ? WEAK : STRONG)
    return NO_ENTRY
  }

  /** Returns the entry, NO_ENTRY for a sticky count at its limit, or DEAD. */
  #raise(ledger: Ledger, weak: boolean, entry: number): number {
    const count = weak ? WEAK : STRONG
    let seen = !weak && this.#guess > 0 ? this.#guess : this.#load(count)
    while (seen !== 0 && seen !== LIMIT) {
      const found = ledger.raise(this.at + count, seen, entry, this.address + holding(weak))
      if (!weak) this.#guess = (found + 1) | 0
      if (found === seen) return entry
      seen = found
    }
    ledger.erase(entry)
    return seen === 0 ? DEAD : this.#atLimit(count)
  }

  /** True for the last, whose entry stays. */
  #lower(weak: boolean, entry: number): boolean {
    const ledger = this.ledger as Ledger
    const count = weak ? WEAK : STRONG
    const guesses = !weak && this.#guess > 1 && ledger.mayGuess
    for (let seen = guesses ? this.#guess : this.#load(count); seen !== LIMIT || !this.sticky;) {
      const during = seen === 1 ? this.#asLast(weak) : 0
      const found = ledger.lower(this.at + count, seen, entry, during, this.address + holding(weak))
      if (!weak) this.#guess = (found - 1) | 0
      if (found === seen && seen === 1) {
        if (!weak) this.entry = entry
        return true
      }
      if (found === seen) break
      seen = found
    }
    ledger.erase(entry)
    return false
  }

  /** An entry's content while it takes a count from 1 to 0. Nobody can raise a weak count of 1 but its holder. */
  #asLast(weak: boolean): number {
    return weak ? this.address - offsetOfValue(this.layout) + OWNED : this.address + LAST
  }

  #increment(count: number): void {
    if (this.words.modify(this.at + count, ADD_UNLESS, 1, LIMIT) === LIMIT) this.#atLimit(count)
  }

  #decrement(count: number): boolean {
    const previous = this.words.modify(this.at + count, ADD_UNLESS, -1, LIMIT)
    // A sticky count has lost track of its holders once it is at the limit, and must never come down.
    return (previous === LIMIT && !this.sticky ? this.words.sub(this.at + count, 1) : previous) === 1
  }

  /** A sticky count has lost track of its holders, so there is nothing to list. */
  #atLimit(count: number): typeof NO_ENTRY {
    if (this.sticky) return NO_ENTRY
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
  return new Block(heapIn(region), layout, at)
}
