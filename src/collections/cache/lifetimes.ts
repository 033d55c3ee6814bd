/** The options that limit the life of a cache's entry: how they are checked, what they put into the entry, and when that has lapsed. */

import { wallClock } from '../../platform/surroundings.js'
import { checkOptions } from '../../support/arguments.js'
import { outOfRange, wrongType } from '../../support/errors.js'
import type { Terms } from '../collection.js'
import type { Heading } from '../store/drafts.js'
import { ENTRIES_LAPSE, MAY_LAPSE } from '../store/plan.js'
import type { Store } from '../store/store.js'
import { LASTING, type Rules } from '../store/table.js'
import { Tags } from './tags.js'

export function checkTtl(ttl: unknown, owner: string): number | undefined {
  if (ttl !== undefined && typeof ttl !== 'number') wrongType(owner, 'a number of milliseconds as ttl', ttl)
  return ttl === undefined || ttl > 0 ? ttl : outOfRange(`${owner} needs a ttl above 0, not ${ttl}.`)
}

export class Lifetimes {
  readonly tags: Tags
  readonly #store: Store
  readonly #defaults: Terms
  #anyLapse = false

  constructor(store: Store) {
    this.#store = store
    this.tags = new Tags(store)
    this.#defaults = { ttl: store.setting, tags: undefined }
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
    return {
      ttl: checkTtl(ttl, owner) ?? this.#defaults.ttl,
      tags: tags === undefined ? undefined : this.tags.stamp(tags, owner),
    }
  }

  /** For an entry that is stored now. */
  heading({ ttl, tags }: Terms = this.#defaults): Heading {
    if (ttl === Infinity && !tags) return LASTING
    if (!this.#anyLapse) this.#store.words.or(MAY_LAPSE, ENTRIES_LAPSE)
    this.#anyLapse = true
    return { label: wallClock() + ttl, tags }
  }

  /** For a walk of many entries, which reads the clock only once. */
  frozen(): Pick<Rules, 'hasLapsed'> {
    const now = wallClock()
    return { hasLapsed: (expiry, tags) => expiry <= now || this.hasLapsed(Infinity, tags) }
  }

  hasLapsed(expiry: number, tags: Int32Array | undefined): boolean {
    return (expiry !== Infinity && expiry <= wallClock()) || (tags !== undefined && this.tags.haveLapsed(tags))
  }
}
