/**
 * A reader-writer lock in which the two sides take turns. Five words:
 * - a `LockWord` and its signal, by which writers exclude each other.
 * - the next writer: the thread of a writer that waits for that word. No other thread may take it, so a writer that releases and
 *   asks again goes behind.
 * - the state: the active readers, the waiting readers, PHASE, and WRITER, which the holder of the lock word sets.
 * - a signal for the state.
 *
 * WRITER stops new readers, who count themselves as waiting; the writer begins once no reader is active. So readers cannot
 * starve a writer. The writer's release turns all waiting readers into active ones and flips PHASE, in one step, before
 * the next writer can begin. So writers cannot starve a reader. PHASE flips only while no reader is active, so it cannot
 * flip back before a reader that was let in has noticed.
 *
 * Why it is right under the ECMAScript memory model. Every change of the state is a read-modify-write, so each
 * synchronises with all before it. A writer begins after a load that shows no active reader, and a reader after an access
 * that shows the last writer's release, so the plain accesses of the one happen before those of the other.
 */

import { outOfRange } from '../../support/errors.js'
import type { Steps } from '../../waiting/steps.js'
import { OwnReads } from './own-reads.js'
import { RwProtocol, STATE } from './rw-protocol.js'

const MOST_READERS = 0x7fff
const ACTIVE = MOST_READERS
const ONE_WAITING = 1 << 15
const PHASE = 1 << 30
const WRITER = 1 << 31

const hasWriter = (state: number): boolean => (state & WRITER) !== 0
const activeIn = (state: number): number => state & ACTIVE
const waitingIn = (state: number): number => (state >> 15) & MOST_READERS
const isFull = (state: number): boolean => activeIn(state) + waitingIn(state) >= MOST_READERS
const isIdle = (state: number): boolean => !hasWriter(state) && activeIn(state) === 0
const isWriting = (state: number): boolean => hasWriter(state) && activeIn(state) === 0

function refuseIfFull(state: number): void {
  if (isFull(state))
    outOfRange(`This RwLock has ${MOST_READERS} readers, which is the limit. Release some.`, 'ERR_COUNT_OVERFLOW')
}

export class RwState extends RwProtocol {
  readonly #ownReads = new OwnReads(this.signal.access.region, this.at)

  get readsHere(): boolean {
    return this.#ownReads.any
  }

  tryRead(jump = false): boolean {
    const blocked = (state: number): boolean => hasWriter(state) && !(jump && activeIn(state) > 0)
    for (let seen = this.#load(); !blocked(seen) && !isFull(seen);) {
      const found = this.words.compareExchange(this.at + STATE, seen, seen + 1)
      if (found === seen) {
        this.#ownReads.add()
        return true
      }
      seen = found
    }
    return false
  }

  *read(): Steps<void> {
    const before = this.#change((state) => {
      refuseIfFull(state)
      return state + (hasWriter(state) ? ONE_WAITING : 1)
    })
    this.#ownReads.add()
    if (!hasWriter(before)) return
    const letIn = (state: number): boolean => ((state ^ before) & PHASE) !== 0
    // A writer that gives up while others still read clears WRITER and no more, and the waiting readers let themselves in.
    const enter = (state: number): number => (letIn(state) || hasWriter(state) ? state : state - ONE_WAITING + 1)
    const ready = (): boolean => {
      const state = this.#change(enter)
      return letIn(state) || !hasWriter(state)
    }
    try {
      yield { signal: this.signal, ready }
    } catch (error) {
      if (letIn(this.#change((state) => (letIn(state) ? state : state - ONE_WAITING)))) this.endRead()
      else this.#ownReads.remove()
      throw error
    }
  }

  endRead(): void {
    const before = this.words.sub(this.at + STATE, 1)
    this.#ownReads.remove()
    if (hasWriter(before) && activeIn(before) === 1) this.signal.notify()
  }

  tryWrite(): boolean {
    if (!isIdle(this.#load()) || !this.tryTurn()) return false
    const before = this.#change((state) => (activeIn(state) > 0 ? state : state | WRITER))
    if (activeIn(before) === 0) return true
    this.writers.unlock()
    return false
  }

  *write(): Steps<void> {
    yield* this.awaitTurn()
    this.words.or(this.at + STATE, WRITER)
    try {
      yield { signal: this.signal, lane: 1, ready: () => activeIn(this.#load()) === 0 }
    } catch (error) {
      this.endWrite()
      throw error
    }
  }

  endWrite(): void {
    this.#admitReaders()
    this.writers.unlock()
  }

  downgrade(): void {
    const before = this.#change((state) => {
      refuseIfFull(state)
      return (~state & PHASE) | (waitingIn(state) + 1)
    })
    this.#ownReads.add()
    if (waitingIn(before) > 0) this.signal.notify()
    this.writers.unlock()
  }

  recover(deadThread: number, whileStill?: () => void): boolean {
    return this.recoverWriter(deadThread, () => {
      // With readers still active, it had not begun to write. Poison comes first, so that no reader misses it.
      if (isWriting(this.#load())) this.writers.poison()
      whileStill?.()
      this.#admitReaders()
    })
  }

  #admitReaders(): void {
    const before = this.#change((state) =>
      activeIn(state) > 0 ? state & ~WRITER : (~state & PHASE) | waitingIn(state),
    )
    if (waitingIn(before) > 0) this.signal.notify()
  }

  #load(): number {
    return this.words.load(this.at + STATE)
  }

  /** Returns the state before. Writes nothing if `next` leaves it as it is. */
  #change(next: (state: number) => number): number {
    for (let seen = this.#load(); ;) {
      const value = next(seen)
      const found = value === seen ? seen : this.words.compareExchange(this.at + STATE, seen, value)
      if (found === seen) return seen
      seen = found
    }
  }
}
