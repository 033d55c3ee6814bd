/**
 * Whose turn it is to load each key of a cache. A turn is an entry from the key to a thread's id, in a space of its own, and another
 * space has an entry for each thread that has shown lately that it is alive. A loader renews that one entry from its event loop, however
 * many turns it has. So a dead one's turns pass on at recovery, or else when its entry expires, as do those of one that blocks for so long.
 */

import { threadIn } from '../../backend/port.js'
import { u32 } from '../../layout/kinds/scalars.js'
import { giveBack } from '../../memory/scratch.js'
import { startBackstop, wallClock } from '../../platform/surroundings.js'
import { patienceOn, Signal } from '../../waiting/signal.js'
import type { Heading } from '../store/drafts.js'
import { ANY, type Expected, identityOf } from '../store/findings.js'
import { HASH, LOADER, SPACE, TURN } from '../store/format.js'
import { Key } from '../store/key.js'
import { LOADS_LAPSE, MAY_LAPSE, SIGNAL } from '../store/plan.js'
import { LASTING, Table } from '../store/table.js'
import { Values } from '../store/values.js'

/** In milliseconds. */
const LEASE = 4000
const RENEWAL = 500

export class Loads {
  /** Notified whenever a turn ends. */
  readonly ended: Signal
  readonly #table: Table
  readonly #thread: number
  readonly #loader: Key
  /** How many turns this handle has, and how many of its calls want one. */
  #own = 0
  #wanted = 0
  /** The loaders that those calls have waited for. */
  readonly #awaited = new Set<unknown>()
  #ticking = false

  /** `entries` is the table of the cache's own entries. */
  constructor(entries: Table) {
    const { region, seed } = entries.store
    this.ended = new Signal(region, SIGNAL, patienceOn(region))
    this.#table = new Table(entries.drafts, new Values(u32, entries.store), entries.rules)
    this.#thread = threadIn(region)
    this.#loader = new Key(u32, seed, LOADER)
  }

  /** Looks after this handle's turns and waits until `use` has ended. */
  async attend<Result>(use: () => Promise<Result>): Promise<Result> {
    this.#wanted++
    this.#keepTicking()
    try {
      return await use()
    } finally {
      this.#wanted--
    }
  }

  /** Takes the turn of a key in the space TURN if it is free, and returns the function that ends it. */
  take(key: Key): (() => void) | undefined {
    const [holder, before] = this.#turnOf(key)
    if (holder !== undefined && this.#isAlive(holder)) {
      this.#awaited.add(holder)
      return undefined
    }
    if (this.#own === 0 || !this.#isAlive(this.#thread)) this.#showLife()
    if (!this.#enter(key, LASTING, before)) return this.take(key)
    const [taker, own] = this.#turnOf(key)
    this.#own++
    return () => {
      this.#own--
      if (taker === this.#thread) this.#table.remove(key, own)
      this.ended.notify()
    }
  }

  /** For a writer that has found no room: frees the turns of loaders that died and were not recovered. */
  tidy(): void {
    const { store, writer } = this.#table
    const { buckets, loadBuckets } = store.plan
    const end = buckets + loadBuckets
    for (let bucket = store.nextBucket(buckets, end); bucket < end; bucket = store.nextBucket(bucket + 1, end)) {
      writer.removeIn(bucket, (entry) => this.#isTurn(entry) && !this.#isAlive(this.#holderAt(entry)))
    }
  }

  /** Returns whether the dead thread had a turn. */
  recover(deadThread: number): boolean {
    const table = this.#table
    const { buckets, loadBuckets } = table.store.plan
    const isIts = (entry: number): boolean => this.#isTurn(entry) && this.#holderAt(entry) === deadThread
    const found = table.removeAll(buckets, buckets + loadBuckets, isIts)
    table.remove(this.#loader.become(deadThread), ANY)
    this.ended.notifySurely()
    return found
  }

  #turnOf(key: Key): [holder: unknown, turn: Expected] {
    const found = this.#table.find(key)
    const turn = identityOf(found)
    return [this.#table.valueOf(found, key), turn]
  }

  #isTurn(entry: number): boolean {
    return ((this.#table.store.cells[entry + HASH] as number) & SPACE) === TURN
  }

  /** For a pinned turn, whose payload ends with the id. */
  #holderAt(entry: number): number {
    const { store } = this.#table
    const state = store.words.load(entry)
    const byteLength = store.payloadBytes(entry, state)
    const copy = store.copyPayload(entry, state, byteLength)
    const holder = copy.data.getUint32(byteLength - 4, true)
    giveBack(copy)
    return holder
  }

  #isAlive(thread: unknown): boolean {
    return this.#table.findHeading(this.#loader.become(thread)).entry !== 0
  }

  #showLife(): void {
    const { words, seed } = this.#table.store
    if (words.load(MAY_LAPSE) === 0) words.or(MAY_LAPSE, LOADS_LAPSE)
    // A key of its own, since making room may ask who is alive.
    this.#enter(new Key(u32, seed, LOADER).become(this.#thread), { label: wallClock() + LEASE, tags: undefined }, ANY)
  }

  #keepTicking(): void {
    if (this.#ticking || this.#wanted === 0) return
    this.#ticking = true
    startBackstop(() => {
      this.#ticking = false
      this.#tick()
      this.#keepTicking()
    }, RENEWAL)
  }

  /** Nobody else wakes those who wait for a loader whose time has run out. */
  #tick(): void {
    const lapsed = [...this.#awaited].filter((loader) => !this.#isAlive(loader))
    for (const loader of lapsed) this.#awaited.delete(loader)
    if (lapsed.length > 0) this.ended.notifySurely()
    try {
      if (this.#own > 0) this.#showLife()
    } catch {
      // There is no room just now, and nobody could catch an error here.
    }
  }

  #enter(key: Key, heading: Heading, expected: Expected): boolean {
    return this.#table.put(key, heading, this.#table.values.stage(this.#thread), expected)
  }
}
