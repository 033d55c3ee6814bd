/**
 * Runs steps without blocking. Each step goes on in the same turn in which its wait ended, with no `await` between, so
 * that nothing can abort it or free its memory while it has taken a lock and not yet made the guard.
 */

import { asyncTimeout, type AsyncWaitOptions } from '../backend/wait.js'
import { type Dependent, dismiss, enlist, released } from '../memory/lease.js'
import { type AbortSignalLike, host, now } from '../platform/host.js'
import { fail } from '../support/errors.js'
import { Line, type Waiter } from './line.js'
import { type Steps, timedOut, type Wait } from './steps.js'

type Failure = { readonly error: unknown } | undefined

const LONGEST_TIMER = 2 ** 30

function attempt(run: () => void): Failure {
  try {
    run()
    return undefined
  } catch (error) {
    return { error }
  }
}

class Operation<Result> implements Waiter, Dependent {
  readonly _lease = undefined
  #waiting: { readonly step: Wait; readonly line: Line } | undefined
  /** The timeout or abort, once it has come. */
  #givenUp: Failure
  #ended: Failure
  #timer: unknown
  #watching = false
  readonly #deadline: number

  constructor(
    private readonly steps: Steps<Result>,
    private readonly timeout: number,
    private readonly signal: AbortSignalLike | undefined,
    private readonly method: string,
    private readonly resolve: (result: Result) => void,
    private readonly reject: (error: unknown) => void,
  ) {
    this.#deadline = timeout === Infinity ? Infinity : now() + timeout
  }

  advance(thrown?: Failure): void {
    for (let failure = thrown; ;) {
      let next: IteratorResult<Wait, Result>
      try {
        next = failure ? this.steps.throw(failure.error) : this.steps.next()
      } catch (error) {
        this.#stopWatching()
        this.reject(error)
        return
      }
      if (next.done) {
        this.#stopWatching()
        this.resolve(next.value)
        return
      }
      const step = next.value
      failure = attempt(() => this.#begin(step))
      if (this.#waiting) return
    }
  }

  poll(): boolean {
    const { step } = this.#waiting as { step: Wait }
    let ready = true as boolean
    const failure = attempt(() => (ready = step.ready()))
    if (!ready) return !step.ordered
    this.#leave(true)
    this.advance(failure)
    return true
  }

  fail(error: unknown): void {
    this.#leave(false)
    this.advance({ error })
  }

  /** The owner of the memory is going. */
  release(): void {
    this.#ended = attempt(() => released('The Arc, guard or channel end that this wait was on'))
    this.fail(this.#ended?.error)
  }

  /** Passes the step at once, joins its line, or throws. */
  #begin(step: Wait): void {
    const queues = step.ordered && this.timeout > 0 && Line.exists(step.signal)
    if (!queues && step.ready()) return
    if (this.timeout === 0) this.#givenUp ??= { error: timedOut(this.method, 0) }
    const failure = this.#ended ?? (step.patient ? undefined : this.#givenUp)
    if (failure) throw failure.error
    this.#watch()
    enlist(step.within ?? step.signal.access, this)
    this.#waiting = { step, line: Line.join(step.signal, this) }
  }

  #leave(satisfied: boolean): void {
    if (!this.#waiting) return
    const { step, line } = this.#waiting
    this.#waiting = undefined
    dismiss(step.within ?? step.signal.access, this)
    line.leave(this, satisfied)
  }

  #giveUp(error: unknown): void {
    this.#givenUp ??= { error }
    if (!this.#waiting?.step.patient) this.fail(error)
  }

  readonly #abort = (): void => this.#giveUp(this.signal?.reason)

  readonly #tick = (): void => {
    const left = this.#deadline - now()
    if (left <= 0) this.#giveUp(timedOut(this.method, this.timeout))
    else this.#timer = host.setTimeout?.(this.#tick, Math.min(left, LONGEST_TIMER))
  }

  #watch(): void {
    if (this.#watching) return
    if (this.timeout !== Infinity) {
      if (!host.setTimeout)
        fail('ERR_CONFIGURATION', `${this.method} cannot time out in a host without setTimeout. Use the try form.`)
      this.#timer = host.setTimeout(this.#tick, Math.min(this.timeout, LONGEST_TIMER))
    }
    this.#watching = true
    this.signal?.addEventListener('abort', this.#abort)
  }

  #stopWatching(): void {
    if (!this.#watching) return
    host.clearTimeout?.(this.#timer)
    this.signal?.removeEventListener('abort', this.#abort)
  }
}

/** Every error becomes a rejection, also one in the options or from `start`. */
export function settle<Result>(
  start: () => Steps<Result>,
  options: AsyncWaitOptions | undefined,
  method: string,
): Promise<Result> {
  return new Promise((resolve, reject) => {
    const timeout = asyncTimeout(options, method)
    new Operation(start(), timeout, options?.signal, method, resolve, reject).advance()
  })
}
