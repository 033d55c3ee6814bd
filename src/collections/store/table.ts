/** The calls on one key and on all, which the map, the cache and the `Snapshot` are made of. An entry that has lapsed counts as none. */

import type { Layout } from '../../layout/layout.js'
import { giveBack, type Scratch } from '../../memory/scratch.js'
import { tooLarge } from '../../message/encoder.js'
import { type Drafts, type Heading, prefixBytes, type Source } from './drafts.js'
import {
  ABSENT,
  ANY,
  type Content,
  type Expected,
  headingOf,
  type Held,
  identityOf,
  NOTHING_HELD,
  release,
  annexOf,
} from './findings.js'
import { BIRTH, HASH, MOST_ANNEX_BYTES, SPLIT, ANNEXED } from './format.js'
import type { Key, StoredKey } from './key.js'
import { type Found, Reader } from './reader.js'
import type { Store } from './store.js'
import { stageCopy, Values } from './values.js'
import type { Writer } from './writer.js'

export const LASTING: Heading = { label: Infinity, annex: undefined }

/** What a cache or a `Snapshot` adds to a table. */
export interface Rules {
  /** Absent if `hasLapsed` is always false. */
  readonly canLapse?: true
  /** Whether an entry no longer counts. Once that is true, it stays so, unless the clock is set back. */
  hasLapsed(label: number, annex: Int32Array | undefined): boolean
  /** Called before the draft takes the place of `old`, which may be 0. */
  linking(draft: number, old: number, hash: number): void
}

/** An entry and its replacement are sure to fit side by side if they take no more than this share of the room. */
const PAIR_SHARE = 0.85
const TOUCH_ADVICE = 'touch needs room for a copy. Set the value again, or give the SharedCache more { bytes }.'

const ignoreValue = (): undefined => undefined

export class Table {
  readonly store: Store
  readonly writer: Writer
  readonly reader: Reader

  constructor(
    readonly drafts: Drafts,
    readonly values: Values,
    readonly rules: Rules | undefined,
  ) {
    this.writer = drafts.writer
    this.store = this.writer.store
    this.reader = new Reader(this.store, this.writer)
  }

  /** The key's entry, for `valueOf`. */
  find(key: Key): Found {
    return this.#find(key, this.values.inPlace, Infinity)
  }

  get(key: Key): unknown {
    return this.valueOf(this.find(key), key)
  }

  /** The key's entry without its value. */
  findHeading(key: Key): Found {
    const found = this.#find(key, ignoreValue, 4 * key.count + MOST_ANNEX_BYTES)
    release(found)
    return found
  }

  headingAt(key: Key): Heading | undefined {
    const found = this.#find(key, ignoreValue, 4 * key.count + MOST_ANNEX_BYTES)
    const heading = found.entry === 0 ? undefined : headingOf(found, key)
    release(found)
    return heading
  }

  hold(key: Key): Held {
    const found = this.#find(key, undefined, Infinity)
    if (found.entry === 0) return NOTHING_HELD
    const { entry, birth, label, payloadBytes } = found
    const heading = headingOf(found, key)
    const copy = found.copy as Scratch
    const start = prefixBytes(key, heading.annex)
    found.copy = undefined
    return { entry, birth, content: { label, payloadBytes, copy }, start, heading }
  }

  /** A new copy each time. */
  valueIn({ content, start }: Held, values = this.values): unknown {
    return content && values.decode(content.copy.region, start, content.payloadBytes - start)
  }

  /** A table on the same entries, for which none has lapsed. */
  lenient(type: Layout): Table {
    const linking: Rules['linking'] = (draft, old, hash) => this.rules?.linking(draft, old, hash)
    return new Table(this.drafts, new Values(type, this.store), { hasLapsed: () => false, linking })
  }

  /** Ends the use of what was found. */
  valueOf(found: Found, key: Key): unknown {
    if (found.entry === 0) return undefined
    const { copy, value } = found
    found.value = undefined
    if (!copy) return value
    const start = prefixBytes(key, annexOf(found, key.count))
    found.copy = undefined
    const decoded = this.values.decode(copy.region, start, found.payloadBytes - start)
    giveBack(copy)
    return decoded
  }

  /**
   * Stores an entry in place of what is `expected`, and returns whether that was there.
   * @throws if there is no room.
   */
  put(key: Key, heading: Heading, value: Source, expected: Expected): boolean {
    const { writer } = this
    const byteLength = prefixBytes(key, heading.annex) + value.size
    const { mostPayloadBytes } = this.store.plan
    if (byteLength > mostPayloadBytes) tooLarge(String(byteLength), mostPayloadBytes, this.values.destination.advice)
    writer.spared = this.#fitTogether(byteLength, expected.content?.payloadBytes ?? byteLength) ? expected.entry : 0
    writer.enter()
    try {
      const draft = this.drafts.write(key, heading, value)
      for (;;) {
        const old = writer.seek(key)
        if (expected !== ANY && !this.#is(old, key, expected)) return false
        if (expected.entry > 0 && this.rules?.canLapse) {
          // Only now, since a reader removes a kept entry that it takes for lapsed, as it takes a load's turn.
          writer.keep(old)
          if (!this.#counts(old, key)) return false
        }
        if (old === 0 && !this.drafts.leavesHole()) {
          this.drafts.findSpareHole(draft)
          continue
        }
        this.rules?.linking(draft, old, key.hash)
        if (writer.swap(old, draft)) return true
      }
    } catch (error) {
      writer.failure = error
      throw error
    } finally {
      writer.leave()
    }
  }

  /**
   * Adds to a number with one search, by filling the draft in once the old entry is pinned. An old entry keeps its label.
   * Undefined if it cannot, as when either entry is split or has an annex. The values must be of a fixed size.
   */
  tryAdd(key: Key, heading: Heading, delta: unknown): unknown {
    const { writer, store, values, rules } = this
    if (heading.annex) return undefined
    writer.spared = 0
    const offset = 4 * store.plan.headerWords + prefixBytes(key, undefined)
    writer.enter()
    try {
      const draft = this.drafts.tryWrite(key, heading, values.number as Source)
      while (draft !== 0 && this.#isSimple(draft)) {
        const old = writer.seek(key)
        if (old === 0 ? !this.drafts.leavesHole() : !this.#isSimple(old)) break
        const counts = old !== 0 && this.#counts(old, key)
        const sum = values.addAt(counts ? 4 * old + offset : undefined, delta, 4 * draft + offset)
        if (rules) store.setLabel(draft, counts ? store.labelOf(old) : heading.label)
        rules?.linking(draft, old, key.hash)
        if (writer.swap(old, draft)) return sum
      }
      return undefined
    } catch (error) {
      writer.failure = error
      throw error
    } finally {
      writer.leave()
    }
  }

  /** Replaces the key's entry by a copy with another heading, and returns whether there was one. */
  relabel(key: Key, renew: (heading: Heading) => Heading): boolean {
    for (;;) {
      const found = this.#find(key, undefined, Infinity)
      if (found.entry === 0) return false
      const heading = headingOf(found, key)
      const expected = identityOf(found)
      const { payloadBytes } = found
      const start = prefixBytes(key, heading.annex)
      const value = stageCopy(found.copy as Scratch, start, payloadBytes - start)
      found.copy = undefined
      try {
        if (!this.#fitTogether(payloadBytes, payloadBytes)) {
          tooLarge(String(payloadBytes), Math.floor((PAIR_SHARE * this.store.plan.mostPayloadBytes) / 2), TOUCH_ADVICE)
        }
        if (this.put(key, renew(heading), value, expected)) return true
      } finally {
        value.finish(true)
      }
    }
  }

  /** Removes the key's entry if it is `expected`, and returns whether it did. One that has lapsed goes too, but is not reported. */
  remove(key: Key, expected: Expected): boolean {
    const { writer } = this
    writer.enter()
    try {
      for (let old = writer.seek(key); old !== 0; old = writer.seek(key)) {
        if (expected !== ANY && !this.#is(old, key, expected)) return false
        const counts = this.#counts(old, key)
        if (!writer.swap(old, 0)) continue
        this.#settleIfEmpty()
        return counts
      }
      return false
    } catch (error) {
      writer.failure = error
      throw error
    } finally {
      writer.leave()
    }
  }

  /** Removes what has lapsed in the key's place. False if there is a live entry instead. */
  removeLapsed(key: Key): boolean {
    for (;;) {
      const found = this.reader.read(key, ignoreValue, 0)
      release(found)
      if (found.entry === 0) return true
      if (this.findHeading(key).entry !== 0) return false
      this.remove(key, ABSENT)
    }
  }

  clear(): void {
    const { store, writer } = this
    const end = store.plan.buckets
    writer.enter()
    try {
      for (let bucket = store.nextBucket(0, end); bucket < end; bucket = store.nextBucket(bucket + 1, end))
        writer.emptyChain(bucket)
      this.#settleIfEmpty()
    } catch (error) {
      writer.failure = error
      throw error
    } finally {
      writer.leave()
    }
  }

  /** The keys of each chain in turn, among them all that are there throughout. Some may have gone or lapsed. */
  *keys(like: Key): Generator<StoredKey, void> {
    const { store } = this
    const end = store.plan.buckets
    let keys: StoredKey[] = []
    function add(found: Found, hash: number): void {
      const { ints } = found.copy as Scratch
      const words: number[] = []
      for (let index = 0, count = like.wordsAt(ints, 0); index < count; index++) words.push(ints[index] as number)
      release(found)
      const isKnown = keys.some(
        (other) => other.hash === hash && other.words.every((word, index) => word === words[index]),
      )
      if (!isKnown) keys.push({ words, hash })
    }
    for (let bucket = store.nextBucket(0, end); bucket < end; bucket = store.nextBucket(bucket + 1, end)) {
      keys = []
      // Keys that a try has found stay, so that each gets further than the last.
      while (!this.reader.tryChain(bucket, like, true, add));
      yield* keys
    }
  }

  /** For an entry in a page that the writer is sweeping. `like` is a key of its type. */
  annexAt(entry: number, like: Key): Int32Array | undefined {
    if (!this.writer.isLinked(entry)) return undefined
    const found = this.reader.examine(entry, this.reader.prefixBytes(entry, this.store.words.load(entry), like))
    const annex = annexOf(found, like.wordsAt((found.copy as Scratch).ints, 0))?.slice()
    release(found)
    return annex
  }

  /** The same for the words of its whole payload, if it is linked. */
  payloadAt(entry: number): Int32Array | undefined {
    if (!this.writer.isLinked(entry)) return undefined
    const found = this.reader.examine(entry, Infinity)
    const payload = (found.copy as Scratch).ints.slice(0, found.payloadBytes >>> 2)
    release(found)
    return payload
  }

  #find(key: Key, inPlace: Values['inPlace'], mostBytes: number): Found {
    for (;;) {
      const found = this.reader.read(key, inPlace, mostBytes)
      if (found.entry === 0 || !this.rules?.hasLapsed(found.label, annexOf(found, key.count))) return found
      release(found)
      if (this.#contestLapsed(key, found.entry)) continue
      // It may have been replaced in time, and have lapsed only since.
      if (!this.reader.tryFind(key.hash, found.entry, found.birth)) continue
      found.entry = 0
      found.value = undefined
      return found
    }
  }

  /**
   * A writer that found an entry alive may be about to give it a new life, which no reader that has seen it lapsed may allow. Such a
   * writer keeps it by a pin, and one that does so later will see it lapsed too. Returns whether the reader must look again.
   */
  #contestLapsed(key: Key, entry: number): boolean {
    const { writer } = this
    if (!writer.sheets.isKept(entry) || !writer.tryEnter()) return false
    try {
      const old = writer.seek(key)
      if (old === entry && !this.#counts(old, key)) writer.swap(old, 0)
      return true
    } catch (error) {
      writer.failure = error
      throw error
    } finally {
      writer.leave()
    }
  }

  #fitTogether(bytes: number, otherBytes: number): boolean {
    return bytes + otherBytes <= PAIR_SHARE * this.store.plan.mostPayloadBytes
  }

  /** For a pinned entry, or 0. */
  #is(old: number, key: Key, { entry, birth, content }: Expected): boolean {
    if (entry === 0) return old === 0 || !this.#counts(old, key)
    const isSame = old === entry && this.store.cells[old + BIRTH] === birth
    return (isSame || (old !== 0 && !!content && this.#has(old, content))) && this.#counts(old, key)
  }

  #has(entry: number, { label, payloadBytes, copy }: Content): boolean {
    const found = this.reader.examine(entry, payloadBytes)
    const { bytes } = found.copy as Scratch
    let same = found.label === label && found.payloadBytes === payloadBytes
    for (let index = 0; same && index < payloadBytes; index++) same = bytes[index] === copy.bytes[index]
    release(found)
    return same
  }

  #isSimple(entry: number): boolean {
    const { words, cells } = this.store
    return (words.load(entry) & SPLIT) === 0 && ((cells[entry + HASH] as number) & ANNEXED) === 0
  }

  #counts(entry: number, key: Key): boolean {
    const { rules, store } = this
    if (!rules) return true
    if (((store.cells[entry + HASH] as number) & ANNEXED) === 0)
      return !rules.hasLapsed(store.labelOf(entry), undefined)
    const found = this.reader.examine(entry, 4 * key.count + MOST_ANNEX_BYTES)
    const lapsed = rules.hasLapsed(found.label, annexOf(found, key.count))
    release(found)
    return !lapsed
  }

  /** A page that is half filled would cut up the room of the next entries, and an empty store must hold as much as a new one. */
  #settleIfEmpty(): void {
    const { sheets, pages, record } = this.writer
    if (!sheets.seemsEmpty) return
    pages.close(record)
    pages.closeIdle()
  }
}
