/**
 * Access that ends. Every view taken from a guard or an `Arc` goes through that owner's lease, so ending the lease cuts
 * them all off at once. Plain accesses find `reader` gone. Ports have their engine replaced by one that throws, which
 * costs an atomic operation nothing.
 *
 * A lease belongs to one thread, and takes part in no protocol between threads.
 */

import type { Kernel, Store } from '../backend/port.js'
import type { Primitives } from '../backend/primitives.js'
import { type Access, isLeased } from '../memory/access.js'
import type { Region } from '../memory/region.js'
import { fail } from '../support/errors.js'

/** Something reached through a lease that must not outlive it, such as the guard of a lock inside an `Arc`. */
export interface Hold {
  readonly _lease: Lease | undefined
  release(): void
}

export function released(what = 'The guard or Arc that this view came from'): never {
  return fail('ERR_RELEASED', `${what} was released, consumed or moved. Use it only before that.`)
}

const DEAD_ENGINE: object = /* @__PURE__ */ new Proxy({}, { get: () => released() })

export class Lease implements Access {
  readonly region: Region
  reader: DataView | undefined
  writer: DataView | undefined
  holds: Set<Hold> | undefined
  /** The handles lent out for owning fields, by byte offset. */
  loans: Map<number, Hold> | undefined
  #ended = false
  #ports: Map<object, unknown> | undefined

  /** `readOnly` is the advice for code that tries to write, or undefined if it may. */
  constructor(
    readonly parent: Access,
    readonly readOnly: string | undefined,
  ) {
    this.region = parent.region
    this.reader = this.region.reader
    this.writer = readOnly === undefined ? this.reader : undefined
  }

  get buffer(): ArrayBufferLike {
    return this.region.buffer
  }
  get memory(): object {
    return this.region.memory
  }
  get shared(): boolean {
    return this.region.shared
  }
  get primitives(): Primitives {
    return this.region.primitives
  }

  kernel<Exports>(kernel: Kernel<Exports>): Exports | undefined {
    return this.region.kernel(kernel)
  }

  port<P>(open: (store: Store) => P): P {
    if (this.#ended) released()
    let port = (this.#ports ??= new Map()).get(open) as P | undefined
    if (port === undefined) this.#ports.set(open, (port = open(this)))
    return port
  }

  onEnd(stop: () => void): () => void {
    const hold = { _lease: undefined, release: stop }
    enlist(this, hold)
    return () => dismiss(this, hold)
  }

  reach(write: boolean, owner: string): DataView {
    if (this.#ended) released()
    if (write && this.readOnly !== undefined) {
      fail('ERR_READ_ONLY', `${owner} is read-only here. ${this.readOnly}`, TypeError)
    }
    return this.region.reach()
  }

  /** Stops plain access until `resume`, and ends the loans, since others may assign their fields meanwhile. */
  suspend(): void {
    this.loans?.forEach((loan) => loan.release())
    this.#ended = true
    this.reader = this.writer = undefined
  }

  resume(): void {
    this.#ended = false
    this.reader = this.region.reader
    this.writer = this.readOnly === undefined ? this.reader : undefined
  }

  end(): void {
    if (this.holds ?? this.loans) this.#releaseHolds()
    this.#ended = true
    this.reader = this.writer = undefined
    if (!this.#ports) return
    for (const port of this.#ports.values() as Iterable<{ engine?: object }>) if (port.engine) port.engine = DEAD_ENGINE
  }

  /** Innermost first, and without recursion: walking a list through loans nests them as deep as the list is long. */
  #releaseHolds(): void {
    const found: Hold[] = []
    const collect = (lease: Lease | undefined): void => {
      lease?.holds?.forEach((hold) => found.push(hold))
      lease?.loans?.forEach((loan) => found.push(loan))
    }
    collect(this)
    for (const hold of found) collect(hold._lease)
    for (const hold of found.reverse()) hold.release()
  }
}

export const isLease = (access: Access): access is Lease => isLeased(access)

/** Has `hold` released before `access` ends. */
export function enlist(access: Access, hold: Hold): void {
  if (isLease(access)) (access.holds ??= new Set()).add(hold)
}

export function dismiss(access: Access, hold: Hold): void {
  if (isLease(access)) access.holds?.delete(hold)
}
