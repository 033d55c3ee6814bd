import type { HandleTypes } from '../atomic/layout-types.js'
import { type AsyncWaitOptions, blockingTimeout, type WaitOptions } from '../backend/wait/options.js'
import { viewRevival } from '../layout/identity/rebuild.js'
import { type ContainerLayout, NOTHING } from '../layout/kinds/container.js'
import type { Layout } from '../layout/layout.js'
import { recoverableContainerOf, type RecoveryOptions } from '../layout/kinds/recoverable.js'
import { dismiss, enlist, released } from '../lifetime/lease.js'
import { Releasable } from '../lifetime/releasable.js'
import { Place } from '../memory/access.js'
import { UNCLONEABLE, type Unrecorded } from '../memory/handle.js'
import type { Revival } from '../memory/revival.js'
import { checkInteger } from '../support/arguments.js'
import { identityOf } from '../support/inspectable.js'
import { takeAsync } from '../waiting/run-async.js'
import { runBlocking } from '../waiting/run-blocking.js'
import { andThen, type Steps, waitFor } from '../waiting/steps.js'
import { holding, holdingAsync } from './guards/holding.js'
import { refuseSharing } from './guards/lock-guard.js'
import { Primitive } from './primitive.js'
import { MOST_PERMITS, PermitCount } from './protocols/permit-count.js'
import { RECORDS_BYTES, RecoverablePermits } from './protocols/recoverable-permits.js'

const NAME = 'Semaphore'

const layoutOf = /* @__PURE__ */ recoverableContainerOf(NAME, RECORDS_BYTES, (_, options) => ({
  header: 8,
  alignment: 4,
  attach: (place) => new Semaphore(place as never, options),
}))

const checkPermits = (permits: unknown, owner = NAME): number =>
  checkInteger(permits, 0, MOST_PERMITS, owner, 'a number of permits')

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
    this.#end(false)
  }

  /** Uses the permits up, so that they never go back. */
  forget(): void {
    this.#end(true)
  }

  #end(spent: boolean): void {
    const semaphore = this.#semaphore
    if (!semaphore) return
    this.#semaphore = undefined
    dismiss(semaphore._access, this)
    semaphore._permits.end(this.count, spent)
  }

  /** @internal */
  _check(): void {
    if (!this.#semaphore) released('This Permit')
  }

  /** @internal */
  _copied(from: number, to: number, byteLength: number): void {
    const { _access: access, _at: at, _shape: shape } = this.#semaphore as Semaphore
    if (at < from || at >= from + byteLength) return
    const copy = new Semaphore(new Place(access.region, at - from + to) as never, {
      recoverable: shape.spec.recoverable,
    })
    copy.release(Math.min(this.count, MOST_PERMITS - copy.available))
  }

  /** @internal */
  _inspect(): string {
    return this.#semaphore ? `Permit(${this.count})` : 'Permit <released>'
  }

  /** @internal */
  _pack(): never {
    return refuseSharing('Permit')
  }

  /** @internal */
  _title(): string {
    return 'Permit'
  }

  /** Its count, for logs and snapshots. */
  toJSON(): { count: number } {
    return { count: this.count }
  }

  /** @internal */
  override _comparable(): unknown {
    return identityOf(this)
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
  static override readonly _resolve = (): ContainerLayout => layoutOf(NOTHING, undefined)

  /** @internal */
  readonly _permits: PermitCount

  /** Makes one in shared memory, with up to 2^32 - 1 free permits. It needs no freeing. */
  constructor(permits: number = 0, options?: RecoveryOptions) {
    super(layoutOf(NOTHING, options), permits)
    this._permits = new (this._shape.spec.recoverable ? RecoverablePermits : PermitCount)(this._access, this._at / 4)
  }

  /** The layout of one with these options. Without any, the class itself stands as a layout. */
  static of(options?: RecoveryOptions): Layout<HandleTypes<Semaphore, number>> {
    return layoutOf(NOTHING, options) as never
  }

  /** The free permits. Another thread may change that at once. */
  get available(): number {
    return this._permits.available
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
    return this._permits.take(checkPermits(count)) ? new Permit(this, count) : undefined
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
    this._permits.add(checkPermits(count))
  }

  #acquire(count: number): Steps<Permit> {
    return andThen(
      waitFor({ signal: this._permits.signal, ready: () => this._permits.take(count) }),
      () => new Permit(this, count),
    )
  }

  /** @internal */
  override _fill(value: unknown, owner: string): void {
    this._permits.port.store(this._permits.at, checkPermits(value, owner))
  }

  /** @internal */
  _recover(deadThread: number): boolean {
    return this._permits.recover?.(deadThread) ?? false
  }

  /** @internal */
  get _unrecorded(): Unrecorded | undefined {
    return this._shape.spec.recoverable ? undefined : 'by choice'
  }

  /** @internal */
  _snapshot(): number {
    return this.available
  }

  /** @internal */
  static _revival(): Revival {
    return viewRevival({ Semaphore: (options: RecoveryOptions | 0) => Semaphore.of(options || undefined) })
  }
}
