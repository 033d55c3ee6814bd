/**
 * Who owns a view, a guard or a wait, and what ends when. All of it happens within one thread.
 *
 * An **owner** is an `Arc` or a guard. Whatever is reached through it (a view, an atomic, a lock) goes through its
 * **lease**, and a **hold** is what must be given back to such a thing: a guard, a permit or a pending async wait.
 *
 * 1. A view checks its lease at each access. No lease lists its views, so reading leaves nothing behind.
 * 2. A lease lists its holds. Before it ends it releases them, innermost first, so that none is left in freed memory. A wait
 *    that is released rejects with `ERR_RELEASED`. The waits of a channel end hold on to a lease of that end in the same way.
 * 3. An owner that is released first marks itself, then ends its lease, and only then unlocks or gives up its count. No user
 *    code runs before that last step, so a destructor finds all of it final, and a second `release()` does nothing.
 * 4. Reading an `Arc` or `Weak` field lends a handle that has no count. Its **loan** is a lease that ends with the lease it was
 *    read through, or when the field is assigned. It finds that out by looking, and is listed only while it has holds.
 * 5. The view from `getMut` is a hold of its `Arc`, which cloning, downgrading and sharing release.
 * 6. While a `Condvar` has let a lock go, the guard's lease is suspended. Its plain views throw, and its loans end, since
 *    others may assign their fields. Its holds stay. The wait itself is released if the guard is.
 */

import type { Store } from '../backend/port.js'
import { type Access, isLeased } from '../memory/access.js'
import type { Region } from '../memory/region.js'
import { forEachSurely } from '../support/cleanup.js'
import { errorOf, fail } from '../support/errors.js'

export interface Hold {
  /** The lease of its own, if it has one. */
  readonly _lease: Lease | undefined
  release(): void
  /** Tells it that `byteLength` bytes were copied, just before it is released. */
  _copied?(from: number, to: number, byteLength: number): void
}

/** What a lease knows of the fields that were lent through it. */
export interface Lender {
  /** Changes when the field at this byte offset is assigned. */
  versionOf(at: number): number
  /** Ends the loans of one field, or of all. */
  recall(at?: number): void
}

export const WAITED_ON = 'The Arc, guard or channel end that this wait was on'

export const releasedError = (what: string): Error =>
  errorOf('ERR_RELEASED', `${what} was released, consumed or moved. Use it only before that.`)

export function released(what = 'The guard or Arc that this view came from'): never {
  throw releasedError(what)
}

const LIVE = 0
const SUSPENDED = 1
const ENDED = 2

export class Lease implements Access {
  readonly region: Region
  reader: DataView | undefined
  writer: DataView | undefined
  state: number = LIVE
  holds: Set<Hold> | undefined = undefined
  /** Made with the first loan. */
  lender: Lender | undefined = undefined

  /** `readOnly` is the advice for code that tries to write, or undefined if it may. */
  constructor(
    parent: Access,
    readonly readOnly: string | undefined,
  ) {
    const { region } = parent
    this.region = region
    this.reader = region.reader
    this.writer = readOnly === undefined ? region.reader : undefined
  }

  get ended(): boolean {
    return this.state === ENDED
  }

  check(): void {
    if (this.ended) released()
  }

  port<P>(open: (store: Store) => P): P {
    this.check()
    return open(this)
  }

  reach(write = false, owner = ''): DataView {
    if (this.state === SUSPENDED || this.ended) released()
    if (write && this.readOnly !== undefined) {
      fail('ERR_READ_ONLY', `${owner} is read-only here. ${this.readOnly}`, TypeError)
    }
    return this.region.reach()
  }

  enlist(hold: Hold): void {
    this.holds ??= new Set()
    this.holds.add(hold)
  }

  dismiss(hold: Hold): void {
    this.holds?.delete(hold)
  }

  onEnd(stop: (error: Error) => void): () => void {
    const forget = (): void => this.dismiss(hold)
    const hold: Hold = {
      _lease: undefined,
      release() {
        forget()
        stop(releasedError(WAITED_ON))
      },
    }
    this.enlist(hold)
    return forget
  }

  suspend(): void {
    this.lender?.recall()
    this.#close(SUSPENDED)
  }

  resume(): void {
    this.state = LIVE
    this.reader = this.region.reader
    this.writer = this.readOnly === undefined ? this.reader : undefined
  }

  end(): void {
    if (!this.endIfIdle()) this.#endWithHolds(this.holds as Set<Hold>)
  }

  /** Ends it if it never had a hold, so that nothing can run or throw. */
  endIfIdle(): boolean {
    if (this.holds !== undefined) return false
    this.state = ENDED
    this.reader = undefined
    this.writer = undefined
    return true
  }

  #close(state: number): void {
    this.state = state
    this.reader = undefined
    this.writer = undefined
  }

  #endWithHolds(holds: Set<Hold>): void {
    try {
      // A `Condvar` wait that is released goes on to wait for its lock.
      while (holds.size > 0) forEachSurely(this.allHolds().reverse(), (hold) => hold.release())
    } finally {
      this.#close(ENDED)
    }
  }

  /** Outermost first, and without recursion: locking a list hand over hand nests them as deep as it is long. */
  allHolds(): Hold[] {
    const found = [...(this.holds ?? [])]
    for (const hold of found) hold._lease?.holds?.forEach((inner) => found.push(inner))
    return found
  }
}

export const isLease = (access: Access): access is Lease => isLeased(access)

/** Has `hold` released before `access` ends. */
export function enlist(access: Access, hold: Hold): void {
  if (isLease(access)) access.enlist(hold)
}

export function dismiss(access: Access, hold: Hold): void {
  if (isLease(access)) access.dismiss(hold)
}
