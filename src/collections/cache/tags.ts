/**
 * Invalidation by tags. Each tag that is in use has an entry of its own, in a space apart from users' keys, from its hash to an id that
 * no other ever gets. A tagged entry has the hash and the id of each of its tags, and has lapsed once any of those is gone. So to
 * invalidate is to remove one entry, and leaves nothing behind. A tag's entry neither expires nor is evicted. It goes once
 * `scrubber.ts` finds that no entry names it.
 *
 * Why it is right. The tags' entries are read and changed as any others, and an id that has gone never returns. A call takes its ids
 * before it computes or loads its value, so an invalidation in the meantime reaches that too. The ids are doubles, which never wrap.
 */

import { f64 } from '../../layout/kinds/scalars.js'
import { string } from '../../layout/kinds/variable.js'
import type { Layout } from '../../layout/layout.js'
import { outOfRange, wrongType } from '../../support/errors.js'
import { ABSENT, ANY } from '../store/findings.js'
import { ANNEX_WORDS, HASH, MOST_TAGS, NOTE_SPACE, SPACE, TAG_WORDS, wordsIn } from '../store/format.js'
import { Key } from '../store/key.js'
import { SCRUB_DEBT } from '../store/plan.js'
import type { Store } from '../store/store.js'
import { LASTING, type Table } from '../store/table.js'
import { doubleAt, newAnnex, setDoubleAt } from './annex.js'
import type { History } from './history.js'

/** The words of pages that are looked through for each new tag. Unnamed tags then take a quarter of the room at most. */
const DEBT = 160

/** For a head that cannot be swept meanwhile. The outcomes of loads have the same space, and negative keys. */
export function isTag(store: Store, entry: number, state: number): boolean {
  if (((store.cells[entry + HASH] as number) & SPACE) !== NOTE_SPACE) return false
  const start = store.payloadOf(entry, state)
  // A split head may end before its key.
  return start < entry + wordsIn(state) && store.data.getFloat64(4 * start, true) >= 0
}

export function checkTags(tags: unknown, owner: string): readonly string[] {
  if (!Array.isArray(tags)) return wrongType(owner, 'an array of strings as tags', tags)
  if (tags.length > MOST_TAGS) outOfRange(`${owner} takes at most ${MOST_TAGS} tags, not ${tags.length}.`)
  for (const tag of tags) if (typeof tag !== 'string') wrongType(owner, 'a string as a tag', tag)
  return tags as string[]
}

export class Tags {
  readonly #table: Table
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
    this.#table = entries.lenient(f64)
    this.#name = new Key(string as unknown as Layout, store.seed)
    this.#key = new Key(f64, store.seed, NOTE_SPACE)
    this.#checked = new Key(f64, store.seed, NOTE_SPACE)
  }

  /** Checks the option. */
  hashesOf(given: unknown, owner: string): number[] | undefined {
    const tags = [...checkTags(given, owner)]
    return tags.length === 0 ? undefined : tags.map((tag) => this.#hashOf(tag, owner))
  }

  /** An annex with these tags. Any invalidation from now on applies to that. */
  stamp(hashes: readonly number[]): Int32Array {
    const tags = newAnnex(hashes.length)
    hashes.forEach((hash, index) => {
      let id = this.#mark(this.#key, hash)
      while (id === undefined) {
        this.#create(hash)
        id = this.#mark(this.#key, hash)
      }
      tags[ANNEX_WORDS + TAG_WORDS * index] = hash
      setDoubleAt(tags, ANNEX_WORDS + TAG_WORDS * index + 1, id)
    })
    return tags
  }

  invalidate(tag: unknown): void {
    const wasInUse = this.#table.remove(this.#key.become(this.#hashOf(tag, 'invalidate') >>> 0), ANY)
    if (wasInUse) this.#table.store.requestScrub()
  }

  haveLapsed(tags: Int32Array): boolean {
    for (let at = ANNEX_WORDS; at < tags.length; at += TAG_WORDS) {
      if (this.#mark(this.#checked, tags[at] as number) !== doubleAt(tags, at + 1)) return true
    }
    return false
  }

  #hashOf(tag: unknown, owner: string): number {
    return this.#name.become(typeof tag === 'string' ? tag : wrongType(owner, 'a string as a tag', tag)).wholeHash
  }

  /** Returns the tag's id, if it has one, and tells the scrubber that it is in use. */
  #mark(key: Key, hash: number): number | undefined {
    const found = this.#table.find(key.become(hash >>> 0))
    if (found.entry !== 0) this.history.setUses(found.entry, Infinity)
    return this.#table.valueOf(found, key) as number | undefined
  }

  #create(hash: number): void {
    const table = this.#table
    const { words, plan } = table.store
    table.put(this.#key.become(hash >>> 0), LASTING, table.values.stage(table.store.newId()), ABSENT)
    // A debt beyond one round is of no use, and could wrap.
    if (words.load(SCRUB_DEBT) < plan.pages * plan.pageWords) words.add(SCRUB_DEBT, DEBT)
  }
}
