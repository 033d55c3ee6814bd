/** The calls of one thread that wait for one load, whichever thread runs it. */

import type { Limits } from '../../backend/wait/options.js'
import { keepAlive } from '../../platform/surroundings.js'
import { withinLimits } from '../../waiting/within-limits.js'

/** How a load has ended. Each caller gets its own `copy` of a value. */
export type Verdict = { readonly copy: () => unknown } | { readonly error: unknown }

/** What one caller gets. It may have to look again, and then takes those who came after it along. So a load that fails wakes only the next. */
export type Answer =
  { readonly value: unknown } | { readonly error: unknown } | { readonly followers: Line | undefined }

interface Waiter {
  line: Line
  readonly ref: boolean
  readonly settle: (answer: Answer) => void
}

/** Callers in the order in which they came. */
export class Line {
  /** How many of them keep the process alive. */
  refs = 0
  changed: (() => void) | undefined = undefined
  readonly #waiters = new Set<Waiter>()

  get isEmpty(): boolean {
    return this.#waiters.size === 0
  }

  /** A caller that gives up leaves its line, whichever that is by then. */
  wait(limits: Limits): Promise<Answer> {
    let waiter: Waiter
    const answered = new Promise<Answer>((settle) => {
      waiter = { line: this, ref: limits.ref, settle }
      this.#add(waiter)
    })
    return withinLimits(answered, limits).catch((error: unknown) => {
      waiter.line.#remove(waiter)
      // It may have been answered at the same moment.
      void answered.then((answer) => 'followers' in answer && answer.followers?.passOn())
      throw error
    })
  }

  append(other: Line): void {
    for (const waiter of other.#waiters) this.#add(waiter)
  }

  answerAll(answer: Answer | Verdict): void {
    for (const waiter of this.#waiters) waiter.settle('copy' in answer ? { value: answer.copy() } : answer)
    this.#waiters.clear()
  }

  passOn(): void {
    const [first] = this.#waiters
    if (first) this.#remove(first)
    first?.settle({ followers: this.isEmpty ? undefined : this })
  }

  #add(waiter: Waiter): void {
    waiter.line = this
    this.#waiters.add(waiter)
    this.refs += Number(waiter.ref)
    this.changed?.()
  }

  #remove(waiter: Waiter): void {
    if (!this.#waiters.delete(waiter)) return
    this.refs -= Number(waiter.ref)
    this.changed?.()
  }
}

export class Flight {
  /** The caller whose `load` it is, if that is one of this thread. */
  readonly lead = new Line()
  #release: (() => void) | undefined = undefined

  constructor(
    readonly line: Line = new Line(),
    /** Whether something other than the load's own work will end it, so that its callers keep the process alive. */
    readonly isAwaited: boolean,
    /** Called when the last caller has given up. */
    readonly deserted: () => void,
  ) {
    this.lead.changed = () => this.#update()
    line.changed = this.lead.changed
  }

  /** Without a verdict for the `others`, they look again. */
  end(verdict: Verdict | undefined, others: Verdict | undefined): void {
    this.lead.changed = undefined
    this.line.changed = undefined
    this.#release?.()
    if (verdict) this.lead.answerAll(verdict)
    if (others) this.line.answerAll(others)
    else this.line.passOn()
  }

  #update(): void {
    const isWanted = this.isAwaited && this.lead.refs + this.line.refs > 0
    if (!isWanted) this.#release?.()
    this.#release = isWanted ? (this.#release ?? keepAlive()) : undefined
    if (this.lead.isEmpty && this.line.isEmpty) this.deserted()
  }
}
