/**
 * The large blocks that writers are filling, so that recovery can free those of a dead one. A record is one 64-bit word: a thread's
 * id and a page, as a whole number in a double. A smaller block, or one that finds no record free, is leaked by its writer's death.
 *
 * A writer records its block before it copies into it, and erases the record once the block is linked, or before it frees it.
 * Whoever is about to unlink a block erases that block's record too, in case its writer has not got that far.
 *
 * Why it is right under the ECMAScript memory model. All accesses are sequentially consistent. Recovery finds that a dead thread's
 * block is not linked, and then erases its record by a compare-exchange. If that succeeds, nobody has unlinked the block, so it never
 * was linked, and nobody else can free it. A stale thread may erase the record of a later block at the same address, which at worst
 * leaks that. The dead thread's plain writes happen before its end, which the recovering thread has learnt of.
 */

import { openF64 } from '../../backend/generated/float-port-f64.js'
import { openI32 } from '../../backend/generated/integer-port-i32.js'
import { MAX } from '../../backend/operations.js'
import type { FloatPort, IntegerPort } from '../../backend/port.js'
import { PAGE_BYTES } from '../../memory/heap/geometry.js'
import { MOST_SMALL } from '../../memory/heap/size-class.js'
import type { Region } from '../../memory/region.js'
import { threadId } from '../../platform/thread-id.js'

const RECORDS = 21
const PAGES = 2 ** 23
/** The records follow a word that says how many have ever been taken. */
export const DRAFTS_BYTES = 8 * (1 + RECORDS)

const addressIn = (record: number): number => (record % PAGES) * PAGE_BYTES

export class Drafts {
  readonly #words: IntegerPort<number>
  readonly #records: FloatPort<number, bigint>
  readonly #used: number
  readonly #first: number

  constructor(region: Region, at: number) {
    this.#words = region.port(openI32)
    this.#records = region.port(openF64)
    this.#used = at / 4
    this.#first = at / 8 + 1
  }

  record(address: number, byteLength: number): void {
    if (byteLength <= MOST_SMALL) return
    const record = threadId() * PAGES + address / PAGE_BYTES
    for (let index = 0; index < RECORDS; index++) {
      if (this.#words.load(this.#used) <= index) this.#words.modify(this.#used, MAX, index + 1, 0)
      if (this.#records.compareAndSet(this.#first + index, 0, record)) return
    }
  }

  /** For a block that is the caller's own, or that it has seen linked. */
  erase(address: number): void {
    if (address === 0 || address % PAGE_BYTES !== 0) return
    for (let at = this.#first + this.#words.load(this.#used) - 1; at >= this.#first; at--) {
      const record = this.#records.load(at)
      if (addressIn(record) === address) this.#records.compareAndSet(at, record, 0)
    }
  }

  /** Erases a dead thread's records, and frees the blocks that it never linked. Returns whether it had any. */
  recover(deadThread: number, isLinked: (address: number) => boolean, free: (address: number) => void): boolean {
    let found = false
    for (let at = this.#first + this.#words.load(this.#used) - 1; at >= this.#first; at--) {
      const record = this.#records.load(at)
      if (Math.floor(record / PAGES) !== deadThread) continue
      found = true
      const linked = isLinked(addressIn(record))
      if (this.#records.compareAndSet(at, record, 0) && !linked) free(addressIn(record))
    }
    return found
  }
}
