/**
 * Which threads are still loading. Each has one entry, however many turns it has, and gives that a new number from its event loop twice
 * a second. A thread that waits for it looks as often. If eight looks in a row find the same number, it removes the entry, and so does
 * recovery. All turns of that thread are then free to take. No clock is read for this, so none can be stopped or stepped.
 *
 * It only decides when a turn may be taken. A thread that was wrongly given up has at worst loaded in vain: see `turns.ts`.
 */

import { threadIn } from '../../backend/port.js'
import { u32 } from '../../layout/kinds/scalars.js'
import { startBackstop, wallClock } from '../../platform/surroundings.js'
import { type Weakly, weakly } from '../../support/weakly.js'
import { ANY } from '../store/findings.js'
import { LOADER } from '../store/format.js'
import { Key } from '../store/key.js'
import { LOADS_LAPSE, MAY_LAPSE, SPARE_BEAT_COUNT, SPARE_BEATS } from '../store/plan.js'
import type { Table } from '../store/table.js'

/** In milliseconds. */
const PERIOD = 500
const MOST_LOOKS = 8
/** A thread whose entry is this old, and in the way, is looked after as if somebody waited for it. */
const KEPT = 60_000

/** Where a thread shows life when there is no room for a new entry. Threads that share the word can only delay each other's end. */
const spareBeatOf = (thread: number): number => SPARE_BEATS + (thread % SPARE_BEAT_COUNT)

interface Suspect {
  beat: string | undefined
  looks: number
  waits: number
}

export class Loaders {
  readonly thread: number
  /** How many turns this handle has. */
  turns = 0
  readonly #key: Key
  /** Apart from that one, since making room may ask who is there. */
  readonly #own: Key
  readonly #suspects = new Map<number, Suspect>()
  #ticking = false
  /** Since the last tick. */
  #hasBeaten = false

  /** `table` holds doubles, and shows entries that have lapsed too. */
  constructor(readonly table: Table) {
    const { region, seed } = table.store
    this.thread = threadIn(region)
    this.#key = new Key(u32, seed, LOADER)
    this.#own = new Key(u32, seed, LOADER).become(this.thread)
  }

  isThere(thread: number): boolean {
    return this.table.findHeading(this.#key.become(thread)).entry !== 0
  }

  /** Called before this thread takes a turn. */
  showLife(): void {
    if (!this.#hasBeaten || !this.isThere(this.thread)) this.#beat()
    this.#keepTicking()
  }

  /** Looks after a thread until the function that it returns is called, and beyond that until the thread has shown life or is given up. */
  watch(thread: number): () => void {
    const suspect = this.#suspects.get(thread) ?? { beat: this.#beatOf(thread), looks: 0, waits: 0 }
    this.#suspects.set(thread, suspect)
    suspect.waits++
    this.#keepTicking()
    return () => suspect.waits--
  }

  /** For a loader's entry in a page that is being swept. */
  suspect(entry: number): void {
    const thread = this.table.payloadAt(entry)?.[0]
    if (thread) this.watch(thread)()
  }

  /** Frees a thread's turns, and returns whether it had been loading. */
  dismiss(thread: number): boolean {
    const { store } = this.table
    const wasThere = this.table.remove(this.#key.become(thread), ANY)
    if (store.words.load(MAY_LAPSE) & LOADS_LAPSE) {
      store.requestScrub()
      store.wakeAll()
    }
    return wasThere
  }

  /** Called once in each period. */
  tick(): void {
    this.#hasBeaten = false
    for (const [thread, suspect] of this.#suspects) {
      const beat = this.#beatOf(thread)
      suspect.looks = beat === suspect.beat ? suspect.looks + 1 : 0
      suspect.beat = beat
      const isLost = beat === undefined || suspect.looks >= MOST_LOOKS
      // One that is waited for stays a suspect: it may be back before the waiter has seen it gone.
      if (suspect.waits === 0 && (isLost || suspect.looks === 0)) this.#suspects.delete(thread)
      if (isLost) this.dismiss(thread)
    }
    if (this.turns === 0) return
    try {
      this.#beat()
    } catch {
      // Pending loads have taken all the room. Without its entry, even for a moment, a sweep would take them for orphans.
      this.table.store.words.add(spareBeatOf(this.thread), 1)
    }
  }

  /** Undefined if it has no entry. */
  #beatOf(thread: number): string | undefined {
    const beat = this.table.get(this.#key.become(thread)) as number | undefined
    return beat === undefined ? undefined : `${beat} ${this.table.store.words.load(spareBeatOf(thread))}`
  }

  #beat(): void {
    const { table } = this
    const { words } = table.store
    if ((words.load(MAY_LAPSE) & LOADS_LAPSE) === 0) words.or(MAY_LAPSE, LOADS_LAPSE)
    table.put(this.#own, { label: wallClock() + KEPT, annex: undefined }, table.values.stage(table.store.newId()), ANY)
    this.#hasBeaten = true
  }

  #keepTicking(): void {
    if (this.#ticking) return
    this.#ticking = true
    Loaders.#tickLater(weakly(this))
  }

  /** Weakly, so that a load which can never end keeps no cache alive. One that can refers to this itself. */
  static #tickLater(weak: Weakly<Loaders>): void {
    startBackstop(() => {
      const loaders = weak.deref()
      if (!loaders) return
      try {
        loaders.tick()
      } catch {
        // There is no room just now, and nobody could catch an error here.
      }
      loaders.#ticking = loaders.turns > 0 || loaders.#suspects.size > 0
      if (loaders.#ticking) Loaders.#tickLater(weak)
    }, PERIOD)
  }
}
