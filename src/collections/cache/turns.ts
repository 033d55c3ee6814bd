/**
 * Whose turn it is to load each key of a cache. A turn is an entry without a value, in the key's own place. It has the load's id, its
 * thread and its tags. The loaded value may replace only that very entry. A stale value keeps its place instead while it is reloaded,
 * and the new one may replace only that. The turn of such a reload lies in a space of its own, and merely keeps others from starting one.
 *
 * Why no old load outlives a removal. A load starts once its entry is linked, and an entry that has left its chain never returns. So
 * `delete`, `take` and `clear` either remove the turn, and then nothing can be stored, or come after the value, and remove that. The
 * same goes for a turn that another thread has taken over. The turn has the ids of its tags from before the load, and passes them on to
 * the value or the failure, so `invalidate` reaches all three. A caller joins only a turn that is linked and whose tags hold.
 *
 * Those who wait for a key sleep on a signal that its hash chooses, which `Writer` notifies whenever it has unlinked a turn.
 */

import { takeScratch } from '../../memory/scratch.js'
import { wallClock } from '../../platform/surroundings.js'
import type { Heading, Source } from '../store/drafts.js'
import { type Held, letGo } from '../store/findings.js'
import { ANNEX_WORDS, HASH, HASHED, TAG_WORDS } from '../store/format.js'
import { Key } from '../store/key.js'
import type { Table } from '../store/table.js'
import { stageCopy } from '../store/values.js'
import { idIn, withFreshness } from './annex.js'
import type { Lifetimes } from './lifetimes.js'
import type { Loaders } from './loaders.js'

export interface Turn {
  readonly id: number
  /** FAILED once the load has, and that is remembered. */
  readonly thread: number
  /** For a reload, the id of the stale value. Otherwise 0. */
  readonly staleId: number
  /** Its `loadTimeout`, or `Infinity`. Those who wait keep to it too, in case its own thread cannot. */
  readonly timeout: number
  /** Its `failureTtl`, or 0, for the same reason. */
  readonly failureTtl: number
}

export const FAILED = 0
const TURN_BYTES = 40

const turnIn = (data: DataView, at: number): Turn => ({
  id: data.getFloat64(at, true),
  thread: data.getFloat64(at + 8, true),
  staleId: data.getFloat64(at + 16, true),
  timeout: data.getFloat64(at + 24, true),
  failureTtl: data.getFloat64(at + 32, true),
})

export class Turns {
  constructor(
    /** It shows entries that have lapsed too. */
    readonly table: Table,
    readonly lifetimes: Lifetimes,
    readonly loaders: Loaders,
  ) {}

  /** The turn that an entry is, if that still counts. */
  liveIn({ heading, content }: Held): Turn | undefined {
    if (!heading?.valueless || !content || this.lifetimes.isGone(heading)) return undefined
    const turn = turnIn(content.copy.data, content.payloadBytes - TURN_BYTES)
    return turn.thread === FAILED || this.loaders.isThere(turn.thread) ? turn : undefined
  }

  isPending(key: Key, id: number): boolean {
    const held = this.table.hold(key)
    const turn = this.liveIn(held)
    letGo(held)
    return turn?.id === id && turn.thread !== FAILED
  }

  /** Puts a turn of this thread in the place of what is held, unless that has changed. */
  take(key: Key, held: Held, annex: Int32Array | undefined, terms: Omit<Turn, 'id' | 'thread'>): Turn | undefined {
    const turn = { id: this.table.store.newId(), thread: this.loaders.thread, ...terms }
    this.loaders.showLife()
    return this.#put(key, turn, { label: Infinity, annex: withFreshness(annex, -Infinity), valueless: true }, held)
      ? turn
      : undefined
  }

  isOwn(key: Key, { id }: Turn): boolean {
    return this.#withOwn(key, id, () => true)
  }

  /** Ends a turn by a value, and returns whether it was still there. */
  fill(key: Key, { id }: Turn, heading: Heading, value: Source): boolean {
    return this.#withOwn(key, id, (held) => this.table.put(key, heading, value, held))
  }

  /** Ends a turn by the note that it has failed, which lasts for its `failureTtl`. */
  fail(key: Key, turn: Turn): void {
    const label = Math.min(wallClock() + turn.failureTtl, Number.MAX_VALUE)
    this.#withOwn(key, turn.id, (held) =>
      this.#put(key, { ...turn, thread: FAILED }, { ...(held.heading as Heading), label }, held),
    )
  }

  /** Ends a turn by nothing, unless it has ended. */
  drop(key: Key, { id }: Turn): void {
    this.#withOwn(key, id, (held) => this.table.remove(key, held))
  }

  /** For a turn in a page that is being swept: whether its load can no longer store anything, or its thread has gone. */
  isOrphan(entry: number, like: Key): boolean {
    const { table, lifetimes } = this
    const payload = table.payloadAt(entry)
    if (!payload) return false
    const { thread, staleId } = turnIn(new DataView(payload.buffer), payload.byteLength - TURN_BYTES)
    const keyWords = like.wordsAt(payload, 0)
    const annex = payload.subarray(keyWords, keyWords + ANNEX_WORDS + TAG_WORDS * (payload[keyWords] as number))
    if (!this.loaders.isThere(thread) || lifetimes.isInvalid(annex)) return true
    if (staleId === 0) return false
    const stored = {
      words: [...payload.subarray(0, keyWords)],
      hash: (table.store.cells[entry + HASH] as number) & HASHED,
    }
    return idIn(table.headingAt(new Key(like.type, like.seed).becomeStored(stored))?.annex) !== staleId
  }

  #withOwn(key: Key, id: number, change: (held: Held) => boolean): boolean {
    const held = this.table.hold(key)
    const { heading, content } = held
    const turn = heading?.valueless && content && turnIn(content.copy.data, content.payloadBytes - TURN_BYTES)
    const changed = !!turn && turn.id === id && turn.thread !== FAILED && change(held)
    letGo(held)
    return changed
  }

  #put(key: Key, { id, thread, staleId, timeout, failureTtl }: Turn, heading: Heading, expected: Held): boolean {
    const bytes = takeScratch(TURN_BYTES)
    for (const [index, number] of [id, thread, staleId, timeout, failureTtl].entries())
      bytes.data.setFloat64(8 * index, number, true)
    const staged = stageCopy(bytes, 0, TURN_BYTES)
    const stored = this.table.put(key, heading, staged, expected)
    staged.finish(true)
    return stored
  }
}
