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

import { giveBack, takeScratch } from '../../memory/scratch.js'
import { wallClock } from '../../platform/surroundings.js'
import type { Heading, Source } from '../store/drafts.js'
import { type Held, letGo } from '../store/findings.js'
import { HASH, VALUELESS } from '../store/format.js'
import type { Key } from '../store/key.js'
import type { Table } from '../store/table.js'
import { stageCopy } from '../store/values.js'
import { withFreshness } from './annex.js'
import type { Lifetimes } from './lifetimes.js'
import type { Loaders } from './loaders.js'

export interface Turn {
  readonly id: number
  /** FAILED once the load has, and that is remembered. */
  readonly thread: number
  /** For a reload, the label of the stale value, by which it is told from a later one. */
  readonly staleLabel: number
}

export const FAILED = 0
const TURN_BYTES = 24

const turnIn = (data: DataView, at: number): Turn => ({
  id: data.getFloat64(at, true),
  thread: data.getFloat64(at + 8, true),
  staleLabel: data.getFloat64(at + 16, true),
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
  take(key: Key, held: Held, annex: Int32Array | undefined, staleLabel: number): Turn | undefined {
    const turn = { id: this.table.store.newId(), thread: this.loaders.thread, staleLabel }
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

  /** Ends a turn by the note that it has failed, which lasts for `milliseconds`. */
  fail(key: Key, turn: Turn, milliseconds: number): void {
    const label = Math.min(wallClock() + milliseconds, Number.MAX_VALUE)
    this.#withOwn(key, turn.id, (held) =>
      this.#put(key, { ...turn, thread: FAILED }, { ...(held.heading as Heading), label }, held),
    )
  }

  /** Ends a turn by nothing, unless it has ended. */
  drop(key: Key, { id }: Turn): void {
    this.#withOwn(key, id, (held) => this.table.remove(key, held))
  }

  /** For an entry in a page that is being swept: whether it is the turn of a thread that has gone. */
  isOrphan(entry: number): boolean {
    const { store, writer } = this.table
    if (((store.cells[entry + HASH] as number) & VALUELESS) === 0 || !writer.isLinked(entry)) return false
    const state = store.words.load(entry)
    const byteLength = store.payloadBytes(entry, state)
    const copy = store.copyPayload(entry, state, byteLength)
    const { thread } = turnIn(copy.data, byteLength - TURN_BYTES)
    giveBack(copy)
    return !this.loaders.isThere(thread)
  }

  #withOwn(key: Key, id: number, change: (held: Held) => boolean): boolean {
    const held = this.table.hold(key)
    const { heading, content } = held
    const turn = heading?.valueless && content && turnIn(content.copy.data, content.payloadBytes - TURN_BYTES)
    const changed = !!turn && turn.id === id && turn.thread !== FAILED && change(held)
    letGo(held)
    return changed
  }

  #put(key: Key, { id, thread, staleLabel }: Turn, heading: Heading, expected: Held): boolean {
    const bytes = takeScratch(TURN_BYTES)
    for (const [index, number] of [id, thread, staleLabel].entries()) bytes.data.setFloat64(8 * index, number, true)
    const staged = stageCopy(bytes, 0, TURN_BYTES)
    const stored = this.table.put(key, heading, staged, expected)
    staged.finish(true)
    return stored
  }
}
