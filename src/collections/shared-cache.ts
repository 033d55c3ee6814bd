import { openF64 } from '../backend/generated/float-port-f64.js'
import type { FloatPort } from '../backend/port.js'
import { mustPause, pause } from '../backend/wait/budget.js'
import { type AsyncWaitOptions, type Limits, limitsOf } from '../backend/wait/options.js'
import type { Layout } from '../layout/layout.js'
import type { InputOf, MessageLike, ValueOf } from '../layout/types.js'
import { CACHE_LINE } from '../memory/pool/pool.js'
import type { Revival } from '../memory/revival.js'
import { tooLarge } from '../message/encoder.js'
import { wallClock } from '../platform/surroundings.js'
import { threadId } from '../platform/thread-id.js'
import { alignUp } from '../support/align.js'
import { checkFunction, checkOptions } from '../support/arguments.js'
import { outOfRange, wrongType } from '../support/errors.js'
import { runAsync } from '../waiting/run-async.js'
import { waitFor } from '../waiting/steps.js'
import { withinLimits } from '../waiting/within-limits.js'
import {
  arrivingCollection,
  CHANGED_MEANWHILE,
  Collection,
  type KeyType,
  type MapOptions,
  type MapStats,
  roomOf,
} from './collection.js'
import { EvictingSpace, evictionBytes } from './raw/eviction.js'
import { keptKey, Key, toKeyType } from './raw/key.js'
import { Loads, LOADS_BYTES } from './raw/loads.js'
import { Site, SPACE_HEADER_BYTES } from './raw/space.js'
import { ABSENT, ANY, tableBytes } from './raw/table.js'
import { toValueType } from './value-type.js'

const NAME = 'SharedCache'

/** The option of an entry. */
export interface ExpiryOptions {
  /** Milliseconds after which an entry expires, by `Date.now()`. The default is the cache's own, or else never. */
  ttl?: number | undefined
}

/** Options of a `SharedCache`. */
export interface CacheOptions extends MapOptions, ExpiryOptions {}

/** What a cache holds, and how it has fared in all threads. */
export interface CacheStats extends MapStats {
  /** The calls of `get`, `getOrInsert` and `fetch` that found a value. */
  hits: number
  /** Those that did not. */
  misses: number
  /** The entries that were removed to make room before they had expired. */
  evictions: number
}

/** Doubles. Hits and misses have several lines, so that threads seldom share one. */
const [TTL, HAS_TTLS, TALLIES] = [0, 1, 8]
const TALLY_LINES = 8
const OWN_BYTES = 8 * TALLIES + CACHE_LINE * TALLY_LINES

/** A load's key is in its turn, in its entry, and in the copy of either while that is moved. */
const KEY_COPIES = 3

/** A call of `fetch` that found no value. */
interface Fetch {
  readonly key: unknown
  readonly ttl: number | undefined
  readonly limits: Limits
  /** The end of this handle's earlier calls for the key. */
  readonly earlier: Promise<unknown> | undefined
}

/** Where the parts of its first block start, and its size. */
function planOf(bytes: number): Record<'own' | 'loads' | 'eviction' | 'end', number> {
  const own = alignUp(SPACE_HEADER_BYTES + tableBytes(bytes), CACHE_LINE)
  const eviction = alignUp(own + OWN_BYTES + LOADS_BYTES, CACHE_LINE)
  return { own, loads: own + OWN_BYTES, eviction, end: eviction + evictionBytes(bytes) }
}

function checkTtl(ttl: unknown, owner: string): number | undefined {
  if (ttl !== undefined && typeof ttl !== 'number') wrongType(owner, 'a number of milliseconds as ttl', ttl)
  return ttl === undefined || ttl > 0 ? ttl : outOfRange(`${owner} needs a ttl above 0, not ${ttl}.`)
}

function create(options: CacheOptions | undefined): Site {
  const { bytes, ttl } = checkOptions(options, ['bytes', 'ttl'], NAME)
  const [room, lifetime] = [roomOf(NAME, bytes), checkTtl(ttl, NAME) ?? Infinity]
  const { own, end } = planOf(room)
  const site = Site.create(room, end)
  site.heap._allocator.region.port(openF64).store((site.at + own) / 8 + TTL, lifetime)
  return site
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
  declare readonly _space: EvictingSpace
  /** @internal */
  readonly _loads: Loads
  /** @internal */
  readonly _numbers: FloatPort<number, bigint>
  /** In doubles: its own state, and this thread's hits with its misses behind. @internal */
  readonly _own: number
  /** @internal */
  readonly _tally: number
  /** For each key, the end of this handle's calls that load it or wait for it. @internal */
  readonly _pending: Map<string, Promise<unknown>> = new Map()

  /** Makes an empty cache. It needs no freeing. */
  constructor(key: K, value: V, options?: CacheOptions)
  /** @internal */
  constructor(key: Layout, value: Layout, site: Site)
  constructor(key: unknown, value: unknown, source?: CacheOptions | Site) {
    const [keyType, valueType] = [toKeyType(key, NAME), toValueType(value, NAME)]
    const site = source instanceof Site ? source : create(source)
    const { own, loads, eviction, end } = planOf(site.bytes)
    super(new EvictingSpace(site, end, site.at + eviction), keyType, valueType, true)
    this._space.table = this._table
    this._loads = new Loads(this._space, site.at + loads, keyType)
    this._space.tidy = (clearing) => this._loads.tidy(clearing)
    this._numbers = this._space.region.port(openF64)
    this._own = (site.at + own) / 8
    this._tally = this._own + TALLIES + 8 * (threadId() % TALLY_LINES)
  }

  /** The number of entries that have not expired. Once any has had a `ttl`, they are counted one by one. */
  override get size(): number {
    return this._table.size(this._numbers.load(this._own + HAS_TTLS) !== 0)
  }

  override get(key: InputOf<K>): ValueOf<V> | undefined {
    const { entry, value } = this._table.search(this._key.become(key), true)
    this._numbers.add(this._tally + (value === undefined ? 1 : 0), 1)
    if (value !== undefined) this._space.hit(entry)
    return value
  }

  /**
   * Stores a copy of the value, and evicts others if it must.
   * @throws RangeError if it could never fit.
   */
  override set(key: InputOf<K>, value: InputOf<V>, options?: ExpiryOptions): this {
    this._store(key, value, ANY, false, this._expiry(checkTtl(checkOptions(options, ['ttl'], 'set').ttl, 'set')))
    return this
  }

  /**
   * The key's value, which `load` supplies if there is none. Across all threads, one `load` runs at a time for a key, and the
   * other callers wait for it. If it throws, its own caller gets the error and the next one loads. A timeout or an abort ends
   * this call, and leaves a `load` running.
   */
  async fetch(
    key: InputOf<K>,
    load: (key: InputOf<K>) => InputOf<V> | PromiseLike<InputOf<V>>,
    options?: AsyncWaitOptions & ExpiryOptions,
  ): Promise<ValueOf<V>> {
    checkFunction(load, 'fetch')
    const { ttl, ...waiting } = checkOptions(options, ['timeout', 'signal', 'ref', 'ttl'], 'fetch')
    const limits = limitsOf(waiting, 'fetch')
    checkTtl(ttl, 'fetch')
    const kept = keptKey(key)
    if (mustPause(this)) await pause()
    const value = this.get(kept)
    if (value !== undefined) return value
    const own = new Key(this._key.type, this._key.seed).become(kept)
    const mostBytes = Math.floor(this._destination.limit / KEY_COPIES)
    if (4 * own.count > mostBytes) tooLarge(String(4 * own.count), mostBytes, 'Fetch by a shorter key.')
    const name = own.words.subarray(0, own.count).join()
    // Each caller waits for the one before, so a failure wakes only the next.
    const earlier = this._pending.get(name)
    const loading = this._loads.attend(() => this._load(own, () => load(kept), { key: kept, ttl, limits, earlier }))
    const ended: Promise<unknown> = Promise.allSettled([earlier, loading]).then(() => {
      if (this._pending.get(name) === ended) this._pending.delete(name)
    })
    this._pending.set(name, ended)
    return withinLimits(loading, limits)
  }

  override stats(): CacheStats {
    const total = (which: number): number =>
      Array.from({ length: TALLY_LINES }, (_, line) =>
        this._numbers.load(this._own + TALLIES + 8 * line + which),
      ).reduce((a, b) => a + b)
    return { ...super.stats(), hits: total(0), misses: total(1), evictions: this._space.evictions }
  }

  /** @internal */
  async _load(own: Key, load: () => unknown, { key, ttl, limits, earlier }: Fetch): Promise<unknown> {
    if (earlier) {
      await withinLimits(earlier, limits)
      const { value } = this._table.search(own, true)
      if (value !== undefined) return value
    }
    let endTurn = undefined as (() => void) | undefined
    const ready = (): boolean => {
      endTurn = this._loads.take(own)
      return !!endTurn || this._table.search(own, true).value !== undefined
    }
    for (;;) {
      await runAsync(waitFor({ signal: this._loads.ended, alone: true, ready }), limits, () => false)
      try {
        // Also with the turn, since the last loader may have just finished.
        const { value } = this._table.search(own, true)
        if (value !== undefined) return value
        if (endTurn) return this._insert(key, await load(), this._expiry(ttl))
      } finally {
        endTurn?.()
      }
    }
  }

  /** A value that was set while `loaded` was on its way is the newer one, and stays. @internal */
  _insert(key: unknown, loaded: unknown, expiry: number): unknown {
    for (;;) {
      const stored = this._store(key, loaded, ABSENT, true, expiry)
      const value = stored === CHANGED_MEANWHILE ? super.get(key as InputOf<K>) : stored
      if (value !== undefined) return value
    }
  }

  /** @internal */
  _prepare(byteLength: number): void {
    this._space.prepare(byteLength)
  }

  /** @internal */
  _expiry(ttl: number = this._numbers.load(this._own + TTL)): number {
    if (ttl === Infinity) return ttl
    if (this._numbers.load(this._own + HAS_TTLS) === 0) this._numbers.store(this._own + HAS_TTLS, 1)
    return wallClock() + ttl
  }

  /** @internal */
  _recover(deadThread: number): boolean {
    const wrote = this._space.recover(deadThread, (entry) => this._table.isLinked(entry) || this._loads.isLinked(entry))
    return this._loads.recover(deadThread) || wrote
  }

  /** @internal */
  static _revival(): Revival {
    return { handles: { SharedCache: (arrival) => new SharedCache(...arrivingCollection(arrival)) } }
  }
}
