/** What chooses the schedules. */

import type { Touch } from './footprint.js'
import type { Move } from './move.js'
import { bitOf, firstOf, type Runnable, type Threads } from './runnable.js'

/** The same place has another address in each execution. These convert to and from a form that is the same in all. */
export interface Addresses {
  toLasting(touched: Touch): Touch
  fromLasting(touched: Touch): Touch
}

export interface Strategy {
  begin(addresses: Addresses): void
  /** Who makes the next move. */
  choose(runnable: Runnable, enabled: Threads): number
  /** How many moves in a row the thread that was just chosen may make. `choose` will agree with each of them. */
  runLength(): number
  record(move: Move): void
  /** Called at the end of an execution that did not fail. */
  end(): void
  /** Plans the next execution. False if there is none. */
  advance(): boolean
}

/** The model did something else than on an earlier run of the same schedule, or than a given schedule needs. */
export class Divergence extends Error {}

/** The thread that made the last move, as a set, if switching away from it now would be a preemption. */
export const stillRunning = (runnable: Runnable, enabled: Threads, last: number | undefined): Threads =>
  last === undefined ? 0 : bitOf(last) & enabled & ~runnable.yielding

/** Where nothing is planned: the running thread, or else the next in turn, so that threads which yield let all others run. */
export function goOn(runnable: Runnable, running: Threads, among: Threads, last: number | undefined): number {
  const eager = among & ~runnable.yielding || among
  return firstOf(running || eager & (-2 << (last ?? 31)) || eager)
}
