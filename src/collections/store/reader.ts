/**
 * Reads a store without a lock and without a trace. A reader notes the count of sweeps, follows a chain, and reads each entry with
 * plain accesses. Before it trusts anything that it has read, even an address, it makes sure that the entry's page has not been
 * swept since. A value that is more than a number, a text or a blob in one piece is copied out, and decoded only once that holds.
 *
 * A long copy may outlast sweeps that have nothing to do with it. It is good all the same if its entry is still in the chain, with
 * the same birth. A reader that has failed twice, as beside a writer that never pauses, pins the entry as a writer would.
 *
 * It ignores marks. Each entry that it reaches was linked at some moment of the call, since a marked link never changes, and what
 * it leads to cannot leave the chain first. That moment is when the read takes effect.
 *
 * Why it is right under the ECMAScript memory model. The load of a link synchronises with the compare-exchange that published the
 * entry. An entry that was linked during the call is flagged as dead later, so the sweep that takes its room raises the count after
 * the reader has noted it. After its plain reads the reader does a read-modify-write on its lane, and a sweep does one on every lane
 * before it writes. If the reader's comes first, its reads happen before those writes. If not, it sees that the page was swept, or
 * that the entry has left its chain. A mere load would not give this, since nothing would synchronise with it.
 *
 * The count of sweeps wraps. To fool a reader, it would have to go round to the same place within that one call.
 */

import type { IntegerPort } from '../../backend/port.js'
import { giveBack, type Scratch } from '../../memory/scratch.js'
import {
  BIRTH,
  DEAD,
  FLAGS,
  HASH,
  HEAD,
  LINK,
  MARK,
  MOST_ANNEX_BYTES,
  SPACE,
  SPLIT,
  ANNEXED,
  USER,
  VALUELESS,
  wordsIn,
} from './format.js'
import type { Key } from './key.js'
import { SWEEPS } from './plan.js'
import type { Store } from './store.js'
import type { Writer } from './writer.js'

/** In place of an address: what was read may have been overwritten. */
const STALE = -1
const MOST_TRIES = 2

/** A value that is as quick to decode as to copy, and can do no harm if its bytes are stale. It may throw then. */
export type ReadInPlace = (byteOffset: number, byteLength: number) => unknown

/** What a reader has found. It is good until the next read through the same handle. */
export class Found {
  /** 0 if there is none. With the birth, it tells the entry from any other. */
  entry = 0
  birth = 0
  label = Infinity
  annexed = false
  valueless = false
  payloadBytes = 0
  /** Either the value was read in place, or there is a copy of the payload, which the caller gives back. */
  value: unknown = undefined
  copy: Scratch | undefined = undefined
}

export class Reader {
  readonly #found = new Found()
  readonly #words: IntegerPort<number>
  readonly #cells: Int32Array

  constructor(
    readonly store: Store,
    readonly writer: Writer,
  ) {
    this.#words = store.words
    this.#cells = store.cells
  }

  /** Copies at most `mostBytes` of the payload, unless `inPlace` can read the value. */
  read(key: Key, inPlace: ReadInPlace | undefined, mostBytes: number): Found {
    for (let tries = 1; !this.tryRead(key, inPlace, mostBytes); tries++) {
      if (tries >= MOST_TRIES && this.writer.tryEnter()) return this.#readPinned(key, mostBytes)
    }
    return this.#found
  }

  /** The same for an entry that the writer has pinned, or for 0. */
  examine(entry: number, mostBytes: number): Found {
    const found = this.#found
    found.entry = entry
    if (entry !== 0) this.#copy(entry, this.#note(entry, this.#words.load(entry)), mostBytes)
    return found
  }

  // The model checker ignores the races of the methods that start with "try".

  tryRead(key: Key, inPlace: ReadInPlace | undefined, mostBytes: number): boolean {
    const cells = this.#cells
    const since = this.#words.load(SWEEPS)
    let entry = this.#words.load(this.store.plan.heads + this.store.bucketOf(key.hash))
    for (; entry > 0; entry = this.#after(entry, since)) {
      const hash = cells[entry + HASH] as number
      if ((hash & ~FLAGS) !== key.hash) continue
      const state = cells[entry] as number
      const payload = entry + this.store.plan.headerWords
      if (state & SPLIT || hash & ANNEXED || !inPlace) {
        const outcome = this.#tryCopy(entry, key, since, mostBytes)
        if (outcome !== 0) return outcome > 0
      } else if (key.isAt(cells, payload))
        return this.#tryInPlace(entry, state, 8 * ((key.count + 1) >>> 1), since, inPlace)
    }
    this.#found.entry = 0
    return entry === 0
  }

  /** Whether the entry was in its chain at some moment of this call. */
  tryFind(hash: number, entry: number, birth: number): boolean {
    for (;;) {
      const since = this.#words.load(SWEEPS)
      let other = this.#words.load(this.store.plan.heads + this.store.bucketOf(hash))
      while (other > 0 && other !== entry) other = this.#after(other, since)
      if (other === 0) return false
      const same = this.#cells[entry + BIRTH] === birth
      if (other > 0 && this.#isIntact(entry, since)) return same
    }
  }

  /**
   * Calls back for each user's entry in a chain, and returns false if that must start again. Each comes with a copy of its key and annex if it
   * has one or `wantsKeys`. One that `repeats` has the hash of a marked entry just before it, and so is most likely its replacement.
   */
  tryChain(
    bucket: number,
    like: Key,
    wantsKeys: boolean,
    use: (found: Found, hash: number, repeats: boolean) => void,
  ): boolean {
    const cells = this.#cells
    const since = this.#words.load(SWEEPS)
    let marked: number | undefined
    let entry = this.#words.load(this.store.plan.heads + bucket)
    while (entry !== 0) {
      const hash = (cells[entry + HASH] as number) & ~FLAGS
      const state = this.#note(entry, cells[entry] as number)
      const isUsers = (hash & SPACE) === USER
      const link = this.#words.load(entry + LINK)
      const copies = isUsers && (wantsKeys || this.#found.annexed)
      if (!this.#isIntact(entry, since)) return false
      if (copies && !this.#tryCopyOf(entry, state, since, this.prefixBytes(entry, state, like))) return false
      if (isUsers) use(this.#found, hash, hash === marked)
      marked = link & MARK ? hash : undefined
      entry = link & ~MARK
    }
    return true
  }

  /** The same for the heads of a page that are not dead. They may not be linked, and if it returns false they may be nonsense. */
  tryPage(page: number, like: Key, use: (found: Found) => void): boolean {
    const { store } = this
    const { pageShift, pageWords } = store.plan
    const since = this.#words.load(SWEEPS)
    const start = page << pageShift
    for (
      let at = start, state;
      at < start + pageWords && wordsIn((state = this.#cells[at] as number)) > 0;
      at += wordsIn(state)
    ) {
      if ((state & (HEAD | DEAD)) !== HEAD) continue
      this.#note(at, state)
      if (this.#found.annexed && !this.#tryCopyOf(at, state, since, this.prefixBytes(at, state, like))) return false
      use(this.#found)
    }
    return this.#isIntact(start, since)
  }

  /** As many as the key and the annex may take. */
  prefixBytes(entry: number, state: number, like: Key): number {
    const payload = this.store.payloadOf(entry, state)
    return payload < entry + wordsIn(state) ? 4 * like.wordsAt(this.#cells, payload) + MOST_ANNEX_BYTES : Infinity
  }

  #after(entry: number, since: number): number {
    const next = this.#words.load(entry + LINK) & ~MARK
    return this.#isIntact(entry, since) ? next : STALE
  }

  #isIntact(entry: number, since: number): boolean {
    this.store.fence()
    return this.#words.load(SWEEPS) === since || !this.#wasSwept(entry, since)
  }

  #wasSwept(entry: number, since: number): boolean {
    const { swept, pageShift } = this.store.plan
    const age = (this.#words.load(swept + (entry >> pageShift)) - since) >>> 0
    return age > 0 && age <= (this.#words.load(SWEEPS) - since) >>> 0
  }

  /** Returns the state. */
  #note(entry: number, state: number): number {
    const found = this.#found
    found.entry = entry
    found.birth = this.#cells[entry + BIRTH] as number
    found.label = this.store.labelOf(entry)
    found.annexed = ((this.#cells[entry + HASH] as number) & ANNEXED) !== 0
    found.valueless = ((this.#cells[entry + HASH] as number) & VALUELESS) !== 0
    found.payloadBytes = this.store.payloadBytes(entry, state)
    found.copy = undefined
    return state
  }

  #tryInPlace(entry: number, state: number, prefix: number, since: number, inPlace: ReadInPlace): boolean {
    const found = this.#found
    this.#note(entry, state)
    try {
      found.value = inPlace(4 * (entry + this.store.plan.headerWords) + prefix, found.payloadBytes - prefix)
    } catch (error) {
      if (this.#isIntact(entry, since)) throw error
    }
    return this.#isIntact(entry, since)
  }

  /** Returns the entry if it has the key, 0 if it has another, or STALE. */
  #tryCopy(entry: number, key: Key, since: number, mostBytes: number): number {
    const state = this.#note(entry, this.#cells[entry] as number)
    const payload = this.store.payloadOf(entry, state)
    const inHead = payload + key.count <= entry + wordsIn(state)
    if (inHead ? !key.isAt(this.#cells, payload) : this.#found.payloadBytes < 4 * key.count) return 0
    if (!this.#tryCopyOf(entry, state, since, Math.max(mostBytes, 4 * key.count))) return STALE
    const copy = this.#found.copy as Scratch
    if (inHead || key.isAt(copy.ints, 0)) return entry
    giveBack(copy)
    return 0
  }

  #tryCopyOf(entry: number, state: number, since: number, mostBytes: number): boolean {
    const found = this.#found
    const isSplit = (state & SPLIT) !== 0
    const hash = this.#cells[entry + HASH] as number
    // A stale size could be anything. Without SPLIT, it is at most a page.
    if (isSplit ? !this.#isIntact(entry, since) : found.payloadBytes < 0) return false
    // A walk of a page may have taken other bytes for a head.
    if (found.payloadBytes > this.store.plan.mostPayloadBytes) return false
    this.#copy(entry, state, mostBytes)
    if (!isSplit && this.#isIntact(entry, since)) return true
    this.store.fence()
    if (isSplit && (this.#words.load(SWEEPS) === since || this.tryFind(hash, entry, found.birth))) return true
    giveBack(found.copy as Scratch)
    return false
  }

  #copy(entry: number, state: number, mostBytes: number): void {
    const found = this.#found
    found.copy = this.store.copyPayload(entry, state, Math.min(found.payloadBytes, mostBytes))
  }

  #readPinned(key: Key, mostBytes: number): Found {
    try {
      return this.examine(this.writer.seek(key), mostBytes)
    } finally {
      this.writer.leave()
    }
  }
}
