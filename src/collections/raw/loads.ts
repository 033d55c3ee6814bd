/**
 * Whose turn it is to load each key of a cache: a table from keys to thread ids, and one with an entry for each thread that has shown
 * lately that it is alive. A loader renews that one entry from its event loop, however many turns it has. So a dead one's turns pass
 * on at recovery, or else when its entry expires, as do those of one that blocks for so long.
 */

import { u32 } from '../../layout/kinds/scalars.js'
import type { Layout } from '../../layout/layout.js'
import { codecOf } from '../../message/codec.js'
import { Encoder } from '../../message/encoder.js'
import { startBackstop, wallClock } from '../../platform/surroundings.js'
import { threadId } from '../../platform/thread-id.js'
import { patienceOn, Signal } from '../../waiting/signal.js'
import { destinationOf } from '../value-type.js'
import type { Clearing } from './clearing.js'
import type { EvictingSpace } from './eviction.js'
import { Key } from './key.js'
import { ANY, latestStamp, type Storage, Table, tableBytes } from './table.js'

/** In milliseconds. */
const LEASE = 4000
const RENEWAL = 500
const TABLE_ROOM = 0x4000
const LOADERS_ROOM = 0x400
export const LOADS_BYTES: number = /* @__PURE__ */ (() => 8 + tableBytes(TABLE_ROOM) + tableBytes(LOADERS_ROOM))()

export class Loads {
  /** Notified whenever a turn ends. */
  readonly ended: Signal
  readonly #turns: Table
  readonly #loaders: Table
  readonly #loader: Key
  /** How many turns this handle has, and how many of its calls want one. */
  #own = 0
  #wanted = 0
  /** The loaders that those calls have waited for. */
  readonly #awaited = new Set<unknown>()
  #ticking = false

  constructor(space: EvictingSpace, at: number, key: Layout) {
    // What it adds is not marked for eviction.
    const storage: Storage = {
      region: space.region,
      drafts: space.drafts,
      allocate: (byteLength) => space.allocate(byteLength),
      free: (address) => space.free(address),
      makeRoom: (byteLength, removing, efforts) => space.makeRoom(byteLength, removing, efforts),
    }
    const shape = { key, codec: codecOf(u32), seed: space.seed, expires: false }
    this.ended = new Signal(space.region, at / 4, patienceOn(space.region))
    this.#turns = new Table(storage, at + 8, TABLE_ROOM, shape)
    const loadersAt = at + 8 + tableBytes(TABLE_ROOM)
    this.#loaders = new Table(storage, loadersAt, LOADERS_ROOM, { ...shape, key: u32, expires: true })
    this.#loader = new Key(u32, space.seed)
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

  /** Takes the key's turn if it is free, and returns the function that ends it. */
  take(key: Key): (() => void) | undefined {
    const { value: holder, stamp: before } = this.#turns.search(key, true)
    if (holder !== undefined && this.#isAlive(holder)) {
      this.#awaited.add(holder)
      return undefined
    }
    if (this.#own === 0 || !this.#isAlive(threadId())) this.#showLife()
    if (this.#enter(this.#turns, key, before) !== before) return undefined
    const stamp = latestStamp()
    this.#own++
    return () => {
      this.#own--
      this.#turns.change(key, undefined, stamp)
      this.ended.notify()
    }
  }

  /** Frees the turns of loaders that died and were not recovered in time, and moves the others. */
  tidy(clearing: Clearing): void {
    this.#turns.sweep((entry) => !this.#isAlive(this.#turns.decode(entry)))
    this.#loaders.sweep()
    for (const table of [this.#turns, this.#loaders]) clearing.moveOut(table, () => true)
  }

  isLinked(entry: number): boolean {
    return this.#turns.isLinked(entry) || this.#loaders.isLinked(entry)
  }

  recover(deadThread: number): boolean {
    const found = this.#endTurnsOf(deadThread)
    this.#loaders.change(this.#loader.become(deadThread), undefined, ANY)
    this.ended.notifySurely()
    return found
  }

  #isAlive(thread: unknown): boolean {
    return this.#loaders.search(this.#loader.become(thread), true).value !== undefined
  }

  #showLife(): void {
    this.#enter(this.#loaders, new Key(u32, this.#loader.seed).become(threadId()), ANY, wallClock() + LEASE)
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

  /** Returns whether there were any. */
  #endTurnsOf(deadThread: number): boolean {
    const table = this.#turns
    const key = new Key(table.shape.key, table.shape.seed)
    let found = false
    for (const given of [...table.leaves((entry) => table.keyOf(entry))].flat()) {
      const { value, stamp } = table.search(key.become(given), true)
      if (value === deadThread && table.change(key, undefined, stamp) === stamp) found = true
    }
    return found
  }

  /** Stores this thread's id, and returns the stamp of the entry before. */
  #enter(table: Table, key: Key, expected: number, expiry?: number): number {
    const id = Encoder.encode(table.shape.codec, threadId(), destinationOf(4, ''))
    try {
      return table.change(key, id, expected, expiry)
    } finally {
      id.finish(true)
    }
  }
}
