/** What the two protocols of an `RwLock` have in common: how writers take turns, as `rw-state.ts` explains. */

import { openI32 } from '../../backend/generated/integer-port-i32.js'
import type { IntegerPort } from '../../backend/port.js'
import type { Access } from '../../memory/access.js'
import { Signal } from '../../waiting/signal.js'
import type { Steps } from '../../waiting/steps.js'
import { LockWord } from './lock-word.js'

export const RW_STATE_BYTES = 20
const NEXT_WRITER = 2
export const STATE = 3
const STATE_SIGNAL = 4

export abstract class RwProtocol {
  readonly writers: LockWord
  readonly signal: Signal
  readonly words: IntegerPort<number>

  /** `at` counts words. */
  constructor(
    access: Access,
    readonly at: number,
  ) {
    this.words = access.port(openI32)
    this.writers = new LockWord(access, at)
    this.signal = new Signal(access, at + STATE_SIGNAL)
  }

  /** Whether this thread holds or awaits a read, through any handle. */
  abstract get readsHere(): boolean
  /** With `jump`, it goes ahead of a writer that still waits for other readers. */
  abstract tryRead(jump?: boolean): boolean
  abstract read(): Steps<void>
  abstract endRead(): void
  abstract tryWrite(): boolean
  abstract write(): Steps<void>
  abstract endWrite(): void
  /** Turns the write lock into a read lock, with no writer between. */
  abstract downgrade(): void
  /** Returns whether the dead thread held either side. */
  abstract recover(deadThread: number, whileStill?: () => void): boolean

  protected tryTurn(): boolean {
    return this.words.load(this.at + NEXT_WRITER) === 0 && this.writers.tryLock()
  }

  protected *awaitTurn(): Steps<void> {
    try {
      yield { signal: this.writers.signal, ready: () => this.#takeTurn() }
    } finally {
      if (this.words.compareAndSet(this.at + NEXT_WRITER, this.writers.thread, 0)) this.writers.signal.notify()
    }
  }

  protected recoverWriter(deadThread: number, repair: () => void): boolean {
    this.words.compareExchange(this.at + NEXT_WRITER, deadThread, 0)
    const held = this.writers.recover(deadThread, repair)
    this.signal.notifySurely()
    return held
  }

  #takeTurn(): boolean {
    const nextWriter = this.words.load(this.at + NEXT_WRITER)
    if (nextWriter !== 0 && nextWriter !== this.writers.thread) return false
    if (this.writers.retry()) return true
    // The holder's thread has had its turn. With a queue of async writers, it would always be first to claim the next.
    if (nextWriter === 0 && !this.writers.heldHere)
      this.words.compareExchange(this.at + NEXT_WRITER, 0, this.writers.thread)
    return false
  }
}
