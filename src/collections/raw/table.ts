/**
 * Keys and values in a `Trie`. An entry is a block that never changes: the size of its value, a stamp that tells it from
 * other entries at the same address, for a cache the time at which it expires, then its key and its value.
 *
 * The count of entries shares a word with the number of changes that are under way. While there is one, perhaps by a thread that has
 * died, the entries are counted instead.
 */

import { openF64 } from '../../backend/generated/float-port-f64.js'
import type { FloatPort } from '../../backend/port.js'
import { backOff, spinRounds } from '../../backend/spin.js'
import type { Layout } from '../../layout/layout.js'
import type { Region } from '../../memory/region.js'
import { damagedMessage, Decoder } from '../../message/decoder.js'
import type { Encoder } from '../../message/encoder.js'
import type { Codec } from '../../message/types.js'
import { perThread } from '../../platform/host.js'
import { wallClock } from '../../platform/surroundings.js'
import { threadId } from '../../platform/thread-id.js'
import { alignUp } from '../../support/align.js'
import type { Drafts } from './drafts.js'
import { Key, type Seed } from './key.js'
import { STALE } from './links.js'
import { type Blocks, endOfBucket, entriesOf, Leaf, readPairs, type Replacement, Trie, trieBytes } from './trie.js'

const [VALUE_SIZE, STAMP, EXPIRY] = [0, 4, 8]
const ONE_ENTRY = 2 ** 22
/** As `expected`: whatever is there. */
export const ANY = -1
/** The stamp of no entry. */
export const ABSENT = 0

/** What a storage has done to make room for one change. It counts these itself. */
export interface Efforts {
  attempts: number
  waits: number
}

/** What a table needs of its memory. */
export interface Storage extends Blocks {
  readonly region: Region
  readonly drafts: Drafts
  /** Frees some room, or throws. `removing` says that it is needed to remove an entry. */
  makeRoom(byteLength: number, removing: boolean, efforts: Efforts): void
  /** Called for an entry that is about to be linked, with the one that it replaces or 0. */
  added?(entry: number, hash: number, replaced: number): void
}

export interface TableShape {
  readonly key: Layout
  readonly codec: Codec
  readonly seed: Seed
  readonly expires: boolean
}

/** What a search has found. */
class Found {
  entry = 0
  stamp = ABSENT
  expired = false
  expiry = Infinity
  value: unknown = undefined
}

let stamps: { latest: number } | undefined

/** The stamps of one thread count up from a place of its own, in all copies of the package together. */
function ownStamps(): { latest: number } {
  stamps ??= perThread('stamps', () => ({ latest: Math.imul(threadId(), 0x9e3779b1) >>> 0 }))
  return stamps
}

export const latestStamp = (): number => ownStamps().latest

function nextStamp(): number {
  const own = ownStamps()
  own.latest = (own.latest + 1) >>> 0 || 1
  return own.latest
}

export const tableBytes = (bytes: number): number => 8 + trieBytes(bytes)

const hasPassed = (expiry: number): boolean => expiry !== Infinity && expiry <= wallClock()

export class Table {
  readonly trie: Trie
  readonly #region: Region
  readonly #data: DataView
  readonly #counts: FloatPort<number, bigint>
  readonly #header: number
  readonly #end: number
  readonly #leaf = new Leaf()
  readonly #found = new Found()
  /** What the present search is for. */
  #key: Key
  #decodes = false
  #opens = false
  readonly #efforts: Efforts = { attempts: 0, waits: 0 }

  constructor(
    readonly storage: Storage,
    readonly at: number,
    bytes: number,
    readonly shape: TableShape,
  ) {
    this.#region = storage.region
    this.#data = storage.region.reach()
    this.#end = this.#data.byteLength
    this.#counts = storage.region.port(openF64)
    this.#header = shape.expires ? EXPIRY + 8 : EXPIRY
    this.#key = new Key(shape.key, shape.seed)
    this.trie = new Trie(storage.region, at + 8, bytes, storage)
  }

  /** Quick, and perhaps a little off. */
  get roughSize(): number {
    return Math.floor(this.#counts.load(this.at / 8) / ONE_ENTRY)
  }

  size(countAnyway: boolean): number {
    for (let round = 0; !countAnyway && round <= spinRounds(); round++) {
      const counts = this.#counts.load(this.at / 8)
      if (counts % ONE_ENTRY === 0) return counts / ONE_ENTRY
      if (round < spinRounds()) backOff(round)
    }
    let size = 0
    for (const found of this.leaves(() => 0)) size += found.length
    return size
  }

  bytesOf(key: Key, value: Encoder): number {
    return alignUp(this.#header + 4 * key.count, 8) + value.size
  }

  /** Its result is good until the next search. `opens` also reads the pairs of its leaf. */
  search(key: Key, decodes: boolean, opens = false): Found {
    const found = this.#found
    this.#key = key
    this.#decodes = decodes
    this.#opens = opens
    for (;;) {
      const { at, seen } = this.trie.find(key.hash, this.#leaf)
      if (this.trie.links.read(at, seen, Table.#look, this) !== STALE) return found
    }
  }

  /** Stores `value`, or without one removes the entry, if its stamp is `expected`. Returns the stamp that it had. */
  change(key: Key, value: Encoder | undefined, expected: number, expiry = Infinity): number {
    this.#efforts.attempts = 0
    this.#efforts.waits = 0
    const entry = value ? this.#write(key, value, expiry) : 0
    let linked = false
    try {
      for (;;) {
        const { entry: old, stamp, expired } = this.search(key, false, true)
        const before = expired ? ABSENT : stamp
        if ((expected !== ANY && before !== expected) || (old === 0 && entry === 0)) return before
        if (entry !== 0) this.storage.added?.(entry, key.hash, old)
        linked = this.#swap(this.#leaf, old, key.hash, entry)
        if (linked) return before
      }
    } finally {
      this.storage.drafts.erase(entry)
      if (entry !== 0 && !linked) this.storage.free(entry)
    }
  }

  /** Removes and frees some entries of an open leaf, which gets a new bucket. Removing all needs no room. */
  remove(leaf: Leaf, entries: readonly number[]): Replacement {
    const kept = leaf.pairs.filter((_, index, pairs) => !entries.includes(pairs[index | 1] as number))
    for (const entry of entries) this.storage.drafts.erase(entry)
    const outcome = this.#link(leaf, kept, -entries.length)
    if (outcome === 'done') for (const entry of entries) this.storage.free(entry)
    return outcome
  }

  #swap(leaf: Leaf, old: number, hash: number, entry: number): boolean {
    const outcome = this.#replace(leaf, old, hash, entry)
    if (outcome === 'full') this.storage.makeRoom(8 + 4 * leaf.pairs.length, entry === 0, this.#efforts)
    return outcome === 'done'
  }

  /** Either entry may be 0, for none. It uses up the leaf's pairs. */
  #replace(leaf: Leaf, old: number, hash: number, entry: number): Replacement {
    const { pairs } = leaf
    let index = 0
    while (index < pairs.length && pairs[index + 1] !== old) index += 2
    if (entry === 0) pairs.splice(index, 2)
    else {
      pairs[index] = hash
      pairs[index + 1] = entry
    }
    this.storage.drafts.erase(old)
    const outcome = this.#link(leaf, pairs, Math.sign(entry) - Math.sign(old))
    if (outcome === 'done' && old !== 0) this.storage.free(old)
    return outcome
  }

  #link(leaf: Leaf, pairs: readonly number[], growth: number): Replacement {
    if (growth === 0) return this.trie.replace(leaf, pairs)
    this.#counts.add(this.at / 8, 1)
    const outcome = this.trie.replace(leaf, pairs)
    this.#counts.add(this.at / 8, (outcome === 'done' ? growth * ONE_ENTRY : 0) - 1)
    return outcome
  }

  /** What `read` gives for each entry of a leaf, or STALE. */
  readAll<Result>(leaf: Leaf, read: (entry: number) => Result): Result[] | typeof STALE {
    const entries = entriesOf(leaf)
    return entries.length === 0 ? [] : this.trie.links.read(leaf.at, leaf.seen, () => entries.map(read), undefined)
  }

  /** What `read` gives for the entries that have not expired, a leaf at a time. */
  *leaves<Result>(read: (entry: number) => Result): Generator<Result[], void> {
    for (let hash = 0; hash < 2 ** 32;) {
      const leaf = this.trie.open(hash)
      const results = this.readAll(leaf, (entry) => (this.hasExpired(entry) ? [] : [read(entry)]))
      if (results === STALE) continue
      hash = this.trie.after(hash, leaf)
      if (results.length > 0) yield results.flat(1)
    }
  }

  /** Removes the entries that have expired, or that `isGone` names, as far as there is room to. */
  sweep(isGone = (entry: number): boolean => this.hasExpired(entry)): void {
    for (let hash = 0; hash < 2 ** 32;) {
      const leaf = this.trie.open(hash)
      const expired = this.readAll(leaf, isGone)
      if (expired === STALE) continue
      const gone = entriesOf(leaf).filter((_, index) => expired[index])
      if (gone.length === 0 || this.remove(leaf, gone) !== 'changed') hash = this.trie.after(hash, leaf)
    }
  }

  /** Gives an open leaf a new bucket, and those of these entries for which there is room a new place. They keep their stamps. */
  move(leaf: Leaf, entries: readonly number[]): Replacement {
    const copies = this.trie.links.read(leaf.at, leaf.seen, () => entries.map((one) => this.#copyOf(one)), undefined)
    if (copies === STALE) return 'changed'
    const pairs = leaf.pairs.slice()
    const places = copies.map((bytes) => this.#place(bytes))
    for (let at = 0; at < pairs.length; at += 2) {
      const [hash, old] = pairs.slice(at, at + 2) as [number, number]
      const place = places[entries.indexOf(old)]
      if (!place) continue
      this.storage.drafts.erase(old)
      this.storage.added?.(place, hash, old)
      pairs[at + 1] = place
    }
    const outcome = this.trie.replace(leaf, pairs)
    places.forEach((place, index) => {
      this.storage.drafts.erase(place)
      if (place !== 0) this.storage.free(outcome === 'done' ? (entries[index] as number) : place)
    })
    return outcome
  }

  #place(bytes: Uint8Array): number {
    const entry = this.storage.allocate(bytes.length)
    if (entry === 0) return 0
    this.storage.drafts.record(entry, bytes.length)
    this.#region.elements(Uint8Array, entry, bytes.length).set(bytes)
    return entry
  }

  /** True for an entry that is linked throughout the call. It looks at them all. */
  isLinked(entry: number): boolean {
    for (let hash = 0; hash < 2 ** 32;) {
      const leaf = this.trie.open(hash)
      if (entriesOf(leaf).includes(entry)) return true
      hash = this.trie.after(hash, leaf)
    }
    return false
  }

  clear(): void {
    for (let hash = 0; hash < 2 ** 32;) {
      const leaf = this.trie.open(hash)
      if (leaf.pairs.length === 0 || this.remove(leaf, entriesOf(leaf)) === 'done') hash = this.trie.after(hash, leaf)
    }
  }

  // These read an entry, and so belong inside `Links.read`.

  hasExpired(entry: number): boolean {
    return hasPassed(this.#expiryOf(entry))
  }

  #expiryOf(entry: number): number {
    return this.shape.expires ? this.#data.getFloat64(entry + EXPIRY, true) : Infinity
  }

  #valueOffset(entry: number): number {
    return alignUp(this.#header + this.#key.bytesAt(this.#data, entry + this.#header), 8)
  }

  #copyOf(entry: number): Uint8Array {
    const size = this.#valueOffset(entry) + this.#data.getUint32(entry + VALUE_SIZE, true)
    return this.#region.elements(Uint8Array, entry, size).slice()
  }

  keyOf(entry: number): unknown {
    const room = this.#end - entry
    return this.#key.read(this.#region, entry + this.#header, room)
  }

  decode(entry: number): unknown {
    const start = entry + this.#valueOffset(entry)
    const size = this.#data.getUint32(entry + VALUE_SIZE, true)
    if (start + size > this.#end) damagedMessage()
    return Decoder.decode(this.shape.codec, this.#region, start, size)
  }

  static #look(table: Table, bucket: number): void {
    const data = table.#data
    const key = table.#key
    const found = table.#found
    const end = endOfBucket(data, bucket)
    if (table.#opens) table.#leaf.pairs = readPairs(data, bucket)
    found.entry = 0
    found.stamp = ABSENT
    found.expired = false
    found.value = undefined
    for (let at = bucket + 8; at < end; at += 8) {
      if (data.getInt32(at, true) !== key.hash) continue
      const entry = data.getUint32(at + 4, true)
      if (!key.isAt(data, entry + table.#header)) continue
      found.entry = entry
      found.stamp = data.getUint32(entry + STAMP, true)
      found.expiry = table.#expiryOf(entry)
      found.expired = hasPassed(found.expiry)
      if (table.#decodes && !found.expired) found.value = table.decode(entry)
      return
    }
  }

  #write(key: Key, value: Encoder, expiry: number): number {
    const data = this.#data
    const byteLength = this.bytesOf(key, value)
    let entry = this.storage.allocate(byteLength)
    for (; entry === 0; entry = this.storage.allocate(byteLength))
      this.storage.makeRoom(byteLength, false, this.#efforts)
    this.storage.drafts.record(entry, byteLength)
    data.setUint32(entry + VALUE_SIZE, value.size, true)
    data.setUint32(entry + STAMP, nextStamp(), true)
    if (this.shape.expires) data.setFloat64(entry + EXPIRY, expiry, true)
    key.write(data, entry + this.#header)
    value.copyTo(this.#region, entry + byteLength - value.size)
    return entry
  }
}
