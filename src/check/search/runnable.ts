/**
 * Which threads can take a step. A thread in a wait cannot until it is notified, unless the wait has a timeout. One that
 * spins cannot until another changes something that it read since it last did: going round before that would show
 * nothing new. When no other can go on, these do after all, so that loops with a limit reach it.
 *
 * A thread that recovers from a death starts with the step that kills. It need never take it, and can only while its victim
 * lives and some other thread can go on: a death is no way out of a deadlock.
 */

import { type Access, CHANGED, overlap, Patience, SLEPT } from './access.js'
import { lifeOf, QUEUES, READS, wakeUpsOf, WRITES } from './footprint.js'
import type { Move, WakeUp } from './move.js'

/** So that a loop around a wait with a timeout does not make the search endless. */
const EARLY_TIMEOUTS = 2

class Runner {
  next: Access | undefined
  woken = false
  /** The tickets of its async waits that were woken, and have not had their turn. */
  readonly tickets: number[] = []
  timeouts = 0
  reads: Access[] = []
  stale = false
}

function canGoOn({ next, woken, tickets, timeouts, stale }: Runner): boolean {
  if (!next || next.kind === 'kill') return false
  if (next.kind !== 'resume' && next.kind !== 'turn') return next.kind !== 'spin' || stale
  if (next.kind === 'turn' ? tickets.length > 0 : woken) return true
  return next.operand === Patience.NONE || (next.operand === Patience.TIMED && timeouts < EARLY_TIMEOUTS)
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
  #sleepers: (WakeUp & { readonly on: Access })[] = []
  #lastForced = -1
  #forcing = false
  /** The thread whose last step was a death. */
  #killed: Threads = 0

  /** `victims` has an entry for each thread that stands for a death. */
  constructor(
    threads: number,
    readonly victims: ReadonlyMap<number, number> = new Map(),
  ) {
    this.#runners = Array.from({ length: threads }, () => new Runner())
  }

  nextOf(thread: number): Access | undefined {
    return this.#runner(thread).next
  }

  stopBefore(thread: number, next: Access | undefined): void {
    this.#runner(thread).next = next
  }

  get unfinished(): Threads {
    return this.#where(({ next }) => !!next && next.kind !== 'kill')
  }

  /** Those whose next step is a death. */
  get killers(): Threads {
    return this.victims.size > 0 ? this.#where(({ next }) => next?.kind === 'kill') : 0
  }

  killerOf(thread: number): Threads {
    for (const [killer, victim] of this.victims) if (victim === thread) return bitOf(killer)
    return 0
  }

  /** Those that have offered to let others run. Switching away from one is no preemption. */
  get yielding(): Threads {
    const offers = ({ next, woken }: Runner): boolean =>
      next?.kind === 'spin' || next?.kind === 'turn' || (next?.kind === 'resume' && !woken)
    return this.#where(offers) | this.#killed
  }

  enabled(): Threads {
    const able = this.#where(canGoOn)
    this.#forcing = able === 0
    const living = able || this.#force()
    let deaths = 0
    for (const [killer, victim] of this.victims) if (this.nextOf(victim)) deaths |= bitOf(killer)
    return living && living | deaths
  }

  /** What the thread's next step returns: how many it wakes, whether it was woken, or which of its waits was. */
  replyFor(thread: number): number {
    const { next, woken, tickets } = this.#runner(thread)
    if (next?.kind === 'turn') return tickets[0] ?? 0
    return next?.kind === 'notify' ? this.#wokenBy(next).length : woken ? 1 : 0
  }

  /** Takes note of a step, adds it to its move, and returns whom it woke. */
  apply(move: Move, step: Access): WakeUp[] {
    const { thread } = move
    const runner = this.#runner(thread)
    const wasWoken = runner.woken
    if (this.#forcing) {
      this.#lastForced = thread
      this.idleSteps++
    }
    if (step.effect === CHANGED) this.#noteChange(runner, step)
    this.#killed = step.kind === 'kill' ? bitOf(thread) : 0
    const wakeUps = step.kind === 'notify' ? this.#wake(step) : []
    if (step.kind === 'spin') [runner.reads, runner.stale] = [[], false]
    else if (step.kind === 'resume' || step.kind === 'turn') this.#endWait(thread, step)
    else if (step.kind === 'kill') this.#kill(move)
    else if (step.effect === SLEPT) this.#sleepers.push({ thread, ticket: step.ticket ?? 0, on: step })
    else if (step.kind !== 'store' && step.kind !== 'notify') runner.reads.push(step)
    if (this.killerOf(thread)) move.declare(lifeOf(thread), READS)
    move.add(step, wasWoken, wakeUps)
    return wakeUps
  }

  #force(): Threads {
    const able = this.#where(({ next }) => next?.kind === 'spin' || next?.operand === Patience.TIMED)
    return able && bitOf(firstOf(able & (-1 << (this.#lastForced + 1)) || able))
  }

  #noteChange(runner: Runner, step: Access): void {
    this.idleSteps = 0
    for (const other of this.#runners) {
      if (other !== runner) other.stale ||= other.reads.some((read) => overlap(read, step))
    }
  }

  #wake(step: Access): WakeUp[] {
    const woken = this.#wokenBy(step)
    for (const { thread, ticket } of woken) {
      if (ticket === 0) this.#runner(thread).woken = true
      else this.#runner(thread).tickets.push(ticket)
    }
    this.#sleepers = this.#sleepers.filter((sleeper) => !woken.includes(sleeper))
    return woken
  }

  #endWait(thread: number, { kind, operand, ticket = 0 }: Access): void {
    const runner = this.#runner(thread)
    const woken = kind === 'turn' ? runner.tickets.shift() : runner.woken
    runner.woken = false
    if (woken || operand === Patience.NONE) return
    runner.timeouts++
    this.#sleepers = this.#sleepers.filter((sleeper) => sleeper.thread !== thread || sleeper.ticket !== ticket)
  }

  #kill(move: Move): void {
    const victim = this.victims.get(move.thread) as number
    move.declare(lifeOf(victim), READS | WRITES)
    // Its wake-ups too: once woken it has left the queue, and would take the notification with it.
    move.declare(wakeUpsOf(victim), QUEUES)
    for (const { thread, on } of this.#sleepers) if (thread === victim) move.declare(on, QUEUES)
    const { next } = this.#runner(victim)
    if (next?.kind === 'resume') move.declare(next, QUEUES)
    this.#sleepers = this.#sleepers.filter(({ thread }) => thread !== victim)
    this.stopBefore(victim, undefined)
  }

  #wokenBy({ memory, start, operand: count }: Access): WakeUp[] {
    const waiting = this.#sleepers.filter(({ on }) => on.memory === memory && on.start === start)
    return waiting.slice(0, Math.max(count, 0))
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
