/**
 * Runs steps without blocking. Each step goes on in the same turn in which its wait ended, with no `await` between, so
 * that nothing can abort it or free its memory while it has taken a lock and not yet made the guard.
 */

import { onAbort } from '../backend/wait/aborts.js'
import { asyncTimeout, type AsyncWaitOptions } from '../backend/wait/options.js'
import { dismiss, enlist, type Hold, released } from '../lifetime/lease.js'
import { type AbortSignalLike, host, now } from '../platform/host.js'
import { fail } from '../support/errors.js'
import { type Steps, timedOut, type Wait } from './steps.js'
import { type Waiter, WaitQueue } from './wait-queue.js'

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

class Operation<Result> implements Waiter, Hold {
  readonly _lease = undefined
  #waiting: { readonly step: Wait; readonly queue: WaitQueue } | undefined
  /** The timeout, the abort or the end of the memory, once it has come. */
  #givenUp: Failure
  #ignoreAbort: (() => void) | undefined
  #timer: unknown
  #watching = false
  readonly #deadline: number

  constructor(
    readonly steps: Steps<Result>,
    readonly timeout: number,
    readonly signal: AbortSignalLike | undefined,
    readonly method: string,
    readonly resolve: (result: Result) => void,
    readonly reject: (error: unknown) => void,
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
    this.#leave()
    this.advance(failure)
    return true
  }

  fail(error: unknown): void {
    this.#leave()
    this.advance({ error })
  }

  /** The owner of the memory is going. */
  release(): void {
    this.#givenUp = attempt(() => released('The Arc, guard or channel end that this wait was on'))
    this.fail(this.#givenUp?.error)
  }

  /** Passes the step at once, joins its queue, or throws. */
  #begin(step: Wait): void {
    const queues = step.ordered && this.timeout > 0 && WaitQueue.of(step.signal)
    // One that queues does not try, and so would not notice that its handle has been released.
    if (queues) step.signal.access.reach(false, this.method)
    else if (step.ready()) return
    // The caller's own callback may have aborted it.
    if (this.signal?.aborted) this.#givenUp ??= { error: this.signal.reason }
    if (this.timeout === 0) this.#givenUp ??= { error: timedOut(this.method, 0) }
    if (this.#givenUp && !step.uncancellable) throw this.#givenUp.error
    this.#watch()
    enlist(step.signal.access, this)
    if (step.within) enlist(step.within, this)
    this.#waiting = { step, queue: WaitQueue.join(step.signal, this) }
  }

  #leave(): void {
    if (!this.#waiting) return
    const { step, queue } = this.#waiting
    this.#waiting = undefined
    dismiss(step.signal.access, this)
    if (step.within) dismiss(step.within, this)
    queue.leave(this)
  }

  #giveUp(error: unknown): void {
    this.#givenUp ??= { error }
    if (this.#waiting && !this.#waiting.step.uncancellable) this.fail(error)
  }

  readonly #tick = (): void => {
    const left = this.#deadline - now()
    if (left > 0) {
      this.#timer = host.setTimeout?.(this.#tick, Math.min(left, LONGEST_TIMER))
      return
    }
    // A busy thread may get to its timer before a wake-up that came in time.
    if (this.#waiting?.step.ordered) this.#waiting.queue.poll()
    else if (this.#waiting) this.poll()
    this.#giveUp(timedOut(this.method, this.timeout))
  }

  #watch(): void {
    if (this.#watching) return
    if (this.timeout !== Infinity) {
      if (!host.setTimeout)
        fail('ERR_CONFIGURATION', `${this.method} cannot time out in a host without setTimeout. Use the try form.`)
      this.#timer = host.setTimeout(this.#tick, Math.min(this.timeout, LONGEST_TIMER))
    }
    this.#watching = true
    const { signal } = this
    this.#ignoreAbort = signal && onAbort(signal, () => this.#giveUp(signal.reason))
  }

  #stopWatching(): void {
    if (!this.#watching) return
    host.clearTimeout?.(this.#timer)
    this.#ignoreAbort?.()
  }
}

/** Every error becomes a rejection, also one in the options or from `start`. */
export function runAsync<Result>(
  start: () => Steps<Result>,
  options: AsyncWaitOptions | undefined,
  method: string,
): Promise<Result> {
  return new Promise((resolve, reject) => {
    const timeout = asyncTimeout(options, method)
    new Operation(start(), timeout, options?.signal, method, resolve, reject).advance()
  })
}
