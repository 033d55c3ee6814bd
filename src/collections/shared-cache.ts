import { mustPauseQuick, pause } from '../backend/wait/budget.js'
import { limitsOf } from '../backend/wait/options.js'
import type { Layout } from '../layout/layout.js'
import type { InputOf, MessageLike, ValueOf } from '../layout/types.js'
import { Region } from '../memory/region.js'
import type { Revival } from '../memory/revival.js'
import type { HostAbortSignal } from '../platform/abort.js'
import { checkFunction, checkOptions } from '../support/arguments.js'
import { Eviction } from './cache/eviction.js'
import {
  checkFetchOptions,
  checkLoadOptions,
  type FetchOptions,
  type Given,
  LOAD_OPTIONS,
  type LoadOptions,
  type Request,
} from './cache/fetch-options.js'
import { Fetches } from './cache/fetches.js'
import { History } from './cache/history.js'
import { checkTtl, FAILURE_TTL, Lifetimes, LOAD_TIMEOUT } from './cache/lifetimes.js'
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
import { checkPage, countLive, lessLapsed } from './store/census.js'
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
export interface CacheOptions extends MapOptions, ExpiryOptions, LoadOptions {}

/** What a cache holds, and how it has fared in all threads. */
export interface CacheStats extends MapStats {
  /** The calls of `get`, `getOrInsert`, `getOrInsertComputed` and `fetch` that found a value. */
  hits: number
  /** Those that did not. */
  misses: number
  /** The entries that were removed to make room before they had expired. */
  evictions: number
}

/** What `load` is given besides the key, if there is a `loadTimeout`. */
export interface LoadContext {
  /** Aborts when that time is over. */
  readonly signal: HostAbortSignal
}

function create(options: CacheOptions | undefined): Region {
  const given = checkOptions(options, ['bytes', 'ttl', ...LOAD_OPTIONS], NAME)
  const { bytes, ttl, staleTtl, failureTtl, loadTimeout } = given
  checkLoadOptions({ staleTtl, failureTtl, loadTimeout }, NAME)
  const settings = [checkTtl(ttl, NAME) ?? Infinity, staleTtl ?? 0, failureTtl ?? NaN, loadTimeout ?? NaN]
  return newStoreMemory(NAME, roomOf(NAME, bytes), settings)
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
  _madeFetches: Fetches | undefined = undefined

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
    eviction.scrubber.checker = {
      isInvalid: (entry) => this._lifetimes.isInvalid(this._table.annexAt(entry, this._key)),
      checkPage: (page) => checkPage(this._table, this._key, page, (annex) => this._lifetimes.isInvalid(annex)),
    }
    eviction.schedule.held = {
      suspect: (loader) => this._fetches().turns.loaders.suspect(loader),
      isOrphan: (turn) => this._fetches().turns.isOrphan(turn, this._key),
    }
    this._lifetimes = eviction.lifetimes
    this._history = history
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
    return this._lifetimes.remainingTtl(this._table, this._key.become(key))
  }

  /** Removes all entries that have this tag, in constant time. */
  invalidate(tag: string): void {
    this._lifetimes.tags.invalidate(tag)
  }

  /** With a `loadTimeout`, `load` is also given a signal that aborts when that is over. */
  fetch<Loaded extends InputOf<V> | undefined>(
    key: InputOf<K>,
    load: (key: InputOf<K>, context: LoadContext) => Loaded | PromiseLike<Loaded>,
    options: FetchOptions<InputOf<K>, ValueOf<V>> & { loadTimeout: number },
  ): Promise<ValueOf<V> | Extract<Loaded, undefined>>
  /**
   * The key's value, which `load` supplies if there is none. Across all threads, one `load` runs at a time for a key, and the other
   * callers wait for it. Once `delete`, `take`, `clear` or `invalidate` has returned, no later call gets the value of an earlier load.
   * A timeout or an abort ends this call, and leaves a `load` running.
   */
  fetch(
    key: InputOf<K>,
    load: (key: InputOf<K>) => InputOf<V> | PromiseLike<InputOf<V>>,
    options?: FetchOptions<InputOf<K>, ValueOf<V>>,
  ): Promise<ValueOf<V>>
  /** A `load` may find nothing. Its callers then get `undefined`, and nothing is stored. */
  fetch(
    key: InputOf<K>,
    load: (key: InputOf<K>) => InputOf<V> | undefined | PromiseLike<InputOf<V> | undefined>,
    options?: FetchOptions<InputOf<K>, ValueOf<V>>,
  ): Promise<ValueOf<V> | undefined>
  /** Where the `loadTimeout` is the cache's own, write out the types of both parameters of `load`. */
  fetch<Loaded extends InputOf<V> | undefined>(
    key: InputOf<K>,
    load: (key: InputOf<K>, context: LoadContext) => Loaded | PromiseLike<Loaded>,
    options?: FetchOptions<InputOf<K>, ValueOf<V>>,
  ): Promise<ValueOf<V> | Extract<Loaded, undefined>>
  async fetch(key: InputOf<K>, load: unknown, options?: object): Promise<unknown> {
    checkFunction(load, 'fetch')
    if (options !== undefined) checkFetchOptions(options)
    const kept = typeof key === 'object' ? keptKey(key) : key
    if (mustPauseQuick(this)) await pause()
    const value = this.get(kept)
    return value === undefined ? this._load(kept, load as Request['load'], options ?? {}) : value
  }

  override stats(options?: StatsOptions): CacheStats {
    const total = (which: number): number => totalOf(this._table.store, which)
    return { ...super.stats(options), hits: total(HITS), misses: total(MISSES), evictions: total(EVICTIONS) }
  }

  /** Made late, since many caches never load. @internal */
  _fetches(): Fetches {
    this._madeFetches ??= new Fetches(this._table, this._lifetimes, this._history, this._key)
    return this._madeFetches
  }

  /** @internal */
  _load(key: unknown, load: Request['load'], options: Given): Promise<unknown> {
    const { defaults } = this._lifetimes
    const { timeout, signal, ref, onError, ttl = defaults.ttl, staleTtl = defaults.staleTtl } = options
    const settingOf = (index: number): number | undefined => {
      const setting = this._table.store.setting(index)
      return Number.isNaN(setting) ? undefined : setting
    }
    const { failureTtl = settingOf(FAILURE_TTL), loadTimeout = settingOf(LOAD_TIMEOUT) } = options
    const hashes = this._lifetimes.hashesOf(options.tags, 'fetch')
    const request = { key, load, ttl, staleTtl, failureTtl, loadTimeout, hashes, onError }
    return this._fetches().run(request, limitsOf({ timeout, signal, ref }, 'fetch'))
  }

  /** @internal */
  override _begin(terms: Terms | undefined): Terms | undefined {
    return terms && this._lifetimes.begin(terms)
  }

  /** @internal */
  _heading(terms: Terms | undefined): Heading {
    return this._lifetimes.heading(terms)
  }

  /** @internal */
  override _tally(): Tally {
    const { _table: table, _key: key, _lifetimes: lifetimes } = this
    const tally = this._writersTally()
    if (!tally.settled) return countLive(table, key)
    return lifetimes.anyLapse ? lessLapsed(table, key, lifetimes.frozen(), tally) : tally
  }

  /** @internal */
  override _recover(deadThread: number): boolean {
    const wrote = super._recover(deadThread)
    return this._fetches().turns.loaders.dismiss(deadThread) || wrote
  }

  /** @internal */
  static _revival(): Revival {
    return { handles: { [NAME + STORE_REVISION]: (arrival) => new SharedCache(...arrivingCollection(arrival)) } }
  }
}
