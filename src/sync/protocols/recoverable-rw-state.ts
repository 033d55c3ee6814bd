/**
 * A reader-writer lock that knows its readers. It has the words of `rw-state.ts`, and then two `HoldCounts`: the threads that
 * read, and those that wait to. The state only says how far the holder of the lock word is, so readers write to no common line.
 *
 * A reader enters itself and then looks at the state. A writer sets the state and then looks at the readers. At least one sees the
 * other, and a reader that does stands back. Before that, a writer lets in all readers that were waiting, so the sides take turns.
 *
 * Why it is right under the ECMAScript memory model. A reader begins after a load that shows the last writer's store of IDLE, and a
 * writer after loads that show each reader's leaving, as `memory/holders.ts` explains.
 *
 * Death. All that a reader has is its record, and all that a writer has is under the lock word.
 */

import { HoldCounts } from '../../lifetime/hold-counts.js'
import { SECOND_TABLE } from '../../memory/holders.js'
import type { Steps } from '../../waiting/steps.js'
import { RW_STATE_BYTES, RwProtocol, STATE } from './rw-protocol.js'

const [IDLE, AWAITING_READERS, WRITING] = [0, 1, 2]

export class RecoverableRwState extends RwProtocol {
  readonly #reading = new HoldCounts(this.signal.access, this.at + RW_STATE_BYTES / 4, 'RwLock')
  readonly #waiting = new HoldCounts(this.signal.access, this.#reading.at + SECOND_TABLE, 'RwLock')

  get readsHere(): boolean {
    return this.#reading.includesThisThread || this.#waiting.includesThisThread
  }

  tryRead(jump = false): boolean {
    if (!jump && !this.#isIdle()) return false
    // This thread's record has stood since its earlier read, so no writer can have begun.
    const nested = this.#reading.add() > 1 && jump
    if (this.#isIdle() || nested) return true
    this.#leave(this.#reading)
    return false
  }

  *read(): Steps<void> {
    if (this.tryRead()) return
    this.#waiting.add()
    try {
      yield { signal: this.signal, ready: () => this.tryRead() }
    } finally {
      this.#leave(this.#waiting)
    }
  }

  endRead(): void {
    this.#leave(this.#reading)
  }

  tryWrite(): boolean {
    if (this.#waiting.any() || !this.tryTurn()) return false
    this.#set(AWAITING_READERS)
    const alone = !this.#reading.any()
    if (alone) this.#set(WRITING)
    else this.endWrite()
    return alone
  }

  *write(): Steps<void> {
    yield* this.awaitTurn()
    try {
      yield { signal: this.signal, lane: 1, ready: () => !this.#waiting.any() }
      this.#set(AWAITING_READERS)
      yield { signal: this.signal, lane: 1, ready: () => !this.#reading.any() }
    } catch (error) {
      this.endWrite()
      throw error
    }
    this.#set(WRITING)
  }

  endWrite(): void {
    this.#set(IDLE)
    this.signal.notify()
    this.writers.unlock()
  }

  downgrade(): void {
    this.#reading.add()
    this.endWrite()
  }

  recover(deadThread: number, whileStill?: () => void): boolean {
    // The record keeps writers out only if none has begun, as for any reader.
    const read = this.#reading.recover(deadThread, whileStill && (() => this.#isIdle() && whileStill()))
    this.#waiting.recover(deadThread)
    const wrote = this.recoverWriter(deadThread, () => {
      if (this.words.load(this.at + STATE) === WRITING) this.writers.poison()
      whileStill?.()
      this.#set(IDLE)
    })
    return read || wrote
  }

  #leave(table: HoldCounts): void {
    table.remove()
    this.signal.notify()
  }

  #isIdle(): boolean {
    return this.words.load(this.at + STATE) === IDLE
  }

  #set(state: number): void {
    this.words.store(this.at + STATE, state)
  }
}
