/** What `SharedMap` and `SharedCache` have in common. */

import type { LayoutLike } from '../atomic/layout-types.js'
import { describe } from '../layout/identity/description.js'
import { layoutFrom } from '../layout/identity/rebuild.js'
import type { Layout } from '../layout/layout.js'
import type { InputOf, MessageLike, MessageType, NumberTypes, ValueOf } from '../layout/types.js'
import { Handle, type Packed, UNCLONEABLE } from '../memory/handle.js'
import { idOf } from '../memory/identity.js'
import type { Region } from '../memory/region.js'
import type { Arrival } from '../memory/revival.js'
import { checkFlag, checkFunction, checkInteger, checkNotAsync, checkOptions } from '../support/arguments.js'
import { fail } from '../support/errors.js'
import type { Inspect } from '../support/inspectable.js'
import { toPlainData } from './plain-data.js'
import { countLive } from './store/census.js'
import type { Heading } from './store/drafts.js'
import { ABSENT, ANY, type Expected, headingOf, identityOf, letGo } from './store/findings.js'
import { keptKey, Key } from './store/key.js'
import { OwnWrites } from './store/own-writes.js'
import { waitUntil } from './store/patience.js'
import { LEAST_BYTES, MOST_BYTES } from './store/plan.js'
import type { Tally } from './store/sheets.js'
import { STORE_REVISION } from './store/store.js'
import type { Table } from './store/table.js'
import { checkAddable, sumOf } from './store/sums.js'

const SHOWN = 100
const DEFAULT_BYTES = 16 << 20
const QUICKLY_COUNTED = 4096
const ROOM_STEP = 256
const WITHOUT_AWAITING = 'Compute the value without awaiting'
const CHANGED_MEANWHILE: unique symbol = /* @__PURE__ */ Symbol('changed')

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
  Math.floor(checkInteger(bytes, LEAST_BYTES, MOST_BYTES, owner, '{ bytes }') / ROOM_STEP) * ROOM_STEP

/** What a map holds. The figures are exact while no other thread uses it. */
export interface MapStats {
  /** The number of entries. */
  size: number
  /** Its room. */
  bytes: number
  /** The bytes of its entries and its table. */
  usedBytes: number
}

/** Options of `stats`. */
export interface StatsOptions {
  /** Whether to answer in constant time. `size` and `usedBytes` may then count entries that have expired. */
  estimate?: boolean | undefined
}

/** The options of a call on a cache, once they have been checked. The time of the entry starts only when it is stored. */
export interface Terms {
  readonly ttl: number
  readonly staleTtl: number
  /** Of its tags. */
  readonly hashes: readonly number[] | undefined
  /** Those as an entry holds them, once they have been stamped. */
  readonly annex: Int32Array | undefined
}

/** Keys and values that all threads use at once. Values are copied in and out, and no call waits for a lock. */
export abstract class Collection<K extends KeyType, V extends MessageLike> extends Handle {
  /** @internal */
  readonly _handle: symbol = UNCLONEABLE
  /** @internal */
  readonly _table: Table
  /** For calls in which no user code runs while it is needed. @internal */
  readonly _key: Key
  /** @internal */
  readonly _ownWrites: OwnWrites
  /** So that a dead one is waited for only once. @internal */
  _hasStoppedWriter = false

  /** @internal */
  constructor(table: Table, keyType: Layout) {
    super()
    this._table = table
    this._key = new Key(keyType, table.store.seed)
    this._ownWrites = new OwnWrites(table.store.region)
  }

  /** The number of entries. Another thread may change that at once. */
  get size(): number {
    return this._tally().count
  }

  /** A copy of the key's value, or `undefined`. */
  get(key: InputOf<K>): ValueOf<V> | undefined {
    return this._table.get(this._key.become(key))
  }

  /** Whether the key has a value. */
  has(key: InputOf<K>): boolean {
    return this._table.findHeading(this._key.become(key)).entry !== 0
  }

  /**
   * Stores a copy of the value.
   * @throws RangeError if there is no room. Nothing has changed then.
   */
  set(key: InputOf<K>, value: InputOf<V>): this {
    this._store(key, value, this._heading(undefined), ANY, false)
    return this
  }

  /** Stores a copy of the value unless the key has one, and returns whether this call made the entry. */
  setIfAbsent(key: InputOf<K>, value: InputOf<V>): boolean {
    return this._setIfAbsent(key, value, undefined)
  }

  /** Removes the key's entry, and returns whether there was one. It needs no room. */
  delete(key: InputOf<K>): boolean {
    return this._table.remove(this._key.become(key), ANY)
  }

  /** Removes the key's entry and returns its value, or `undefined`. Of several threads that try at once, one gets it. */
  take(key: InputOf<K>): ValueOf<V> | undefined {
    const table = this._table
    const own = this._key.become(key)
    for (;;) {
      const found = table.find(own)
      const expected = identityOf(found)
      const value = table.valueOf(found, own)
      if (expected === ABSENT ? table.removeLapsed(own) : table.remove(own, expected)) return value
    }
  }

  /** Removes each entry. What other threads add meanwhile may stay. */
  clear(): void {
    this._table.clear()
  }

  /** The key's value, which is first set to `value` if there is none. */
  getOrInsert(key: InputOf<K>, value: InputOf<V>): ValueOf<V> {
    return this._getOrInsert(key, value, undefined)
  }

  /**
   * The key's value, which is first set to `fn(key)` if there is none. If another thread stores a value while `fn` runs, that one
   * stays and is returned.
   */
  getOrInsertComputed(key: InputOf<K>, fn: (key: InputOf<K>) => InputOf<V>): ValueOf<V> {
    return this._getOrInsertComputed(key, fn, undefined)
  }

  /**
   * Adds to the key's number in one step, and returns the sum. A key without an entry counts as 0.
   * @throws RangeError if the type of the values cannot hold the sum. Nothing has changed then.
   */
  add(key: InputOf<K>, delta?: InputOf<V> & (number | bigint)): ValueOf<V> & (number | bigint) {
    return this._add(key, delta, undefined) as never
  }

  /**
   * Replaces the key's value by `fn(value)` in one step, and returns the new one. `fn` gets `undefined` if there is no entry, and runs
   * again if another thread changes that key meanwhile. It may use the map, but not set the same key.
   */
  compute(
    key: InputOf<K>,
    fn: (value: ValueOf<V> | undefined) => InputOf<V> & (object | string | number | bigint | boolean | null),
  ): ValueOf<V>
  /** A function that returns `undefined` removes the entry, and the call then returns `undefined`. */
  compute(key: InputOf<K>, fn: (value: ValueOf<V> | undefined) => InputOf<V> | undefined): ValueOf<V> | undefined
  compute(key: InputOf<K>, fn: (value: ValueOf<V> | undefined) => unknown): ValueOf<V> | undefined {
    return this._compute(key, fn, undefined)
  }

  /** The entries, in no particular order. One that is there throughout is seen exactly once. */
  *entries(): Generator<[ValueOf<K>, ValueOf<V>], void> {
    for (const stored of this._table.keys(this._key)) {
      const value = this._table.get(this._key.becomeStored(stored))
      if (value !== undefined) yield [this._key.toValue(), value] as [ValueOf<K>, ValueOf<V>]
    }
  }

  /** The keys, as in `entries`. */
  *keys(): Generator<ValueOf<K>, void> {
    for (const stored of this._table.keys(this._key)) {
      if (this._table.findHeading(this._key.becomeStored(stored)).entry !== 0) yield this._key.toValue() as ValueOf<K>
    }
  }

  /** The values, as in `entries`. */
  *values(): Generator<ValueOf<V>, void> {
    for (const [, value] of this.entries()) yield value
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

  /** What is in use. It takes as long as `size` does, or constant time with `estimate`. */
  stats(options?: StatsOptions): MapStats {
    const estimate = checkFlag(checkOptions(options, ['estimate'], 'stats').estimate, 'stats', 'estimate')
    const { count, bytes } = estimate ? this._table.writer.sheets.tally(0) : this._tally()
    const { plan } = this._table.store
    return { size: count, bytes: plan.bytes, usedBytes: plan.tableBytes + bytes }
  }

  /** Called before the user's function makes a value, so that an invalidation in the meantime reaches it. @internal */
  _begin(terms: Terms | undefined): Terms | undefined {
    return terms
  }

  /** For an entry that is stored now. @internal */
  abstract _heading(terms: Terms | undefined): Heading

  /** @internal */
  _tally(): Tally {
    const tally = this._writersTally()
    return tally.settled ? tally : countLive(this._table, this._key)
  }

  /** A writer that is in the middle of a change has mostly just lost its processor, and is waited for if counting would take longer. @internal */
  _writersTally(): Tally {
    const { writer } = this._table
    let tally = writer.sheets.tally()
    if (!tally.settled && !this._hasStoppedWriter && tally.count > QUICKLY_COUNTED) {
      waitUntil(writer, true, () => {
        tally = writer.sheets.tally(0)
        return tally.settled
      })
    }
    this._hasStoppedWriter = !tally.settled
    return tally
  }

  /** Stores a value in place of what is `expected`. With `echo`, returns it as `get` would. @internal */
  _store(key: unknown, value: unknown, heading: Heading, expected: Expected, echo: boolean): unknown {
    const table = this._table
    const staged = table.values.stage(value)
    try {
      const own = this._key.become(key)
      if (!table.put(own, heading, staged, expected)) return CHANGED_MEANWHILE
      this._ownWrites.note(own)
      return echo ? table.values.echo(staged) : undefined
    } finally {
      staged.finish(true)
    }
  }

  /** @internal */
  _setIfAbsent(key: InputOf<K>, value: unknown, terms: Terms | undefined): boolean {
    // The look comes first, since a key that has a value needs no room.
    return !this.has(key) && this._store(key, value, this._heading(terms), ABSENT, false) !== CHANGED_MEANWHILE
  }

  /** @internal */
  _getOrInsert(key: InputOf<K>, value: unknown, terms: Terms | undefined): unknown {
    const found = this.get(key)
    return found === undefined ? this._insert(key, value, terms) : found
  }

  /** Returns the key's value: this one, or one that was there first. @internal */
  _insert(key: unknown, value: unknown, terms: Terms | undefined): unknown {
    for (;;) {
      const stored = this._store(key, value, this._heading(terms), ABSENT, true)
      const result = stored === CHANGED_MEANWHILE ? this._table.get(this._key.become(key)) : stored
      if (result !== undefined) return result
    }
  }

  /** @internal */
  _getOrInsertComputed(key: InputOf<K>, fn: (key: InputOf<K>) => unknown, terms: Terms | undefined): unknown {
    checkNotAsync(fn, 'getOrInsertComputed', `${WITHOUT_AWAITING}, or use a SharedCache's fetch`)
    const found = this.get(key)
    if (found !== undefined) return found
    const kept = keptKey(key)
    const begun = this._begin(terms)
    const watch = this._ownWrites.watch(this._key)
    const value = this._ownWrites.during(watch, fn, key)
    // As on a Map, the result replaces what `fn` itself has set.
    return watch.written ? this._store(kept, value, this._heading(begun), ANY, true) : this._insert(kept, value, begun)
  }

  /** @internal */
  _add(key: unknown, delta: unknown = 1, terms: Terms | undefined): unknown {
    const table = this._table
    checkAddable(table.values.type, delta)
    const own = this._key.become(key)
    const sum = table.values.number && !terms?.hashes ? table.tryAdd(own, this._heading(terms), delta) : undefined
    if (sum === undefined) return this._addByCopy(key, delta, terms)
    this._ownWrites.note(own)
    return sum
  }

  /** @internal */
  _addByCopy(key: unknown, delta: unknown, terms: Terms | undefined): unknown {
    const table = this._table
    for (;;) {
      const own = this._key.become(key)
      const found = table.find(own)
      const expected = identityOf(found)
      const kept = expected === ABSENT ? undefined : headingOf(found, own)
      // Before a new heading, whose tags are read by the same reader.
      const next = sumOf(table.valueOf(found, own), delta, table.values.type)
      const sum = this._store(key, next, kept ?? this._heading(terms), expected, true)
      if (sum !== CHANGED_MEANWHILE) return sum
    }
  }

  /** Without `terms`, an entry keeps its own. @internal */
  _compute(given: unknown, fn: (value: never) => unknown, terms: Terms | undefined): unknown {
    checkNotAsync(fn, 'compute', WITHOUT_AWAITING)
    const key = keptKey(given)
    for (;;) {
      const begun = this._begin(terms)
      const held = this._table.hold(this._key.become(key))
      const watch = this._ownWrites.watch(this._key)
      // A getter of the new value is the user's code too, so the watch lasts through the store.
      const round = (value: never): unknown => {
        const next = fn(value)
        // What it has set and removed again does no harm.
        watch.written &&= this.has(key as InputOf<K>)
        if (watch.written) return CHANGED_MEANWHILE
        if (next === undefined) return this._drop(key, held)
        return this._store(key, next, (!terms && held.heading) || this._heading(begun), held, true)
      }
      const result = this._ownWrites.during(watch, round, this._table.valueIn(held) as never)
      letGo(held)
      if (result !== CHANGED_MEANWHILE) return result
      if (watch.written) {
        fail(
          'ERR_DEADLOCK',
          "compute's function has set the same key, and would run for ever. Return the value instead.",
        )
      }
    }
  }

  /** The counterpart of `_store` for no value. @internal */
  _drop(key: unknown, expected: Expected): unknown {
    const own = this._key.become(key)
    const done = expected.entry === 0 ? this._table.removeLapsed(own) : this._table.remove(own, expected)
    return done ? undefined : CHANGED_MEANWHILE
  }

  /** @internal */
  _recover(deadThread: number): boolean {
    return this._table.writer.recover(deadThread)
  }

  /** @internal */
  override _reader(): string {
    return 'its size'
  }

  /** @internal */
  _inspect(inspect: Inspect): string {
    const shown = new Map<unknown, unknown>()
    for (const [key, value] of this) if (shown.set(key, value).size === SHOWN) break
    return `${this._title()}(${this.size}) ${inspect(shown).replace(/^Map\(\d+\) /, '')}`
  }

  /** @internal */
  _pack(): Packed {
    const { store, values } = this._table
    const details = { key: describe(this._key.type), value: describe(values.type) }
    return { kind: this._title() + STORE_REVISION, access: store.region, byteOffset: 0, details }
  }

  /** @internal */
  _title(): string {
    return this._table.store.plan.kind
  }

  /** @internal */
  override _comparable(): unknown {
    return idOf(this._table.store.region)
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
  details,
  known,
}: Arrival<{ key: string; value: string }>): [Layout, Layout, Region] {
  return [layoutFrom(details.key, known), layoutFrom(details.value, known), region]
}
