/**
 * One async call, from its first step to its outcome. Each step goes on in the same turn in which its wait ended, with no
 * `await` between, so that nothing can abort it or free its memory while it has taken a lock and not yet made the guard.
 */

import { onAbort } from '../backend/wait/aborts.js'
import type { Limits } from '../backend/wait/options.js'
import { dismiss, enlist, type Hold, releasedError, WAITED_ON } from '../lifetime/lease.js'
import { hasTimers } from '../platform/surroundings.js'
import { fail } from '../support/errors.js'
import { type Seating, type Steps, timedOut, type Wait } from './steps.js'
import { type Waiter, WaitQueue } from './wait-queue.js'

/** An error in a box, since `undefined` can be thrown too. */
type Failure = { readonly error: unknown } | undefined

/** An operation's place in the queue of one of its step's several signals. */
class Seat implements Waiter {
  readonly mayReturn = true
  before: Waiter | undefined = undefined
  behind: Waiter | undefined = undefined
  readonly queue: WaitQueue

  constructor(
    readonly waiter: Waiter,
    readonly seating: Seating,
    readonly ref: boolean,
  ) {
    this.queue = WaitQueue.join(seating, this)
  }

  poll(): boolean {
    try {
      if (!this.seating.isWorthTrying()) return false
    } catch (error) {
      this.fail(error)
      return true
    }
    return this.waiter.poll()
  }

  fail(error: unknown): void {
    this.waiter.fail(error)
  }
}

export class Operation<Result> implements Waiter, Hold {
  readonly _lease = undefined
  readonly ref: boolean
  before: Waiter | undefined = undefined
  behind: Waiter | undefined = undefined
  #step: Wait | undefined
  #queue: WaitQueue | undefined
  #seats: Seat[] | undefined
  /** The timeout, the abort or the end of the memory, once it has come. */
  #givenUp: Failure
  #ignoreAbort: (() => void) | undefined
  #stopTimer: (() => void) | undefined

  constructor(
    readonly steps: Steps<Result>,
    readonly limits: Limits,
    readonly resolve: (result: Result) => void,
    readonly reject: (error: unknown) => void,
  ) {
    this.ref = limits.ref
  }

  /** Returns whether it has to wait. */
  start(): boolean {
    this.#advance(undefined)
    if (!this.#queue) return false
    // Only now, since a signal may be the user's own object.
    try {
      this.#watch()
    } catch (error) {
      this.#giveUp(error)
    }
    return true
  }

  /** For a start that was put off. */
  startUnlessAborted(): void {
    try {
      const { signal } = this.limits
      if (signal?.aborted) throw signal.reason
      this.start()
    } catch (error) {
      this.reject(error)
    }
  }

  poll(): boolean {
    try {
      if (!this.#step?.ready()) return false
    } catch (error) {
      this.fail(error)
      return true
    }
    this.#leave()
    this.#advance(undefined)
    return true
  }

  fail(error: unknown): void {
    if (!this.#queue) return
    this.#leave()
    this.#advance({ error })
  }

  /** The owner of the memory is going. */
  release(): void {
    this.#givenUp = { error: releasedError(WAITED_ON) }
    this.fail(this.#givenUp.error)
  }

  #advance(thrown: Failure): void {
    for (let failure = thrown; !this.#queue;) {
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
      failure = this.#begin(next.value)
    }
  }

  /** Passes the step at once, joins its queue, or fails. */
  #begin(step: Wait): Failure {
    const { timeout, method } = this.limits
    try {
      // One that queues does not try, and so would not notice that its handle has been released.
      if (timeout > 0 && !step.seats && WaitQueue.of(step)) step.signal.access.check()
      else if (step.ready()) return undefined
    } catch (error) {
      return { error }
    }
    if (timeout === 0) this.#givenUp ??= { error: timedOut(method, 0) }
    if (this.#givenUp && !step.uncancellable) return this.#givenUp
    enlist(step.signal.access, this)
    if (step.within) enlist(step.within, this)
    this.#step = step
    // One seat is enough to keep the process alive.
    this.#seats = step.seats?.map((seating, index) => new Seat(this, seating, this.ref && index === 0))
    this.#queue = this.#seats?.[0]?.queue ?? WaitQueue.join(step, this)
    return undefined
  }

  #leave(): void {
    const step = this.#step as Wait
    dismiss(step.signal.access, this)
    if (step.within) dismiss(step.within, this)
    if (this.#seats) for (const seat of this.#seats) seat.queue.leave(seat)
    else this.#queue?.leave(this)
    this.#seats = undefined
    this.#queue = undefined
    this.#step = undefined
  }

  #giveUp(error: unknown): void {
    this.#givenUp ??= { error }
    if (!this.#step?.uncancellable) this.fail(error)
  }

  #watch(): void {
    const { timeout, deadline, signal, method } = this.limits
    if (timeout !== Infinity && !hasTimers()) {
      fail('ERR_CONFIGURATION', `${method} cannot time out in a host without setTimeout. Use the try form.`)
    }
    // The queue keeps the process alive.
    this.#stopTimer = deadline.watch(() => this.#onTimeout())
    if (!signal) return
    this.#ignoreAbort = onAbort(signal, () => this.#giveUp(signal.reason))
    if (signal.aborted) this.#giveUp(signal.reason)
    if (!this.#queue) this.#stopWatching()
  }

  #onTimeout(): void {
    const { method, timeout } = this.limits
    // A busy thread may get to its timer before a wake-up that came in time.
    while (this.#queue?.serve());
    if (this.#seats) this.poll()
    if (this.#queue) this.#giveUp(timedOut(method, timeout))
  }

  #stopWatching(): void {
    this.#stopTimer?.()
    // Later, since a signal may be the user's own object.
    if (this.#ignoreAbort) void Promise.resolve().then(this.#ignoreAbort)
  }
}
