/** One handle's calls of `fetch` that have found no value. `loads.ts` says whose turn it is across threads. */

import type { Limits } from '../../backend/wait/options.js'
import { tooLarge } from '../../message/encoder.js'
import { runAsync } from '../../waiting/run-async.js'
import { waitFor } from '../../waiting/steps.js'
import { withinLimits } from '../../waiting/within-limits.js'
import { TURN } from '../store/format.js'
import { Key } from '../store/key.js'
import type { Table } from '../store/table.js'
import type { Loads } from './loads.js'

/** A load's key is in its turn and in its entry, and there must be room for a value too. */
const KEY_SHARE = 1 / 3

/** Loads the value and stores it, and returns what the cache then has. */
type Load = () => Promise<unknown>

export class Fetches {
  /** For each key, the end of the calls that load it or wait for it. */
  readonly #pending = new Map<string, Promise<unknown>>()

  constructor(
    readonly table: Table,
    readonly loads: Loads,
    readonly like: Key,
  ) {}

  run(key: unknown, load: Load, limits: Limits): Promise<unknown> {
    const { type, seed } = this.like
    const own = new Key(type, seed).become(key)
    const mostBytes = Math.floor(KEY_SHARE * this.table.values.destination.limit)
    if (4 * own.count > mostBytes) tooLarge(String(4 * own.count), mostBytes, 'Fetch by a shorter key.')
    const turn = new Key(type, seed, TURN).become(key)
    const name = own.words.subarray(0, own.count).join()
    // Each caller waits for the one before, so a failure wakes only the next.
    const earlier = this.#pending.get(name)
    const loading = this.loads.attend(async () => {
      if (earlier) await withinLimits(earlier, limits)
      const value = earlier && this.table.get(own)
      return value === undefined ? this.#inTurn(own, turn, load, limits) : value
    })
    const ended: Promise<unknown> = Promise.allSettled([earlier, loading]).then(() => {
      if (this.#pending.get(name) === ended) this.#pending.delete(name)
    })
    this.#pending.set(name, ended)
    return withinLimits(loading, limits)
  }

  async #inTurn(own: Key, turn: Key, load: Load, limits: Limits): Promise<unknown> {
    const { table, loads } = this
    let endTurn = undefined as (() => void) | undefined
    function ready(): boolean {
      endTurn = loads.take(turn)
      return !!endTurn || table.findHeading(own).entry !== 0
    }
    for (;;) {
      await runAsync(waitFor({ signal: loads.ended, alone: true, ready }), limits, () => false)
      try {
        // Also with the turn, since the last loader may have just finished.
        const value = table.get(own)
        if (value !== undefined) return value
        if (endTurn) return await load()
      } finally {
        endTurn?.()
      }
    }
  }
}
