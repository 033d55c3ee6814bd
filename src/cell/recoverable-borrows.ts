/**
 * The borrows of an `AtomicRefCell` whose holders are known. After the two words of `borrow-state.ts`, which here count only the
 * guards that are in parcels, come the poison, a count of moves, and a table of `Holders` for each kind.
 *
 * A borrower enters itself, and then looks for a conflict, so of two that conflict at least one fails. A guard that moves is first
 * counted in its new place, then raises the moves, and then leaves the old. So a look during which those stood still missed none.
 * The order of plain accesses is as `holders.ts` explains.
 */

import { Holders, HOLDERS_BYTES, TABLE_WORDS } from '../lifetime/holders.js'
import { outOfRange } from '../support/errors.js'
import { BorrowState, type Kind, READER, type Refusal, WRITER } from './borrow-state.js'

const [POISON, MOVES, TABLES] = [2, 3, 4]
/** Half of what the count holds, since guards that leave at the same time pass the check together. */
const MOST_IN_PARCELS = 0x8000
export const BORROWERS_BYTES = 8 + HOLDERS_BYTES

export class RecoverableBorrows extends BorrowState {
  readonly #readers = new Holders(this.port, this.at + TABLES, 'AtomicRefCell')
  readonly #writers = new Holders(this.port, this.at + TABLES + TABLE_WORDS, 'AtomicRefCell')

  override get poisoned(): boolean {
    return this.port.load(this.at + POISON) !== 0
  }

  override clearPoison(): void {
    this.port.store(this.at + POISON, 0)
  }

  override read(): Refusal | undefined {
    this.#readers.add()
    const refusal = this.#conflict(false)
    if (refusal) this.#readers.remove()
    return refusal
  }

  override write(): Refusal | undefined {
    const refusal = this.#writers.add() > 1 ? 'writers' : this.#conflict(true)
    if (refusal) this.#writers.remove()
    else this.port.add(this.at + 1, 1)
    return refusal
  }

  override duplicate(kind: Kind): boolean {
    this.#tableOf(kind).add()
    return true
  }

  override release(kind: Kind): void {
    this.#tableOf(kind).remove()
  }

  override checkDeparture(): void {
    const inParcels = this.port.load(this.at)
    if (Math.max(inParcels % WRITER, inParcels / WRITER) < MOST_IN_PARCELS) return
    const cause = `${MOST_IN_PARCELS} guards of this AtomicRefCell are in parcels, which is the limit`
    outOfRange(`${cause}. Revive or discard each parcel.`, 'ERR_COUNT_OVERFLOW')
  }

  override depart(kind: Kind): void {
    this.port.add(this.at, kind)
    this.port.add(this.at + MOVES, 1)
    this.release(kind)
  }

  override arrive(kind: Kind): void {
    this.duplicate(kind)
    this.port.add(this.at + MOVES, 1)
    this.port.sub(this.at, kind)
  }

  override isWritten(): boolean {
    return this.#conflict(false) !== undefined
  }

  recover(deadThread: number): boolean {
    // First, so that no later borrower misses it.
    if (this.#writers.has(deadThread)) this.port.store(this.at + POISON, 1)
    const wrote = this.#writers.recover(deadThread)
    return this.#readers.recover(deadThread) || wrote
  }

  /** What stands against a reader, or against this thread as the only writer. */
  #conflict(writing: boolean): Refusal | undefined {
    // Mostly no guard has ever moved, and then the look at the end is enough.
    for (let moves = 0; ;) {
      if (this.#writers.any(writing)) return 'writers'
      if (writing && this.#readers.any()) return 'readers'
      const inParcels = moves === 0 ? 0 : this.port.load(this.at)
      if (inParcels >= WRITER) return 'writers'
      if (writing && inParcels > 0) return 'readers'
      const before = moves
      moves = this.port.load(this.at + MOVES)
      if (moves === before) return undefined
    }
  }

  #tableOf(kind: Kind): Holders {
    return kind === READER ? this.#readers : this.#writers
  }
}
