/** What `SharedMap` and `SharedCache` have in common. */

import type { LayoutLike } from '../atomic/layout-types.js'
import { describe } from '../layout/identity/description.js'
import { layoutFrom } from '../layout/identity/rebuild.js'
import type { Layout } from '../layout/layout.js'
import type { InputOf, MessageLike, MessageType, NumberTypes, ValueOf } from '../layout/types.js'
import { Handle, type Packed, UNCLONEABLE } from '../memory/handle.js'
import { MOST_HEAP_BYTES, PAGE_BYTES } from '../memory/heap/geometry.js'
import { heapIn } from '../memory/heap/heap.js'
import { idOf } from '../memory/identity.js'
import type { Arrival } from '../memory/revival.js'
import { codecOf } from '../message/codec.js'
import { Decoder } from '../message/decoder.js'
import { type Destination, Encoder, tooLarge } from '../message/encoder.js'
import { checkFunction, checkNotAsync } from '../support/arguments.js'
import { fail } from '../support/errors.js'
import type { Inspect } from '../support/inspectable.js'
import { toPlainData } from './plain-data.js'
import { keptKey, Key } from './raw/key.js'
import { LEAST_BYTES, Site, type Space, SPACE_HEADER_BYTES } from './raw/space.js'
import { ABSENT, ANY, latestStamp, Table } from './raw/table.js'
import { checkBytes, destinationOf } from './value-type.js'

const SHOWN = 100
const DEFAULT_BYTES = 16 << 20
export const CHANGED_MEANWHILE: unique symbol = /* @__PURE__ */ Symbol('changed')

/** What can be a key: `string`, `blob` or an integer layout. */
export type KeyType =
  | MessageType<string>
  | MessageType<Uint8Array>
  | LayoutLike<NumberTypes<number, number, unknown>>
  | LayoutLike<NumberTypes<bigint, bigint | number, unknown>>

/** Options of a `SharedMap`. */
export interface MapOptions {
  /** Its fixed room for keys, values and table: from 8 KiB to 3 GiB. The default is 16 MiB. Unused room is not resident. */
  bytes?: number | undefined
}

/** Rounded down, so that a collection stays within it. */
export const roomOf = (owner: string, bytes: unknown = DEFAULT_BYTES): number =>
  Math.floor(checkBytes(bytes, LEAST_BYTES, MOST_HEAP_BYTES, owner) / PAGE_BYTES) * PAGE_BYTES

/** What a map holds. The figures are exact while no other thread uses it. */
export interface MapStats {
  /** The number of entries. */
  size: number
  /** Its room. */
  bytes: number
  /** The bytes of its entries and its table. */
  usedBytes: number
}

/** Keys and values that all threads use at once. Values are copied in and out, and no call ever waits. */
export abstract class Collection<K extends KeyType, V extends MessageLike> extends Handle {
  /** @internal */
  readonly _handle: symbol = UNCLONEABLE
  /** @internal */
  readonly _table: Table
  /** For calls in which no user code runs while it is needed. @internal */
  readonly _key: Key
  /** @internal */
  readonly _space: Space
  /** @internal */
  readonly _valueType: Layout
  /** @internal */
  readonly _destination: Destination

  /** @internal */
  constructor(space: Space, keyType: Layout, valueType: Layout, expires: boolean) {
    super()
    const { seed } = space
    const shape = { key: keyType, codec: codecOf(valueType), seed, expires }
    this._table = new Table(space, space.site.at + SPACE_HEADER_BYTES, space.bytes, shape)
    this._key = new Key(keyType, seed)
    this._space = space
    this._valueType = valueType
    this._destination = destinationOf(space.limit, space.owner)
  }

  /** The number of entries. Another thread may change that at once. */
  get size(): number {
    return this._table.size(false)
  }

  /** A copy of the key's value, or `undefined`. */
  get(key: InputOf<K>): ValueOf<V> | undefined {
    return this._table.search(this._key.become(key), true).value
  }

  /** Whether the key has a value. */
  has(key: InputOf<K>): boolean {
    const { entry, expired } = this._table.search(this._key.become(key), false)
    return entry !== 0 && !expired
  }

  /**
   * Stores a copy of the value.
   * @throws RangeError if there is no room. Nothing has changed then.
   */
  set(key: InputOf<K>, value: InputOf<V>): this {
    this._store(key, value, ANY)
    return this
  }

  /** Removes the key's entry, and returns whether there was one. */
  delete(key: InputOf<K>): boolean {
    return this._table.change(this._key.become(key), undefined, ANY) !== ABSENT
  }

  /** Removes each entry. What other threads add meanwhile may stay. */
  clear(): void {
    this._table.clear()
  }

  /** The key's value, which is first set to `value` if there is none. */
  getOrInsert(key: InputOf<K>, value: InputOf<V>): ValueOf<V> {
    for (;;) {
      const found = this.get(key)
      const result = found === undefined ? this._store(key, value, ABSENT, true) : found
      if (result !== CHANGED_MEANWHILE) return result
    }
  }

  /**
   * Replaces the key's value by `fn(value)` in one step, and returns the new one. `undefined` stands for no entry, both ways.
   * `fn` runs again if another thread changes that key meanwhile. It may use the map, but not set the same key. In a cache, the entry
   * keeps its time of expiry.
   */
  compute(key: InputOf<K>, fn: (value: ValueOf<V> | undefined) => InputOf<V> | undefined): ValueOf<V> | undefined {
    checkNotAsync(fn, 'compute', 'Compute the value without awaiting')
    key = keptKey(key)
    for (let first = latestStamp(), last = first; ; last = latestStamp()) {
      const { value, stamp, expired, expiry } = this._table.search(this._key.become(key), true)
      if (stamp !== ABSENT && (stamp - first - 1) >>> 0 < (last - first) >>> 0) {
        fail(
          'ERR_DEADLOCK',
          "compute's function has set the same key, and would run for ever. Return the value instead.",
        )
      }
      const expected = expired ? ABSENT : stamp
      const kept = expected === ABSENT ? undefined : expiry
      first = latestStamp()
      const next = fn(value)
      if (next === undefined && this._table.change(this._key.become(key), undefined, expected) === expected)
        return undefined
      const result = next === undefined ? CHANGED_MEANWHILE : this._store(key, next, expected, true, kept)
      if (result !== CHANGED_MEANWHILE) return result
    }
  }

  /** The entries, in no particular order. One that is there throughout is seen exactly once. */
  *entries(): Generator<[ValueOf<K>, ValueOf<V>], void> {
    const table = this._table
    for (const found of table.leaves((entry) => [table.keyOf(entry), table.decode(entry)] as [ValueOf<K>, ValueOf<V>]))
      yield* found
  }

  /** The keys, as in `entries`. */
  *keys(): Generator<ValueOf<K>, void> {
    for (const found of this._table.leaves((entry) => this._table.keyOf(entry) as ValueOf<K>)) yield* found
  }

  /** The values, as in `entries`. */
  *values(): Generator<ValueOf<V>, void> {
    for (const found of this._table.leaves((entry) => this._table.decode(entry))) yield* found
  }

  /** The same as `entries`. */
  [Symbol.iterator](): Generator<[ValueOf<K>, ValueOf<V>], void> {
    return this.entries()
  }

  /** Calls `fn` for each of the `entries`. */
  forEach(fn: (value: ValueOf<V>, key: ValueOf<K>, map: this) => void, thisArg?: unknown): void {
    checkFunction(fn, 'forEach')
    for (const [key, value] of this) fn.call(thisArg, value, key, this)
  }

  /** Counts what is in use. It takes time in proportion to that. */
  stats(): MapStats {
    const { bytes, usedBytes } = this._space.site.heap.stats()
    return { size: this.size, bytes, usedBytes: usedBytes - this._table.trie.unusedBytes }
  }

  /** Stores a value if the entry's stamp is `expected`. With `echo`, returns it as `get` would. @internal */
  _store(key: unknown, value: unknown, expected: number, echo = false, expiry: number = this._expiry()): unknown {
    const { _table: table, _destination: destination } = this
    const encoded = Encoder.encode(table.shape.codec, value, destination)
    try {
      const own = this._key.become(key)
      const byteLength = table.bytesOf(own, encoded)
      if (byteLength > destination.limit) tooLarge(String(byteLength), destination.limit, destination.advice)
      this._prepare(byteLength)
      const before = table.change(own, encoded, expected, expiry)
      if (expected !== ANY && before !== expected) return CHANGED_MEANWHILE
      return echo ? Decoder.decode(table.shape.codec, encoded.flatten(), 0, encoded.size) : undefined
    } finally {
      encoded.finish(true)
    }
  }

  /** Called before an entry is added. @internal */
  abstract _prepare(byteLength: number): void

  /** When an entry that is set now expires. @internal */
  abstract _expiry(): number

  /** @internal */
  override _reader(): string {
    return 'its size'
  }

  /** @internal */
  _inspect(inspect: Inspect): string {
    const shown = new Map<unknown, unknown>()
    for (const [key, value] of this) if (shown.set(key, value).size === SHOWN) break
    return `${this._space.owner}(${this.size}) ${inspect(shown).replace(/^Map\(\d+\) /, '')}`
  }

  /** @internal */
  _pack(): Packed {
    const { owner, region, site } = this._space
    const details = { key: describe(this._key.type), value: describe(this._valueType) }
    return { kind: owner, access: region, byteOffset: site.at, details }
  }

  /** @internal */
  _title(): string {
    return this._space.owner
  }

  /** @internal */
  override _comparable(): unknown {
    return idOf(this._space.region)
  }

  /** Its entries in a fixed order, for logs and snapshots. */
  toJSON(): unknown[] {
    return Array.from(this, (entry) => JSON.stringify(toPlainData(entry)))
      .sort()
      .map((text): unknown => JSON.parse(text))
  }
}

export function arrivingCollection({
  region,
  at,
  details,
  known,
}: Arrival<{ key: string; value: string }>): [Layout, Layout, Site] {
  return [layoutFrom(details.key, known), layoutFrom(details.value, known), new Site(heapIn(region), at)]
}
