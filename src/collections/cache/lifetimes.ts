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
import { freshUntil, withFreshness } from './annex.js'
import type { Tags } from './tags.js'

/** A cache's settings. One that was not given is NaN, unless it has a default. */
export const [TTL, STALE_TTL, FAILURE_TTL, LOAD_TIMEOUT] = [0, 1, 2, 3]

export function checkTtl(ttl: unknown, owner: string): number | undefined {
  if (ttl !== undefined && typeof ttl !== 'number') wrongType(owner, 'a number of milliseconds as ttl', ttl)
  return ttl === undefined || ttl > 0 ? ttl : outOfRange(`${owner} needs a ttl above 0, not ${ttl}.`)
}

export class Lifetimes {
  readonly #store: Store
  readonly defaults: Terms
  #tags: Tags | undefined = undefined
  #anyLapse = false

  constructor(
    store: Store,
    /** Called late, since most caches have no tags. */
    readonly openTags: () => Tags,
  ) {
    this.#store = store
    this.defaults = { ttl: store.setting(TTL), staleTtl: store.setting(STALE_TTL), hashes: undefined, annex: undefined }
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
    const { ttl, tags } =
      typeof options === 'number'
        ? { ttl: options, tags: undefined }
        : checkOptions(options as { ttl?: unknown; tags?: unknown }, ['ttl', 'tags'], owner)
    if (ttl === undefined && tags === undefined) return undefined
    const { defaults } = this
    return {
      ttl: checkTtl(ttl, owner) ?? defaults.ttl,
      staleTtl: defaults.staleTtl,
      hashes: this.hashesOf(tags, owner),
      annex: undefined,
    }
  }

  hashesOf(tags: unknown, owner: string): number[] | undefined {
    return tags === undefined ? undefined : this.tags.hashesOf(tags, owner)
  }

  /** Called before the value is computed or loaded. */
  begin(terms: Terms): Terms {
    if (!terms.hashes) return terms
    this.#noteLapse()
    return { ...terms, annex: this.tags.stamp(terms.hashes) }
  }

  /** For an entry that is stored now. Its label is when even its stale value ends. */
  heading({ ttl, staleTtl, hashes, annex }: Terms = this.defaults): Heading {
    if (ttl === Infinity && !hashes && !annex) return LASTING
    this.#noteLapse()
    const now = wallClock()
    const label = now + ttl + staleTtl
    if (!hashes && !annex && staleTtl === 0) return { label, annex }
    const tagged = annex ?? (hashes && this.tags.stamp(hashes))
    return {
      label,
      annex: staleTtl === 0 ? withFreshness(tagged, Infinity) : withFreshness(tagged, now + ttl, this.#store.newId()),
    }
  }

  /** An entry keeps its tags, and how long it may be stale. */
  touch(table: Table, key: Key, given: unknown): boolean {
    const ttl = checkTtl(given, 'touch') ?? this.defaults.ttl
    return table.relabel(key, ({ label, annex }) => {
      const staleTtl = freshUntil(annex) === Infinity ? this.defaults.staleTtl : label - freshUntil(annex)
      return this.heading({ ttl, staleTtl, hashes: undefined, annex })
    })
  }

  remainingTtl(table: Table, key: Key): number | undefined {
    const now = wallClock()
    const heading = table.headingAt(key)
    return heading && Math.min(heading.label, freshUntil(heading.annex)) - now
  }

  /** For a walk of many entries, which reads the clock only once. */
  frozen(): Pick<Rules, 'hasLapsed'> {
    const now = wallClock()
    return { hasLapsed: (label, annex) => Math.min(label, freshUntil(annex)) <= now || this.isInvalid(annex) }
  }

  /** Whether it is no value for `get`, as a stale one and a turn are not. */
  hasLapsed(label: number, annex: Int32Array | undefined): boolean {
    return annex
      ? this.isGone({ label: Math.min(label, freshUntil(annex)), annex })
      : label !== Infinity && label <= wallClock()
  }

  /** Whether it is nothing even to `fetch`. */
  isGone({ label, annex }: Heading): boolean {
    return (label !== Infinity && label <= wallClock()) || this.isInvalid(annex)
  }

  isInvalid(annex: Int32Array | undefined): boolean {
    return !!annex?.[0] && this.tags.haveLapsed(annex)
  }

  #noteLapse(): void {
    if (!this.#anyLapse) this.#store.words.or(MAY_LAPSE, ENTRIES_LAPSE)
    this.#anyLapse = true
  }
}
