/**
 * Waiters take tickets, and a notification serves the oldest, or all. Four words: the next ticket, the first one not yet
 * served, a flag that a ticket was abandoned, and a signal. Tickets are compared by their difference, so they may wrap.
 *
 * A waiter takes its ticket while it holds the mutex. So a notifier that changed the data afterwards sees that ticket.
 *
 * A ticket whose waiter gave up would swallow a `notifyOne`. If it is the oldest, the waiter serves it itself. Otherwise
 * the waiter raises the flag and then looks once more, and the notifier serves and then looks at the flag. All are
 * sequentially consistent, so either the waiter finds itself served and counts as woken, or the notifier finds the flag and
 * serves everybody. Whoever lowers the flag serves everybody afterwards.
 */

import type { HandleTypes } from '../atomic/layout-types.js'
import { openI32 } from '../backend/generated/integer-port-i32.js'
import type { IntegerPort } from '../backend/port.js'
import { mustPauseHolding, pause } from '../backend/wait/budget.js'
import { type AsyncWaitOptions, blockingTimeout, limitsOf, type WaitOptions } from '../backend/wait/options.js'
import { viewRevival } from '../layout/identity/rebuild.js'
import { type ContainerLayout, containerOf, NOTHING } from '../layout/kinds/container.js'
import type { Reading } from '../layout/layout.js'
import type { Access, Place } from '../memory/access.js'
import type { Revival } from '../memory/revival.js'
import { checkNotAsync } from '../support/arguments.js'
import { wrongClass } from '../support/foreign.js'
import { runAsync } from '../waiting/run-async.js'
import { runBlocking } from '../waiting/run-blocking.js'
import { Signal } from '../waiting/signal.js'
import type { Steps } from '../waiting/steps.js'
import { MutexGuard } from './guards/mutex-guard.js'
import { Primitive } from './primitive.js'

const NAME = 'Condvar'
const [NEXT, SERVED, ABANDONED, SIGNAL] = [0, 1, 2, 3]

const layoutOf = /* @__PURE__ */ containerOf(() => ({
  kind: NAME,
  header: 16,
  alignment: 4,
  attach: (place) => new Condvar(place),
}))

function checkGuard(guard: unknown): void {
  if (!(guard instanceof MutexGuard)) wrongClass(NAME, "a Mutex's guard", guard)
  guard._check()
}

function checkCondition(guard: unknown, condition: unknown): void {
  checkGuard(guard)
  checkNotAsync(condition, NAME, 'Test the data without awaiting')
}

/**
 * Lets the holder of a `Mutex` sleep until another thread has changed the data. However a wait ends, the guard holds the
 * lock again afterwards, and its views still work.
 *
 * @example
 * ```ts
 * const jobs = new Mutex(u32)
 * const changed = new Condvar()
 * setTimeout(() => {
 *   jobs.withLock((guard) => (guard.value = 1))
 *   changed.notifyOne()
 * })
 * await jobs.withLockAsync((guard) => changed.waitWhileAsync(guard, (count) => count === 0))
 * ```
 */
export class Condvar extends Primitive {
  /** Carries the types of the class as a layout; never present. */
  declare static readonly '~types': HandleTypes<Condvar, undefined>
  /** @internal */
  static override readonly _resolve = (): ContainerLayout => layoutOf(NOTHING)

  readonly #words: IntegerPort<number>
  readonly #first: number
  readonly #signal: Signal

  /** Makes one in shared memory. It needs no freeing. */
  constructor()
  /** @internal */
  constructor(place: Place)
  constructor(place?: Place) {
    super(layoutOf(NOTHING), place)
    this.#words = this._access.port(openI32)
    this.#first = this._at / 4
    this.#signal = new Signal(this._access, this.#first + SIGNAL)
  }

  /**
   * Lets the lock go, blocks until a notification, and takes the lock again. More waiters may wake than were notified,
   * so test the data in a loop, or use `waitWhile`.
   * @throws TimeoutError
   */
  wait(guard: MutexGuard<unknown, never>, options?: WaitOptions): void {
    runBlocking(this.#wait(guard), blockingTimeout(options, 'wait'), 'wait')
  }

  /** Like `wait`, without blocking. Meanwhile the guard and its views throw. */
  async waitAsync(guard: MutexGuard<unknown, never>, options?: AsyncWaitOptions): Promise<void> {
    return runAsync(this.#wait(guard), limitsOf(options, 'waitAsync'), () => mustPauseHolding(this))
  }

  /**
   * Waits for as long as `condition` holds of the data. The timeout covers all of it.
   * @throws TimeoutError
   */
  waitWhile<View>(guard: MutexGuard<View, never>, condition: (value: View) => boolean, options?: WaitOptions): void {
    runBlocking(this.#waitWhile(guard, condition), blockingTimeout(options, 'waitWhile'), 'waitWhile')
  }

  /** Like `waitWhile`, without blocking. */
  async waitWhileAsync<View>(
    guard: MutexGuard<View, never>,
    condition: (value: View) => boolean,
    options?: AsyncWaitOptions,
  ): Promise<void> {
    const limits = limitsOf(options, 'waitWhileAsync')
    checkCondition(guard, condition)
    // Each wait's own timer ends with it. This one runs the deadline down if the clock stands still.
    const stopTimer = limits.deadline.watch(() => undefined)
    try {
      // The condition runs here and not among the steps, so that it is in its caller's async context.
      while (condition(guard.value)) await runAsync(this.#wait(guard), limits, () => mustPauseHolding(this))
    } finally {
      stopTimer?.()
    }
    if (mustPauseHolding(this)) await pause()
  }

  /** Wakes the longest waiter, if there is one. */
  notifyOne(): void {
    if (!this.#serve(false)) return
    if (this.#lowerFlag()) this.#serve(true)
    this.#signal.notify()
  }

  /** Wakes every waiter. */
  notifyAll(): void {
    this.#lowerFlag()
    if (this.#serve(true)) this.#signal.notify()
  }

  #lowerFlag(): boolean {
    return this.#load(ABANDONED) !== 0 && this.#words.swap(this.#first + ABANDONED, 0) !== 0
  }

  #load(word: number): number {
    return this.#words.load(this.#first + word)
  }

  /** False if no ticket was waiting. */
  #serve(all: boolean): boolean {
    for (;;) {
      const served = this.#load(SERVED)
      const next = this.#load(NEXT)
      if (served === next) return false
      if (this.#words.compareAndSet(this.#first + SERVED, served, all ? next : (served + 1) | 0)) return true
    }
  }

  *#wait(guard: MutexGuard<unknown, never>): Steps<void> {
    checkGuard(guard)
    const ticket = this.#words.add(this.#first + NEXT, 1)
    const ready = (): boolean => ((this.#load(SERVED) - ticket) | 0) > 0
    const within = guard._suspend()
    let woken = true
    try {
      yield { signal: this.#signal, within, ready }
    } catch (error) {
      const oldest = this.#words.compareAndSet(this.#first + SERVED, ticket, (ticket + 1) | 0)
      if (!oldest && !ready()) this.#words.store(this.#first + ABANDONED, 1)
      woken = !oldest && ready()
      if (!woken) throw error
    } finally {
      yield* this.#relock(guard, within, woken)
    }
  }

  *#relock(guard: MutexGuard<unknown, never>, within: Access, woken: boolean): Steps<void> {
    try {
      guard._checkSuspended()
      yield { signal: guard._word().signal, within, uncancellable: true, ready: () => guard._resume() }
    } catch (error) {
      // The guard is gone, so this waiter cannot act on its notification.
      if (woken) this.notifyOne()
      throw error
    }
  }

  *#waitWhile<View>(guard: MutexGuard<View, never>, condition: (value: View) => boolean): Steps<void> {
    checkCondition(guard, condition)
    while (condition(guard.value)) yield* this.#wait(guard)
  }

  /** Serves the tickets of a dead thread along with all others. @internal */
  _recover(): boolean {
    this.notifyAll()
    this.#signal.notifySurely()
    return false
  }

  /** @internal */
  _snapshot(reading: Reading): unknown {
    return NOTHING._read(this._access, this._at, reading)
  }

  /** @internal */
  static _revival(): Revival {
    return viewRevival({ Condvar: () => Condvar._resolve() })
  }
}
