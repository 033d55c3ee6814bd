/**
 * Links to blocks that never change while they are linked, and are freed as soon as they are not. A link is one 64-bit word: a
 * block's address and a version, as a whole number in a double, so that no `bigint` is made.
 *
 * A reader loads a link, reads what it leads to with plain accesses, and then confirms the link by a compare-exchange that writes
 * what is there. If that fails, the memory may have been used again beneath it, and it throws away what it read. So a reader leaves
 * no trace, and one that stalls or dies keeps nothing from being freed. It must only never trust a length or an address unchecked.
 *
 * Why it is right under the ECMAScript memory model. The load synchronises with the exchange that published the blocks, so the
 * reads come after their writes. If the confirmation succeeds, the exchange that unlinks them comes later, and reads what the
 * confirmation, or a later one, wrote. Each is a read-modify-write, so the reads happen before the blocks are freed, and so before
 * any new write. A second load would not give this, since nothing would synchronise with it. A confirmed read therefore has no data
 * race. The version would have to go round, in 2^25 changes of that one link, for a stale reader to be confirmed.
 */

import { openF64 } from '../../backend/generated/float-port-f64.js'
import type { FloatPort } from '../../backend/port.js'
import type { Region } from '../../memory/region.js'

const GRANULES = 2 ** 28
const VERSIONS = 2 ** 25

export const addressIn = (link: number): number => 16 * (link - Math.floor(link / GRANULES) * GRANULES)

export class Links {
  readonly #port: FloatPort<number, bigint>

  constructor(region: Region) {
    this.#port = region.port(openF64)
  }

  /** `at` is a byte offset. */
  load(at: number): number {
    return this.#port.load(at / 8)
  }

  /** For a link that no other thread can reach yet. */
  start(at: number, address: number): void {
    this.#port.store(at / 8, address / 16)
  }

  confirm(at: number, seen: number): boolean {
    return this.#port.compareAndSet(at / 8, seen, seen)
  }

  replace(at: number, seen: number, address: number): boolean {
    const version = Math.floor(seen / GRANULES) + 1
    return this.#port.compareAndSet(at / 8, seen, (version === VERSIONS ? 0 : version) * GRANULES + address / 16)
  }

  /** Replaces a link by a negative number, for good. */
  seal(at: number, seen: number, mark: number): boolean {
    return this.#port.compareAndSet(at / 8, seen, -mark)
  }

  /** What `read` gives for the link's block, or STALE. The model checker ignores the plain accesses in here. */
  read<Context, Result>(
    at: number,
    seen: number,
    read: (context: Context, address: number) => Result,
    context: Context,
  ): Result | typeof STALE {
    try {
      const result = read(context, addressIn(seen))
      return this.confirm(at, seen) ? result : STALE
    } catch (error) {
      if (this.confirm(at, seen)) throw error
      return STALE
    }
  }
}

export const STALE: unique symbol = /* @__PURE__ */ Symbol('stale')
