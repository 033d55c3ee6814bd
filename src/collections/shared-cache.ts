import { mustPause, pause } from '../backend/wait/budget.js'
import { type AsyncWaitOptions, limitsOf } from '../backend/wait/options.js'
import type { Layout } from '../layout/layout.js'
import type { InputOf, MessageLike, ValueOf } from '../layout/types.js'
import { Region } from '../memory/region.js'
import type { Revival } from '../memory/revival.js'
import { wallClock } from '../platform/surroundings.js'
import { checkFunction, checkOptions } from '../support/arguments.js'
import { Eviction } from './cache/eviction.js'
import { Fetches } from './cache/fetches.js'
import { History } from './cache/history.js'
import { checkTtl, Lifetimes } from './cache/lifetimes.js'
import { Loads } from './cache/loads.js'
import { count, EVICTIONS, HITS, MISSES, totalOf } from './cache/statistics.js'
import { Tags } from './cache/tags.js'
import {
  arrivingCollection,
  Collection,
  type KeyType,
  type MapOptions,
  type MapStats,
  roomOf,
  type StatsOptions,
  type Terms,
} from './collection.js'
import { countLive, lessLapsed } from './store/census.js'
import { Drafts, type Heading } from './store/drafts.js'
import { ANY } from './store/findings.js'
import { keptKey, toKeyType } from './store/key.js'
import type { Tally } from './store/sheets.js'
import { newStoreMemory, Store, STORE_REVISION } from './store/store.js'
import { Table } from './store/table.js'
import { toValueType, Values } from './store/values.js'
import { Writer } from './store/writer.js'

const NAME = 'SharedCache'

/** How long an entry lasts. */
export interface ExpiryOptions {
  /** Milliseconds after which an entry expires, by `Date.now()`. The default is the cache's own, or else never. */
  ttl?: number | undefined
}

/** The options of an entry. Where a call takes a number in their place, that is the `ttl`. */
export interface EntryOptions extends ExpiryOptions {
  /** Up to 16 names by which `invalidate` can remove the entry. */
  tags?: readonly string[] | undefined
}

/** Options of a `SharedCache`. */
export interface CacheOptions extends MapOptions, ExpiryOptions {}

/** What a cache holds, and how it has fared in all threads. */
export interface CacheStats extends MapStats {
  /** The calls of `get`, `getOrInsert`, `getOrInsertComputed` and `fetch` that found a value. */
  hits: number
  /** Those that did not. */
  misses: number
  /** The entries that were removed to make room before they had expired. */
  evictions: number
}

function create(options: CacheOptions | undefined): Region {
  const { bytes, ttl } = checkOptions(options, ['bytes', 'ttl'], NAME)
  return newStoreMemory(NAME, roomOf(NAME, bytes), checkTtl(ttl, NAME) ?? Infinity)
}

/**
 * A `SharedMap` that evicts rather than fills up, and whose entries can expire.
 *
 * @example
 * ```ts
 * const pages = new SharedCache(string, string, { bytes: 64 << 20, ttl: 60_000 })
 * await pages.fetch('/home', (path) => `<h1>${path}</h1>`) // '<h1>/home</h1>'
 * ```
 */
export class SharedCache<K extends KeyType, V extends MessageLike> extends Collection<K, V> {
  /** @internal */
  readonly _lifetimes: Lifetimes
  /** @internal */
  readonly _history: History
  /** @internal */
  readonly _fetches: Fetches

  /** Makes an empty cache. It needs no freeing. */
  constructor(key: K, value: V, options?: CacheOptions)
  /** @internal */
  constructor(key: Layout, value: Layout, region: Region)
  constructor(key: unknown, value: unknown, source?: CacheOptions | Region) {
    const [keyType, valueType] = [toKeyType(key, NAME), toValueType(value, NAME)]
    const store = new Store(source instanceof Region ? source : create(source), NAME)
    const writer = new Writer(store)
    const history = new History(store)
    const eviction = new Eviction(writer, history, new Lifetimes(store, () => new Tags(this._table, history)))
    super(new Table(new Drafts(writer, eviction), new Values(valueType, store), eviction), keyType)
    const loads = new Loads(this._table)
    eviction.tidy = () => loads.tidy()
    eviction.hasLapsedAt = (entry) => this._table.hasLapsedAt(entry, this._key)
    this._lifetimes = eviction.lifetimes
    this._history = history
    this._fetches = new Fetches(this._table, loads, this._key)
  }

  /** The number of entries that have not expired. Once any has had a `ttl` or tags, it looks at each. */
  override get size(): number {
    return this._tally().count
  }

  override get(key: InputOf<K>): ValueOf<V> | undefined {
    const table = this._table
    const own = this._key.become(key)
    const found = table.find(own)
    count(table.store, found.entry === 0 ? MISSES : HITS, 1)
    if (found.entry === 0) this._history.missed(own.hash)
    else this._history.hit(found.entry)
    return table.valueOf(found, own)
  }

  /** A `get` that does not count as a use of the entry, nor in the statistics. */
  peek(key: InputOf<K>): ValueOf<V> | undefined {
    return super.get(key)
  }

  /**
   * Stores a copy of the value, and evicts others if it must.
   * @throws RangeError if it could never fit.
   */
  override set(key: InputOf<K>, value: InputOf<V>, options?: EntryOptions | number): this {
    this._store(key, value, this._heading(this._lifetimes.termsOf(options, 'set')), ANY, false)
    return this
  }

  /** Stores a copy of the value unless the key has one, and returns whether this call made the entry. */
  override setIfAbsent(key: InputOf<K>, value: InputOf<V>, options?: EntryOptions | number): boolean {
    return this._setIfAbsent(key, value, this._lifetimes.termsOf(options, 'setIfAbsent'))
  }

  /** The key's value, which is first set to `value` if there is none. The options are for such a new entry. */
  override getOrInsert(key: InputOf<K>, value: InputOf<V>, options?: EntryOptions | number): ValueOf<V> {
    return this._getOrInsert(key, value, this._lifetimes.termsOf(options, 'getOrInsert'))
  }

  /** The key's value, which is first set to `fn(key)` if there is none. The options are for such a new entry. */
  override getOrInsertComputed(
    key: InputOf<K>,
    fn: (key: InputOf<K>) => InputOf<V>,
    options?: EntryOptions | number,
  ): ValueOf<V> {
    return this._getOrInsertComputed(key, fn, this._lifetimes.termsOf(options, 'getOrInsertComputed'))
  }

  /** Adds to the key's number in one step, and returns the sum. The options are for a new entry, and an old one keeps its own. */
  override add(
    key: InputOf<K>,
    delta?: InputOf<V> & (number | bigint),
    options?: EntryOptions | number,
  ): ValueOf<V> & (number | bigint) {
    return this._add(key, delta, this._lifetimes.termsOf(options, 'add')) as never
  }

  /** As on a `SharedMap`. The entry keeps its time of expiry and its tags, unless it is given options: then it starts anew with those. */
  override compute(
    key: InputOf<K>,
    fn: (value: ValueOf<V> | undefined) => InputOf<V> & (object | string | number | bigint | boolean | null),
    options?: EntryOptions | number,
  ): ValueOf<V>
  /** A function that returns `undefined` removes the entry, and the call then returns `undefined`. */
  override compute(
    key: InputOf<K>,
    fn: (value: ValueOf<V> | undefined) => InputOf<V> | undefined,
    options?: EntryOptions | number,
  ): ValueOf<V> | undefined
  override compute(key: InputOf<K>, fn: (value: ValueOf<V> | undefined) => unknown, options?: unknown): unknown {
    return this._compute(key, fn, this._lifetimes.termsOf(options, 'compute'))
  }

  /** Starts the time of the key's entry anew, and returns whether there was one. The default is the cache's own `ttl`, or else none. */
  touch(key: InputOf<K>, ttl?: number): boolean {
    const own = this._key.become(key)
    const found = this._lifetimes.touch(this._table, own, ttl)
    if (found) this._ownWrites.note(own)
    return found
  }

  /** The milliseconds until the key's entry expires, `Infinity` if it never does, or `undefined` if there is none. */
  remainingTtl(key: InputOf<K>): number | undefined {
    const now = wallClock()
    const { entry, label } = this._table.findHeading(this._key.become(key))
    return entry === 0 ? undefined : label - now
  }

  /** Removes all entries that have this tag, in constant time. */
  invalidate(tag: string): void {
    this._lifetimes.tags.invalidate(tag)
  }

  /**
   * The key's value, which `load` supplies if there is none. Across all threads, one `load` runs at a time for a key, and the
   * other callers wait for it. If it throws, its own caller gets the error and the next one loads. A timeout or an abort ends
   * this call, and leaves a `load` running.
   */
  async fetch(
    key: InputOf<K>,
    load: (key: InputOf<K>) => InputOf<V> | PromiseLike<InputOf<V>>,
    options?: AsyncWaitOptions & EntryOptions,
  ): Promise<ValueOf<V>> {
    checkFunction(load, 'fetch')
    const { ttl, tags, ...waiting } = checkOptions(options, ['timeout', 'signal', 'ref', 'ttl', 'tags'], 'fetch')
    const limits = limitsOf(waiting, 'fetch')
    const terms = this._lifetimes.terms(ttl, tags, 'fetch')
    const kept = keptKey(key)
    if (mustPause(this)) await pause()
    const value = this.get(kept)
    if (value !== undefined) return value
    // A value that was set while the loaded one was on its way is the newer one, and stays.
    const insert = async (begun: Terms | undefined): Promise<unknown> => this._insert(kept, await load(kept), begun)
    return this._fetches.run(kept, () => insert(this._begin(terms)), limits)
  }

  override stats(options?: StatsOptions): CacheStats {
    const total = (which: number): number => totalOf(this._table.store, which)
    return { ...super.stats(options), hits: total(HITS), misses: total(MISSES), evictions: total(EVICTIONS) }
  }

  /** @internal */
  override _begin(terms: Terms | undefined): Terms | undefined {
    return this._lifetimes.begin(terms)
  }

  /** @internal */
  _heading(terms: Terms | undefined): Heading {
    return this._lifetimes.heading(terms)
  }

  /** @internal */
  override _tally(): Tally {
    const { _table: table, _key: key, _lifetimes: lifetimes } = this
    const tally = table.writer.sheets.tally()
    if (!tally.settled) return countLive(table, key)
    return lifetimes.anyLapse ? lessLapsed(table, key, lifetimes.frozen(), tally) : tally
  }

  /** @internal */
  override _recover(deadThread: number): boolean {
    const wrote = super._recover(deadThread)
    return this._fetches.loads.recover(deadThread) || wrote
  }

  /** @internal */
  static _revival(): Revival {
    return { handles: { [NAME + STORE_REVISION]: (arrival) => new SharedCache(...arrivingCollection(arrival)) } }
  }
}
