/**
 * Who has borrowed an `AtomicRefCell`. Two 32-bit words:
 * - the state counts readers in its low half and writers in its high half. At most one half is ever above zero. There
 *   can be several writers because a mutable borrow can be split into parts that do not overlap.
 * - the epoch counts mutable borrows, for `observe`.
 *
 * The state changes only by a compare-exchange that has checked both halves, or by subtracting a count that the caller
 * holds. So a failed attempt writes nothing, however often it is made, and no count wraps.
 *
 * Why it is right under the ECMAScript memory model. Every change of the state is a read-modify-write, so each reads
 * from the one before and synchronises with it. A borrow's plain accesses come before its release in program order, and
 * a conflicting borrow begins only with a compare-exchange that saw that release, or a later change. Hence they happen
 * before its accesses, and there is no data race. Nothing here waits.
 */

import { openU32 } from '../backend/generated/integer-port-u32.js'
import type { IntegerPort } from '../backend/port.js'
import type { Access } from '../memory/access.js'

export const STATE_BYTES = 8
export const MOST_BORROWS = 0xffff
export const READER = 1
export const WRITER = 0x10000

export type Kind = typeof READER | typeof WRITER
export type Refusal = 'readers' | 'writers' | 'limit'

export class BorrowState {
  get poisoned(): boolean {
    return false
  }

  // The recoverable form alone has these.
  clearPoison?(): void
  /** Counts a guard as being in a parcel, or throws if no more may be. Releasing the result undoes that. */
  prepareDeparture?(kind: Kind): { release(): void }
  /** A guard leaves this thread in a parcel, or reaches it. */
  depart?(kind: Kind): void
  arrive?(kind: Kind): void
  recover?(deadThread: number, whileStill?: () => void): boolean

  readonly port: IntegerPort<number>
  readonly at: number

  constructor(
    access: Access,
    readonly byteOffset: number,
  ) {
    this.port = access.port(openU32)
    this.at = byteOffset / 4
  }

  /** Adds a reader, or says why not. */
  read(): Refusal | undefined {
    // A guess saves the load when the cell is free.
    for (let seen = 0; ;) {
      const found = this.port.compareExchange(this.at, seen, seen + READER)
      if (found === seen) return undefined
      if (found >= MOST_BORROWS) return found === MOST_BORROWS ? 'limit' : 'writers'
      seen = found
    }
  }

  /** Adds the first writer, or says why not. */
  write(): Refusal | undefined {
    const found = this.port.compareExchange(this.at, 0, WRITER)
    if (found !== 0) return found < WRITER ? 'readers' : 'writers'
    this.port.add(this.at + 1, 1)
    return undefined
  }

  /** Adds another of the kind that the caller holds. False at the limit. */
  duplicate(kind: Kind): boolean {
    for (let seen = this.port.load(this.at); seen < MOST_BORROWS * kind;) {
      const found = this.port.compareExchange(this.at, seen, seen + kind)
      if (found === seen) return true
      seen = found
    }
    return false
  }

  release(kind: Kind): void {
    this.port.sub(this.at, kind)
  }

  isWritten(): boolean {
    return this.port.load(this.at) >= WRITER
  }

  /**
   * Runs `read` without borrowing, so that no other thread's `borrowMut` fails because of it. Returns false if a writer
   * may have come between, and what was read must be thrown away.
   *
   * A writer that raised the epoch before the first load had taken the state by then, so the second load shows that it
   * has finished. One that raises it after the closing read-modify-write synchronises with that, so its writes happen
   * after `read`; a mere load would not give this. Any other writer changes the epoch, short of 2^32 in one `read`.
   */
  observe(read: () => void): boolean {
    const epoch = this.port.load(this.at + 1)
    if (this.isWritten()) return false
    const undisturbed = (): boolean => this.port.add(this.at + 1, 0) === epoch
    try {
      read()
    } catch (error) {
      // Torn bytes may be no value at all.
      if (undisturbed()) throw error
      return false
    }
    return undisturbed()
  }
}
