/**
 * Invalidation by tags. Each tag that is in use has an entry of its own, in a space apart from users' keys, from its hash to an id that
 * no other ever gets. A tagged entry has the hash and the id of each of its tags, and has lapsed once any of those is gone. So to
 * invalidate is to remove one entry, and leaves nothing behind. A tag's entry outlasts the time of those that name it, and is used
 * whenever they are. If it is evicted all the same, they go with it.
 *
 * Why it is right. The tags' entries are read and changed as any others, and an id that has gone never returns. A call takes its ids
 * before it computes or loads its value, so an invalidation in the meantime reaches that too. The ids are doubles, which never wrap.
 */

import { openF64 } from '../../backend/generated/float-port-f64.js'
import type { FloatPort } from '../../backend/port.js'
import { f64, u32 } from '../../layout/kinds/scalars.js'
import { string } from '../../layout/kinds/variable.js'
import type { Layout } from '../../layout/layout.js'
import { outOfRange, wrongType } from '../../support/errors.js'
import { ABSENT, ANY } from '../store/findings.js'
import { MOST_TAGS, TAG, TAG_WORDS } from '../store/format.js'
import { Key } from '../store/key.js'
import { TAG_IDS, TO_SCRUB } from '../store/plan.js'
import { Table } from '../store/table.js'
import { Values } from '../store/values.js'
import type { History } from './history.js'

const WORD = 2 ** 32

const idAt = (tags: Int32Array, at: number): number =>
  ((tags[at + 1] as number) >>> 0) + WORD * (tags[at + 2] as number)

/** A tag must last until `needed`. One that does not is made to last until `wanted`, so that it is seldom rewritten. */
export interface Span {
  readonly needed: number
  readonly wanted: number
}

export class Tags {
  readonly #table: Table
  readonly #numbers: FloatPort<number, bigint>
  readonly #name: Key
  readonly #key: Key
  /** Apart from that one, since making room for a tag may check others. */
  readonly #checked: Key

  /** `entries` is the table of the cache's own entries. */
  constructor(
    entries: Table,
    readonly history: History,
  ) {
    const { store } = entries
    this.#table = new Table(entries.drafts, new Values(f64, store), entries.rules)
    this.#numbers = store.region.port(openF64)
    this.#name = new Key(string as unknown as Layout, store.seed)
    this.#key = new Key(u32, store.seed, TAG)
    this.#checked = new Key(u32, store.seed, TAG)
  }

  /** Checks the option. */
  hashesOf(given: unknown, owner: string): number[] | undefined {
    if (!Array.isArray(given)) return wrongType(owner, 'an array of strings as tags', given)
    const tags = [...(given as unknown[])]
    if (tags.length > MOST_TAGS) outOfRange(`${owner} takes at most ${MOST_TAGS} tags, not ${tags.length}.`)
    return tags.length === 0 ? undefined : tags.map((tag) => this.#hashOf(tag, owner))
  }

  /** The tags as an entry holds them. Any invalidation from now on applies to that. */
  stamp(hashes: readonly number[], span: Span): Int32Array {
    const tags = new Int32Array(1 + TAG_WORDS * hashes.length)
    tags[0] = hashes.length
    hashes.forEach((hash, index) => {
      let id = this.#extend(hash, span)
      while (id === undefined) id = this.#create(hash, span) ?? this.#extend(hash, span)
      tags.set([hash, id % WORD, id / WORD], 1 + TAG_WORDS * index)
    })
    return tags
  }

  /** For tags that were stamped earlier. */
  extendAll(tags: Int32Array, span: Span): void {
    for (let at = 1; at < tags.length; at += TAG_WORDS) this.#extend(tags[at] as number, span)
  }

  invalidate(tag: unknown): void {
    const { words, plan } = this.#table.store
    if (this.#table.remove(this.#key.become(this.#hashOf(tag, 'invalidate') >>> 0), ANY))
      words.store(TO_SCRUB, plan.pages)
  }

  haveLapsed(tags: Int32Array): boolean {
    for (let at = 1; at < tags.length; at += TAG_WORDS) {
      const found = this.#table.find(this.#checked.become((tags[at] as number) >>> 0))
      if (this.#table.valueOf(found, this.#checked) !== idAt(tags, at)) return true
      this.history.hit(found.entry)
    }
    return false
  }

  #hashOf(tag: unknown, owner: string): number {
    return this.#name.become(typeof tag === 'string' ? tag : wrongType(owner, 'a string as a tag', tag)).hash
  }

  /** Returns the tag's id, if it has one. */
  #extend(hash: number, { needed, wanted }: Span): number | undefined {
    const key = this.#key.become(hash >>> 0)
    const found = this.#table.find(key)
    const { entry, label } = found
    const id = this.#table.valueOf(found, key) as number | undefined
    if (id === undefined) return undefined
    this.history.hit(entry)
    if (label >= needed) return id
    this.#table.relabel(key, (present) => Math.max(present, wanted))
    return id
  }

  #create(hash: number, { wanted }: Span): number | undefined {
    const id = this.#numbers.add(TAG_IDS / 2, 1)
    const table = this.#table
    const heading = { label: wanted, tags: undefined }
    return table.put(this.#key.become(hash >>> 0), heading, table.values.stage(id), ABSENT) ? id : undefined
  }
}
