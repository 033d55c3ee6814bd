/**
 * The borrows of an `AtomicRefCell` whose holders are known. After the two words of `borrow-state.ts`, which here count only the
 * guards that no record names, come the poison, a count of moves, and `HoldCounts` for each kind. Such a guard is in a parcel, or
 * has arrived in a thread that found the table full.
 *
 * A borrower enters itself, and then looks for a conflict, so of two that conflict at least one fails. A guard that moves is first
 * counted in its new place, then raises the moves, and then leaves the old. So a look during which those stood still missed none.
 * The order of plain accesses is as `memory/holders.ts` explains.
 */

import { HoldCounts } from '../lifetime/hold-counts.js'
import type { Access } from '../memory/access.js'
import { HOLDERS_BYTES, SECOND_TABLE, warnOfHolder } from '../memory/holders.js'
import { outOfRange } from '../support/errors.js'
import { BorrowState, type Kind, READER, type Refusal, WRITER } from './borrow-state.js'

const [EPOCH, POISON, MOVES, TABLES] = [1, 2, 3, 4]
/** Half of what the count holds, since guards that leave at the same time pass the check together. */
const MOST_IN_PARCELS = 0x8000
export const BORROWERS_BYTES = 8 + HOLDERS_BYTES

export class RecoverableBorrows extends BorrowState {
  readonly #readers: HoldCounts
  readonly #writers: HoldCounts
  /** False for a guard that has arrived and found the table full. It has a state object of its own. */
  #recorded = true

  constructor(access: Access, byteOffset: number) {
    super(access, byteOffset)
    this.#readers = new HoldCounts(access, this.at + TABLES, 'AtomicRefCell')
    this.#writers = new HoldCounts(access, this.at + TABLES + SECOND_TABLE, 'AtomicRefCell')
  }

  override get poisoned(): boolean {
    return this.port.load(this.at + POISON) !== 0
  }

  override clearPoison(): void {
    this.port.store(this.at + POISON, 0)
  }

  override read(): Refusal | undefined {
    this.#readers.add()
    if (!this.isWritten()) return undefined
    this.#readers.remove()
    return 'writers'
  }

  override write(): Refusal | undefined {
    const refusal = this.#writers.add() > 1 ? 'writers' : this.#conflict(true)
    if (refusal) this.#writers.remove()
    else this.port.add(this.at + EPOCH, 1)
    return refusal
  }

  override duplicate(kind: Kind): boolean {
    if (!this.#recorded) return super.duplicate(kind)
    this.#tableOf(kind).add()
    return true
  }

  override release(kind: Kind): void {
    if (this.#recorded) this.#tableOf(kind).remove()
    else super.release(kind)
  }

  override prepareDeparture(kind: Kind): { release(): void } {
    const inParcels = this.port.load(this.at)
    if (Math.max(inParcels % WRITER, inParcels / WRITER) >= MOST_IN_PARCELS) {
      const cause = `${MOST_IN_PARCELS} guards of this AtomicRefCell are in parcels, which is the limit`
      outOfRange(`${cause}. Revive or discard each parcel.`, 'ERR_COUNT_OVERFLOW')
    }
    const uncounted = this.#recorded ? kind : 0
    this.port.add(this.at, uncounted)
    return { release: () => void this.port.sub(this.at, uncounted) }
  }

  override depart(kind: Kind): void {
    if (!this.#recorded) return
    this.#countMove()
    this.release(kind)
  }

  override arrive(kind: Kind): void {
    this.#recorded = this.#tableOf(kind).tryAdd(1) > 0
    if (!this.#recorded) {
      warnOfHolder('AtomicRefCell')
      return
    }
    this.#countMove()
    this.port.sub(this.at, kind)
  }

  override isWritten(): boolean {
    // A writer in a parcel had a record once, so a cell that never had a writer needs only this load.
    const { highest } = this.#writers
    if (highest === 0) return false
    if (this.#writers.any(highest)) return true
    return this.port.load(this.at + MOVES) !== 0 && this.#conflict(false) !== undefined
  }

  override recover(deadThread: number, whileStill?: () => void): boolean {
    // Poison comes while the record still stands, so that no later borrower misses it.
    const wrote = this.#writers.recover(deadThread, (record) => {
      this.port.store(this.at + POISON, 1)
      // The dead thread may only have been trying, beside the true writer.
      if (whileStill && !this.#conflict(true, this.#writers.wordOf(record))) whileStill()
    })
    return this.#readers.recover(deadThread, whileStill && (() => this.isWritten() || whileStill())) || wrote
  }

  /** What stands against a reader, or against the only writer: this handle, or the record at word `own`. */
  #conflict(writing: boolean, own?: number): Refusal | undefined {
    // Mostly no guard has ever moved, and then the look at the end is enough.
    for (let moves = 0; ;) {
      if (writing ? this.#writers.anyOther(own) : this.#writers.any()) return 'writers'
      if (writing && this.#readers.any()) return 'readers'
      const inParcels = moves === 0 ? 0 : this.port.load(this.at)
      if (inParcels >= WRITER) return 'writers'
      if (writing && inParcels > 0) return 'readers'
      const before = moves
      moves = this.port.load(this.at + MOVES)
      if (moves === before) return undefined
    }
  }

  /** By two, with the lowest bit set, so that the count never wraps to the zero which says that no guard has moved. */
  #countMove(): void {
    this.port.or(this.at + MOVES, 1)
    this.port.add(this.at + MOVES, 2)
  }

  #tableOf(kind: Kind): HoldCounts {
    return kind === READER ? this.#readers : this.#writers
  }
}
