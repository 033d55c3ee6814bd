/**
 * What a thread does between two choices: one step, or the steps of a whole call up to its end or its sleep.
 *
 * Hints from `observe/whole-calls.ts` say what the steps do not show:
 * - `counts`: the call commutes with others that count on this word, and these hints replace what its steps touched.
 * - `observes`: it depends on such a word without reading it.
 * - `needs`: it would only have slept while this gate was shut. `shut`: the gate was shut just before this move.
 *
 * `begins` and `returns` keep the order between the end of one call and the start of another, for `linearizable`.
 */

import { type Access, type Extent, type Hint, overlap, SLEPT, wordOf, writes } from './access.js'
import {
  COUNTS,
  type Footprint,
  type Mode,
  ORDER_OF_CALLS,
  QUEUES,
  READS,
  type Touch,
  touch,
  wakeUpsOf,
  WRITES,
} from './footprint.js'

/** A thread that a step has woken. The ticket is 0 for a blocking wait. */
export interface WakeUp {
  readonly thread: number
  readonly ticket: number
}

function modeOf(step: Access, wasWoken: boolean): Mode {
  switch (step.kind) {
    case 'spin':
    case 'mark':
      return 0
    case 'resume':
      return wasWoken ? 0 : QUEUES
    case 'notify':
    case 'turn':
    case 'kill':
      return QUEUES
    case 'wait':
      return READS | QUEUES
    default:
      return writes(step) ? READS | WRITES : READS
  }
}

export class Move {
  /** The threads that it has woken from a blocking wait. */
  readonly woken: number[] = []
  readonly shut: number[] = []
  needs: number | undefined = undefined
  spins = false
  #touched: Touch[] = []
  readonly #declared: Touch[] = []
  #commutes = false

  constructor(readonly thread: number) {}

  get footprint(): Footprint {
    return this.#commutes ? this.#declared : [...this.#touched, ...this.#declared]
  }

  add(step: Access, wasWoken: boolean, wakeUps: readonly WakeUp[]): void {
    const mode = modeOf(step, wasWoken)
    this.spins ||= step.kind === 'spin'
    // The library's own models show that it loses no wake-up, so the word that a whole call sleeps on orders nothing.
    if (step.joined && step.effect === SLEPT && !step.ticket) {
      this.#touched = this.#touched.filter((other) => !overlap(other, step))
    } else if (mode !== 0) this.#touched.push(touch(step, mode))
    if (step.kind === 'turn') this.declare(wakeUpsOf(this.thread), QUEUES)
    for (const { thread, ticket } of wakeUps) {
      if (ticket === 0) this.woken.push(thread)
      else this.declare(wakeUpsOf(thread), QUEUES)
    }
  }

  declare(extent: Extent, mode: Mode): void {
    this.#declared.push(touch(extent, mode))
  }

  hint(kind: Hint, extent: Extent): void {
    this.#commutes ||= kind === 'counts'
    if (kind === 'needs') this.needs = wordOf(extent)
    else if (kind === 'shut') this.shut.push(wordOf(extent))
    else if (kind === 'counts') this.declare(extent, COUNTS)
    else if (kind === 'observes') this.declare(extent, READS)
    else this.declare(ORDER_OF_CALLS, kind === 'begins' ? READS : COUNTS)
  }
}
