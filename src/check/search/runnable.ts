/**
 * Which threads can take a step. A thread in a wait cannot until it is notified, unless the wait has a timeout. One that
 * spins cannot until another changes something that it read since it last did: going round before that would show
 * nothing new. When no other can go on, these do after all, so that loops with a limit reach it.
 */

import { type Access, CHANGED, overlap, SLEPT } from './access.js'

/** So that a loop around a wait with a timeout does not make the search endless. */
const EARLY_TIMEOUTS = 2

class Runner {
  next: Access | undefined
  woken = false
  timeouts = 0
  reads: Access[] = []
  stale = false
}

/** A set of threads, one bit each. */
export type Threads = number

export const bitOf = (thread: number): Threads => 1 << thread
export const firstOf = (threads: Threads): number => 31 - Math.clz32(threads & -threads)

export class Runnable {
  /** The steps since a value last changed that were taken only because no other could be. */
  idleSteps = 0
  readonly #runners: Runner[]
  /** In the order in which they fell asleep. */
  #sleepers: { readonly thread: number; readonly on: Access }[] = []
  #lastForced = -1
  #forcing = false

  constructor(threads: number) {
    this.#runners = Array.from({ length: threads }, () => new Runner())
  }

  nextOf(thread: number): Access | undefined {
    return this.#runner(thread).next
  }

  stopBefore(thread: number, next: Access | undefined): void {
    this.#runner(thread).next = next
  }

  get unfinished(): Threads {
    return this.#where(({ next }) => !!next)
  }

  /** Those that have offered to let others run. Switching away from one is no preemption. */
  get yielding(): Threads {
    return this.#where(({ next, woken }) => next?.kind === 'spin' || (next?.kind === 'resume' && !woken))
  }

  enabled(): Threads {
    const enabled = this.#where(({ next, woken, timeouts, stale }) => {
      if (next?.kind === 'resume') return woken || (next.operand === 1 && timeouts < EARLY_TIMEOUTS)
      return next?.kind === 'spin' ? stale : !!next
    })
    this.#forcing = enabled === 0
    if (enabled) return enabled
    const able = this.#where(({ next }) => next?.kind === 'spin' || next?.operand === 1)
    return able && bitOf(firstOf(able & (-1 << (this.#lastForced + 1)) || able))
  }

  /** What the thread's next step returns: how many it wakes, or whether it was woken. */
  replyFor(thread: number): number {
    const { next, woken } = this.#runner(thread)
    return next?.kind === 'notify' ? this.#wokenBy(next).length : woken ? 1 : 0
  }

  /** Takes note of a step, and returns the threads that it woke. */
  apply(thread: number, step: Access): number[] {
    const runner = this.#runner(thread)
    if (this.#forcing) {
      this.#lastForced = thread
      this.idleSteps++
    }
    if (step.effect === CHANGED) {
      this.idleSteps = 0
      for (const other of this.#runners)
        if (other !== runner) other.stale ||= other.reads.some((read) => overlap(read, step))
    }
    if (step.kind === 'spin') [runner.reads, runner.stale] = [[], false]
    else if (step.kind === 'resume') {
      if (!runner.woken) runner.timeouts++
      runner.woken = false
      this.#sleepers = this.#sleepers.filter((sleeper) => sleeper.thread !== thread)
    } else if (step.kind === 'notify') {
      const woken = this.#wokenBy(step)
      for (const sleeper of woken) this.#runner(sleeper).woken = true
      this.#sleepers = this.#sleepers.filter((sleeper) => !woken.includes(sleeper.thread))
      return woken
    } else if (step.effect === SLEPT) this.#sleepers.push({ thread, on: step })
    else if (step.kind !== 'store') runner.reads.push(step)
    return []
  }

  #wokenBy({ memory, start, operand: count }: Access): number[] {
    const waiting = this.#sleepers.filter(({ on }) => on.memory === memory && on.start === start)
    return waiting.slice(0, Math.max(count, 0)).map(({ thread }) => thread)
  }

  #runner(thread: number): Runner {
    return this.#runners[thread] as Runner
  }

  #where(test: (runner: Runner) => boolean): Threads {
    let threads = 0
    for (let thread = 0; thread < this.#runners.length; thread++)
      if (test(this.#runner(thread))) threads |= bitOf(thread)
    return threads
  }
}
