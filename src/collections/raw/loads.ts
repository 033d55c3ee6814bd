/**
 * Whose turn it is to load each key of a cache: a table from keys to thread ids, whose entries expire. A loader renews its entry
 * from its event loop. So a dead one's turn passes on at recovery, or else when it expires, as does that of one that blocks for so long.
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
import { ABSENT, latestStamp, type Storage, Table, tableBytes } from './table.js'

/** In milliseconds. */
const LEASE = 4000
const RENEWAL = 500
const TABLE_ROOM = 0x4000
export const LOADS_BYTES: number = /* @__PURE__ */ (() => 8 + tableBytes(TABLE_ROOM))()

interface Turn {
  readonly key: Key
  stamp: number
}

export class Loads {
  /** Notified whenever a turn ends. */
  readonly ended: Signal
  readonly #table: Table
  /** Those that this handle has. */
  readonly #turns = new Set<Turn>()
  #renewing = false

  constructor(space: EvictingSpace, at: number, key: Layout) {
    // What it adds is not marked for eviction.
    const storage: Storage = {
      region: space.region,
      drafts: space.drafts,
      allocate: (byteLength) => space.allocate(byteLength),
      free: (address) => space.free(address),
      makeRoom: (byteLength, removing, efforts) => space.makeRoom(byteLength, removing, efforts),
    }
    this.ended = new Signal(space.region, at / 4, patienceOn(space.region))
    this.#table = new Table(storage, at + 8, TABLE_ROOM, { key, codec: codecOf(u32), seed: space.seed, expires: true })
  }

  /** Takes the key's turn if it is free, and returns the function that ends it. */
  take(key: Key): (() => void) | undefined {
    const { entry, expired } = this.#table.search(key, false)
    const stamp = entry === 0 || expired ? this.#enter(key, ABSENT) : ABSENT
    if (stamp === ABSENT) return undefined
    const turn = { key, stamp }
    this.#turns.add(turn)
    if (!this.#renewing) this.#keepRenewing()
    return () => {
      this.#turns.delete(turn)
      if (this.#table.change(key, undefined, turn.stamp) === ABSENT) this.#table.change(key, undefined, ABSENT)
      this.ended.notify()
    }
  }

  #keepRenewing(): void {
    this.#renewing = this.#turns.size > 0
    if (!this.#renewing) return
    startBackstop(() => {
      for (const turn of this.#turns) this.#renew(turn)
      this.#keepRenewing()
    }, RENEWAL)
  }

  #renew(turn: Turn): void {
    try {
      turn.stamp = this.#enter(turn.key, turn.stamp) || this.#enter(turn.key, ABSENT) || turn.stamp
    } catch {
      // There is no room just now, and nobody could catch an error here.
    }
  }

  /** Frees the turns of loaders that died and were not recovered in time, and moves the others. */
  tidy(clearing: Clearing): void {
    this.#table.sweep()
    clearing.moveOut(this.#table, () => true)
  }

  isLinked(entry: number): boolean {
    return this.#table.isLinked(entry)
  }

  recover(deadThread: number): boolean {
    const table = this.#table
    const key = new Key(table.shape.key, table.shape.seed)
    let found = false
    for (const given of [...table.leaves((entry) => table.keyOf(entry))].flat()) {
      const { value, stamp } = table.search(key.become(given), true)
      if (value === deadThread && table.change(key, undefined, stamp) === stamp) found = true
    }
    table.sweep()
    this.ended.notifySurely()
    return found
  }

  /** Returns the new entry's stamp, or ABSENT if the old one's was not `expected`. */
  #enter(key: Key, expected: number): number {
    const id = Encoder.encode(this.#table.shape.codec, threadId(), destinationOf(4, ''))
    try {
      return this.#table.change(key, id, expected, wallClock() + LEASE) === expected ? latestStamp() : ABSENT
    } finally {
      id.finish(true)
    }
  }
}
