/** The options that limit the life of a cache's entry: how they are checked, what they put into the entry, and when that has lapsed. */

import { wallClock } from '../../platform/surroundings.js'
import { checkOptions } from '../../support/arguments.js'
import { outOfRange, wrongType } from '../../support/errors.js'
import type { Terms } from '../collection.js'
import type { Heading } from '../store/drafts.js'
import type { Key } from '../store/key.js'
import { ENTRIES_LAPSE, MAY_LAPSE } from '../store/plan.js'
import type { Store } from '../store/store.js'
import { LASTING, type Rules, type Table } from '../store/table.js'
import type { Span, Tags } from './tags.js'

/** In milliseconds: how long a value may take to compute or load before its tags may expire, so that it is not kept. */
const PATIENCE = 60_000

export function checkTtl(ttl: unknown, owner: string): number | undefined {
  if (ttl !== undefined && typeof ttl !== 'number') wrongType(owner, 'a number of milliseconds as ttl', ttl)
  return ttl === undefined || ttl > 0 ? ttl : outOfRange(`${owner} needs a ttl above 0, not ${ttl}.`)
}

const spanOf = (now: number, ttl: number): Span => ({ needed: now + ttl, wanted: now + 1.25 * ttl })

export class Lifetimes {
  readonly #store: Store
  readonly #defaults: Terms
  #tags: Tags | undefined = undefined
  #anyLapse = false

  constructor(
    store: Store,
    /** Called late, since most caches have no tags. */
    readonly openTags: () => Tags,
  ) {
    this.#store = store
    this.#defaults = { ttl: store.setting, hashes: undefined, tags: undefined }
  }

  get tags(): Tags {
    this.#tags ??= this.openTags()
    return this.#tags
  }

  /** Whether any entry has had a `ttl` or tags. */
  get anyLapse(): boolean {
    return (this.#store.words.load(MAY_LAPSE) & ENTRIES_LAPSE) !== 0
  }

  /** Checks the last argument of a call. Undefined if that asks for nothing. */
  termsOf(options: unknown, owner: string): Terms | undefined {
    if (options === undefined) return undefined
    if (typeof options === 'number') return this.terms(options, undefined, owner)
    const { ttl, tags } = checkOptions(options as { ttl?: unknown; tags?: unknown }, ['ttl', 'tags'], owner)
    return this.terms(ttl, tags, owner)
  }

  terms(ttl: unknown, tags: unknown, owner: string): Terms | undefined {
    if (ttl === undefined && tags === undefined) return undefined
    const lifetime = checkTtl(ttl, owner) ?? this.#defaults.ttl
    return { ttl: lifetime, hashes: tags === undefined ? undefined : this.tags.hashesOf(tags, owner), tags: undefined }
  }

  /** Called before the value is computed or loaded. */
  begin(terms: Terms | undefined): Terms | undefined {
    if (!terms?.hashes) return terms
    this.#noteLapse()
    return { ...terms, tags: this.tags.stamp(terms.hashes, spanOf(wallClock(), terms.ttl + PATIENCE)) }
  }

  /** For an entry that is stored now. */
  heading({ ttl, hashes, tags }: Terms = this.#defaults): Heading {
    if (ttl === Infinity && !hashes && !tags) return LASTING
    this.#noteLapse()
    const now = wallClock()
    if (tags) this.tags.extendAll(tags, spanOf(now, ttl))
    return { label: now + ttl, tags: tags ?? (hashes && this.tags.stamp(hashes, spanOf(now, ttl))) }
  }

  touch(table: Table, key: Key, given: unknown): boolean {
    const ttl = checkTtl(given, 'touch') ?? this.#defaults.ttl
    return table.relabel(key, (_, tags) => this.heading({ ttl, hashes: undefined, tags }).label)
  }

  /** For a walk of many entries, which reads the clock only once. */
  frozen(): Pick<Rules, 'hasLapsed'> {
    const now = wallClock()
    return { hasLapsed: (expiry, tags) => expiry <= now || this.hasLapsed(Infinity, tags) }
  }

  hasLapsed(expiry: number, tags: Int32Array | undefined): boolean {
    return (expiry !== Infinity && expiry <= wallClock()) || (tags !== undefined && this.tags.haveLapsed(tags))
  }

  #noteLapse(): void {
    if (!this.#anyLapse) this.#store.words.or(MAY_LAPSE, ENTRIES_LAPSE)
    this.#anyLapse = true
  }
}
