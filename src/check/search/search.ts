/**
 * Chooses the schedules: a depth-first search that keeps only the path of the present execution.
 *
 * Without a bound it is dynamic partial-order reduction with source sets and sleep sets (Abdulla, Aronis, Jonsson and
 * Sagonas, 2014). Another thread is tried at a step only if some later step races with it, and a thread that was tried
 * there sleeps in the other branches until a step conflicts with its own.
 *
 * Under a preemption bound those would lose schedules, because the one that stands for a class may be over the bound. So
 * there are no sleep sets then, and every thread is tried at a step that is in a race, and where the run of that step's
 * thread began (after Coons, Musuvathi and McKinley, 2013). Nowhere else needs a choice. Suppose that a schedule puts off
 * a step, or a whole run, that races with nothing. Moving it to the front passes no conflicting step and adds no
 * preemption, so it gives an equivalent schedule within the bound.
 */

import type { Access } from './access.js'
import { conflict, type Event, History, type Mode, modeOf } from './dependence.js'
import { bitOf, firstOf, type Runnable, type Threads } from './runnable.js'
import type { Settings } from '../settings.js'

/** The state before one step. */
interface Node {
  readonly enabled: Threads
  /** Those whose choice here is a preemption, and how many came before. */
  readonly preempting: Threads
  readonly preemptions: number
  readonly asleep: Threads
  /** What the step of each thread that is asleep or was tried did when it ran. */
  readonly modes: Mode[]
  /** A digest of the step that each thread has stopped before. */
  readonly signature: number
  wanted: Threads
  tried: Threads
  chosen: number
}

/** The model did something else than on an earlier run of the same schedule, or than a given schedule needs. */
export class Divergence extends Error {}

export class Search {
  readonly #path: Node[] = []
  readonly #bounded: boolean
  /** The steps before this one are as in the execution before. */
  #fresh = 0
  #depth = 0
  #history = new History()
  /** Words are numbered as they are met, since their addresses differ between executions. */
  #words = new Map<number, number>()
  #asleep: Threads = 0
  /** Every thread that could go on was asleep, so the rest of this execution shows nothing new. */
  #redundant = false

  constructor(
    readonly settings: Settings,
    readonly threads: number,
  ) {
    this.#bounded = settings.preemptions !== Infinity
  }

  get depth(): number {
    return this.#depth
  }

  get schedule(): number[] {
    return this.#path.slice(0, this.#depth).map(({ chosen }) => chosen)
  }

  begin(): void {
    this.#depth = this.#asleep = 0
    this.#history = new History()
    this.#words = new Map()
    this.#redundant = false
  }

  /** Who takes the next step. Beyond what is planned, that is the running thread for as long as it can go on. */
  choose(runnable: Runnable, enabled: Threads): number {
    const signature = this.#signatureOf(runnable)
    const known = this.#path[this.#depth]
    if (known) {
      if (known.enabled !== enabled || known.signature !== signature) this.#diverged()
      return known.chosen
    }
    const before = this.#path.at(-1)
    const running = before ? bitOf(before.chosen) & enabled & ~runnable.yielding : 0
    this.#redundant ||= (enabled & ~this.#asleep) === 0
    const awake = this.#redundant ? enabled : enabled & ~this.#asleep
    const eager = awake & ~runnable.yielding || awake
    // In turn, so that threads which yield let all others run.
    const chosen =
      this.settings.schedule?.[this.#depth] ?? firstOf(running || eager & (-2 << (before?.chosen ?? 31)) || eager)
    if (!(enabled & bitOf(chosen))) {
      throw new Divergence(
        `The schedule does not fit this model: thread ${chosen} cannot take step ${this.#depth + 1}.`,
      )
    }
    this.#path.push({
      enabled,
      preempting: running && enabled & ~running,
      preemptions: before ? before.preemptions + ((before.preempting >> before.chosen) & 1) : 0,
      asleep: this.#redundant ? enabled : this.#asleep,
      modes: before?.modes.slice() ?? [],
      signature,
      wanted: this.settings.reduce ? 0 : enabled,
      tried: bitOf(chosen),
      chosen,
    })
    return chosen
  }

  /** How many steps in a row the thread that was just chosen may take. */
  runLength(): number {
    const plan = this.settings.schedule
    const planned = plan?.length ?? this.#path.length
    const threadAt = (depth: number): number | undefined => (plan ? plan[depth] : this.#path[depth]?.chosen)
    let end = this.#depth + 1
    while (end < planned && threadAt(end) === threadAt(this.#depth)) end++
    return end >= planned ? Infinity : end - this.#depth
  }

  /** Takes note of the step that the chosen thread took. */
  record(runnable: Runnable, step: Access, wasWoken: boolean, woken: readonly number[]): void {
    const node = this.#path[this.#depth] as Node
    const { chosen, modes } = node
    const mode = modeOf(step, wasWoken)
    const event = this.#history.add(chosen, step, mode, woken)
    modes[chosen] = mode
    if (this.#depth++ < this.#fresh && this.#depth < this.#path.length) return
    if (!this.settings.reduce || this.#redundant) return

    // A notification takes away the timeout that a sleeper could have had instead.
    const preventedTimeouts = woken.reduce((threads, sleeper) => threads | bitOf(sleeper), 0) & node.enabled
    if (this.#bounded) {
      if (preventedTimeouts) this.#branchAround(event.index)
      for (const { index } of event.races) this.#branchAround(index)
      return
    }
    node.wanted |= preventedTimeouts
    for (const earlier of event.races) this.#reverse(earlier, event)
    this.#asleep = 0
    for (let rest = (node.asleep | node.tried) & ~bitOf(chosen); rest; rest &= rest - 1) {
      const next = runnable.nextOf(firstOf(rest))
      if (next && !conflict(next, modes[firstOf(rest)] ?? 0, step, mode)) this.#asleep |= rest & -rest
    }
  }

  /** Called at the end of an execution that did not fail. */
  end(): void {
    if (this.#depth < this.#path.length) this.#diverged()
    if (this.#depth < (this.settings.schedule?.length ?? 0)) {
      throw new Divergence(`The schedule does not fit this model, which ends after ${this.#depth} steps.`)
    }
  }

  /** Plans the next execution. False if there is none. */
  advance(): boolean {
    for (let node = this.#path.at(-1); node; this.#path.pop(), node = this.#path.at(-1)) {
      const barred = node.preemptions >= this.settings.preemptions ? node.preempting : 0
      const left = node.wanted & ~node.tried & ~node.asleep & ~barred
      if (!left) continue
      node.chosen = firstOf(left)
      node.tried |= left & -left
      this.#fresh = this.#path.length - 1
      return true
    }
    return false
  }

  #tryAll(index: number): void {
    const node = this.#path[index] as Node
    node.wanted = node.enabled
  }

  /** Under a bound: the step at `index` is in a race. */
  #branchAround(index: number): void {
    let start = index
    while (this.#path[start]?.preempting && this.#path[start - 1]?.chosen === this.#path[start]?.chosen) start--
    this.#tryAll(index)
    this.#tryAll(start)
  }

  /** Without a bound: plans an execution in which `event` comes before `earlier`, unless one is planned or done. */
  #reverse(earlier: Event, event: Event): void {
    const node = this.#path[earlier.index] as Node
    const openers = this.#history.openers(earlier, event) & node.enabled
    if (!openers) this.#tryAll(earlier.index)
    else if (!(openers & (node.wanted | node.tried | node.asleep))) node.wanted |= openers & -openers
  }

  #signatureOf(runnable: Runnable): number {
    let signature = 0
    for (let thread = 0; thread < this.threads; thread++) {
      const { kind = '', memory = 0, start = 0, operand = 0 } = runnable.nextOf(thread) ?? {}
      const word = memory * 2 ** 33 + start
      if (!this.#words.has(word)) this.#words.set(word, this.#words.size)
      for (const part of [kind.length, kind.charCodeAt(0), kind.charCodeAt(1), this.#words.get(word), operand]) {
        signature = (Math.imul(signature, 1_000_003) + ((part ?? 0) | 0)) | 0
      }
    }
    return signature
  }

  #diverged(): never {
    throw new Divergence(
      `The model is not deterministic: under the same schedule, step ${this.#depth + 1} differed from an earlier run. ` +
        'Make all state in setup, and use no random numbers, dates or variables that outlive an execution.',
    )
  }
}
