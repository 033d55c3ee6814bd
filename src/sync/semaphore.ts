/**
 * Two words: the free permits, and a signal. The count changes only by checked additions and subtractions, so it never
 * wraps. Each synchronises with the one before, so what a thread did before it gave permits back happens before what the
 * thread does that takes them.
 */

import type { HandleTypes } from '../atomic/layout-types.js'
import { openU32 } from '../backend/generated/integer-port-u32.js'
import { CHECKED_ADD, CHECKED_SUB } from '../backend/operations.js'
import type { IntegerPort } from '../backend/port.js'
import { type AsyncWaitOptions, blockingTimeout, type WaitOptions } from '../backend/wait/options.js'
import { type ContainerLayout, containerOf, NOTHING } from '../layout/kinds/container.js'
import { dismiss, enlist, released } from '../lifetime/lease.js'
import { Releasable } from '../lifetime/releasable.js'
import { Place } from '../memory/access.js'
import { UNCLONEABLE } from '../memory/handle.js'
import { checkInteger } from '../support/arguments.js'
import { outOfRange } from '../support/errors.js'
import { takeAsync } from '../waiting/run-async.js'
import { runBlocking } from '../waiting/run-blocking.js'
import { Signal } from '../waiting/signal.js'
import { andThen, type Steps, waitFor } from '../waiting/steps.js'
import { holding, holdingAsync } from './guards/holding.js'
import { refuseSharing } from './guards/lock-guard.js'
import { Primitive } from './primitive.js'

const NAME = 'Semaphore'
const MOST = 0xffffffff

const layoutOf = /* @__PURE__ */ containerOf(() => ({
  kind: NAME,
  header: 8,
  alignment: 4,
  attach: (place) => new Semaphore(place as never),
}))

const checkPermits = (permits: unknown, owner = NAME): number =>
  checkInteger(permits, 0, MOST, owner, 'a number of permits')

/** Permits taken from a `Semaphore`. Releasing gives them back. */
export class Permit extends Releasable {
  /** @internal */
  readonly _handle: symbol = UNCLONEABLE
  /** @internal */
  readonly _lease = undefined
  #semaphore: Semaphore | undefined

  /** @internal */
  constructor(
    semaphore: Semaphore,
    /** How many permits it stands for. */
    readonly count: number,
  ) {
    super()
    this.#semaphore = semaphore
    enlist(semaphore._access, this)
  }

  release(): void {
    const semaphore = this.#semaphore
    this.forget()
    semaphore?.release(this.count)
  }

  /** Uses the permits up, so that they never go back. */
  forget(): void {
    if (this.#semaphore) dismiss(this.#semaphore._access, this)
    this.#semaphore = undefined
  }

  /** @internal */
  _check(): void {
    if (!this.#semaphore) released('This Permit')
  }

  /** @internal */
  _copied(from: number, to: number, byteLength: number): void {
    const { _access: access, _at: at } = this.#semaphore as Semaphore
    if (at < from || at >= from + byteLength) return
    const copy = new Semaphore(new Place(access.region, at - from + to) as never)
    copy.release(Math.min(this.count, MOST - copy.available))
  }

  /** @internal */
  _inspect(): string {
    return this.#semaphore ? `Permit(${this.count})` : 'Permit <released>'
  }

  /** @internal */
  _pack(): never {
    return refuseSharing('Permit')
  }
}

/**
 * A count of permits, which limits how many threads or tasks do something at once.
 *
 * @example
 * ```ts
 * const connections = new Semaphore(4)
 * await connections.withPermitAsync(() => connections.available) // 3
 * ```
 */
export class Semaphore extends Primitive {
  /** Carries the types of the class as a layout; never present. */
  declare static readonly '~types': HandleTypes<Semaphore, number>
  /** @internal */
  static override readonly _resolve = (): ContainerLayout => layoutOf(NOTHING)

  readonly #port: IntegerPort<number>
  readonly #slot: number
  readonly #signal: Signal

  /** Makes one in shared memory, with up to 2^32 - 1 free permits. It needs no freeing. */
  constructor(permits: number = 0) {
    super(layoutOf(NOTHING), permits)
    this.#port = this._access.port(openU32)
    this.#slot = this._at / 4
    this.#signal = new Signal(this._access, this.#slot + 1)
  }

  /** The free permits. Another thread may change that at once. */
  get available(): number {
    return this.#port.load(this.#slot)
  }

  /**
   * Blocks until it has one permit.
   * @throws TimeoutError
   */
  acquire(options?: WaitOptions): Permit
  /** Blocks until it has `count` permits, all at once. Threads that want fewer may go first. */
  acquire(count: number, options?: WaitOptions): Permit
  acquire(first?: number | WaitOptions, second?: WaitOptions): Permit {
    const [count, options] =
      typeof first === 'number' ? [checkPermits(first), second] : [1, first === undefined ? second : first]
    const timeout = blockingTimeout(options, 'acquire')
    return this.tryAcquire(count) ?? runBlocking(this.#acquire(count), timeout, 'acquire')
  }

  /** The permits if they are free, or else `undefined`. */
  tryAcquire(count: number = 1): Permit | undefined {
    return this.#take(checkPermits(count)) ? new Permit(this, count) : undefined
  }

  /** Like `acquire`, without blocking. The tasks of one thread are served in the order in which they asked. */
  acquireAsync(options?: AsyncWaitOptions): Promise<Permit>
  /** Like `acquire` with a count, without blocking. */
  acquireAsync(count: number, options?: AsyncWaitOptions): Promise<Permit>
  acquireAsync(first?: number | AsyncWaitOptions, second?: AsyncWaitOptions): Promise<Permit> {
    const [count, options] = typeof first === 'number' ? [first, second] : [1, first === undefined ? second : first]
    return takeAsync(this, () => this.#acquire(checkPermits(count)), options, 'acquireAsync')
  }

  /** Calls `fn` with one permit, and gives it back however `fn` ends. */
  withPermit<Result>(fn: (permit: Permit) => Result, options?: WaitOptions): Result {
    blockingTimeout(options, 'withPermit')
    return holding(() => this.acquire(1, options), fn, 'withPermit')
  }

  /** Like `withPermit`, without blocking. If `fn` returns a promise, the permit is held until that settles. */
  withPermitAsync<Result>(fn: (permit: Permit) => Result, options?: AsyncWaitOptions): Promise<Awaited<Result>> {
    return holdingAsync(() => this.acquireAsync(1, options), fn, 'withPermitAsync')
  }

  /**
   * Adds permits, in any thread. For permits that a `Permit` stands for, release that instead.
   * @throws RangeError if there would be more than 2^32 - 1. Nothing has changed then.
   */
  release(count: number = 1): void {
    if (this.#port.modify(this.#slot, CHECKED_ADD, checkPermits(count), 0) + count > MOST) {
      outOfRange(`A ${NAME} holds at most ${MOST} permits. Release only what was acquired.`, 'ERR_COUNT_OVERFLOW')
    }
    this.#signal.notify()
  }

  #take(count: number): boolean {
    return this.#port.modify(this.#slot, CHECKED_SUB, count, 0) >= count
  }

  #acquire(count: number): Steps<Permit> {
    return andThen(waitFor({ signal: this.#signal, ready: () => this.#take(count) }), () => new Permit(this, count))
  }

  /** @internal */
  override _fill(value: unknown, owner: string): void {
    this.#port.store(this.#slot, checkPermits(value, owner))
  }

  /** @internal */
  _snapshot(): number {
    return this.available
  }
}
