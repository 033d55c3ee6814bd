/**
 * Moves the entries that have survived an eviction out of their page, and packs them into pages of their own. That keeps free room
 * in one piece, and new entries apart from settled ones, so that one sweep makes room for many.
 *
 * A move is an ordinary replacement, by a copy. It is made under the record after that of the writer whose sweep it serves, and the
 * record after that one keeps a spare page for it. So `store/writer.ts` and `store/pages.ts` say why it is right, and a death in it is
 * recovered as any other. It never evicts, and what finds no room simply stays where it is.
 */

import { copyBytes } from '../../memory/bytes.js'
import type { Region } from '../../memory/region.js'
import { giveBack, type Scratch } from '../../memory/scratch.js'
import { Drafts, type Source, type Supply } from '../store/drafts.js'
import { HASH, SPLIT } from '../store/format.js'
import { PAGE } from '../store/sheets.js'
import type { Store } from '../store/store.js'
import { NO_PAGE } from '../store/tournament.js'
import { Writer } from '../store/writer.js'
import type { History } from './history.js'
import { Schedule } from './schedule.js'

/** A page with less free room than this share is not worth emptying, nor worth filling with what is moved. */
export const LEAST_GAIN = 1 / 4

/** An entry as `Drafts` copies it: all of its payload counts as the value. */
class Original implements Source {
  readonly words = new Int32Array()
  readonly count = 0
  readonly annex = undefined
  hash = 0
  label = 0
  size = 0
  #entry = 0
  #state = 0
  #copy: Scratch | undefined = undefined

  constructor(readonly store: Store) {}

  become(entry: number, state: number): void {
    this.#copy = undefined
    this.#entry = entry
    this.#state = state
    this.hash = this.store.cells[entry + HASH] as number
    this.label = this.store.labelOf(entry)
    this.size = this.store.payloadBytes(entry, state)
  }

  copyTo(target: Region, at: number): void {
    const { cells } = this.store
    const start = this.store.payloadOf(this.#entry, this.#state)
    if (this.#copy) copyBytes(this.#copy.region, 0, target, at, this.size, '')
    else
      for (let word = 0, to = at >>> 2; 4 * word < this.size; word++) cells[to + word] = cells[start + word] as number
  }

  flatten(): Region {
    this.#copy ??= this.store.copyPayload(this.#entry, this.#state, this.size)
    return this.#copy.region
  }

  finish(): void {
    if (this.#copy) giveBack(this.#copy)
    this.#copy = undefined
  }
}

export class Mover implements Supply {
  readonly #writer: Writer
  readonly #schedule: Schedule
  readonly #drafts: Drafts<Supply>
  readonly #original: Original
  /** In words. */
  readonly #leastGain: number
  #isFull = false

  constructor(
    /** The writer that it serves. */
    readonly owner: Writer,
    readonly history: History,
  ) {
    this.#writer = new Writer(owner.store, true)
    owner.helper = this.#writer
    this.#schedule = new Schedule(this.#writer, history.tickShift)
    this.#drafts = new Drafts(this.#writer, this)
    this.#original = new Original(owner.store)
    this.#leastGain = LEAST_GAIN * owner.store.plan.pageWords
  }

  /** Called before the moves out of one page. */
  start(): void {
    this.#isFull = false
  }

  /** For an entry in the owner's page. Returns whether it has left that. One that takes more than half a page stays. */
  move(entry: number, state: number): boolean {
    const writer = this.#writer
    const original = this.#original
    original.become(entry, state)
    if (this.#isFull || original.size > 2 * writer.store.plan.pageWords) return false
    if (!writer.tryEnterAs(this.owner.record + 1)) return false
    try {
      // The tails lie in other pages, so they may be read only while the entry is pinned.
      if (state & SPLIT && !writer.isLinked(entry)) return false
      if (state & SPLIT) original.flatten()
      const draft = this.#drafts.tryWrite(original, original, original)
      this.#isFull = draft === 0
      if (draft !== 0) this.history.setUses(draft, this.history.usesOf(entry))
      return draft !== 0 && writer.replace(entry, draft)
    } catch (error) {
      writer.failure = error
      throw error
    } finally {
      writer.leave()
      original.finish()
    }
  }

  /** For an owner that has just made room: takes its page as the spare one, if there is none. */
  keepSpare(freeWords: number): void {
    const { sheets, pages, store } = this.#writer
    const spare = this.owner.record + 2
    if (freeWords < this.#leastGain || !sheets.retake(spare)) return
    if (store.cells[sheets.sheetOf(spare) + PAGE] === NO_PAGE) {
      this.#writer.use(spare)
      pages.pass(this.owner.pages, this.owner.record, spare)
    }
    sheets.leave(spare)
  }

  open(): boolean {
    const { sheets, pages, record } = this.#writer
    if (!sheets.retake(record + 1)) return false
    const opened = pages.pass(pages, record + 1, record)
    sheets.leave(record + 1)
    return opened
  }

  admit(expiry: number): number {
    return this.#schedule.admitSettled(this.#writer.sheet, expiry)
  }
}
