/** Runs one given schedule, in which each move is a single step. */

import { bitOf, type Runnable, type Threads } from './runnable.js'
import { Divergence, goOn, stillRunning, type Strategy } from './strategy.js'

export class Replay implements Strategy {
  #depth = 0
  #last: number | undefined

  constructor(readonly schedule: readonly number[]) {}

  begin(): void {
    this.#depth = 0
  }

  choose(runnable: Runnable, enabled: Threads): number {
    const running = stillRunning(runnable, enabled, this.#last)
    const chosen = this.schedule[this.#depth] ?? goOn(runnable, running, enabled & ~runnable.killers, this.#last)
    if (!(enabled & bitOf(chosen))) {
      throw new Divergence(
        `The schedule does not fit this model: thread ${chosen} cannot take step ${this.#depth + 1}.`,
      )
    }
    this.#last = chosen
    return chosen
  }

  runLength(): number {
    const { schedule } = this
    let end = this.#depth + 1
    while (end < schedule.length && schedule[end] === this.#last) end++
    return end >= schedule.length ? Infinity : end - this.#depth
  }

  record(): void {
    this.#depth++
  }

  end(): void {
    if (this.#depth < this.schedule.length) {
      throw new Divergence(`The schedule does not fit this model, which ends after ${this.#depth} steps.`)
    }
  }

  advance(): boolean {
    return false
  }
}
