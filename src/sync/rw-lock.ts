import type { HandleTypes, LayoutLike } from '../atomic/layout-types.js'
import { type AsyncWaitOptions, blockingTimeout, type WaitOptions } from '../backend/wait/options.js'
import { viewRevival } from '../layout/identity/rebuild.js'
import { Container, toContents, type DataAids } from '../layout/kinds/container.js'
import type { Layout } from '../layout/layout.js'
import type { InitOf, InputOf, ReadonlyViewOf, ValueOf, ViewOf } from '../layout/types.js'
import { recoverableContainerOf, type RecoveryOptions } from '../layout/kinds/recoverable.js'
import { HOLDERS_BYTES } from '../memory/holders.js'
import type { Location } from '../layout/views/view.js'
import type { Access } from '../memory/access.js'
import type { Revival } from '../memory/revival.js'
import { takeAsync } from '../waiting/run-async.js'
import { runBlocking } from '../waiting/run-blocking.js'
import { andThen } from '../waiting/steps.js'
import { WaitQueue } from '../waiting/wait-queue.js'
import { holding, holdingAsync } from './guards/holding.js'
import { ReadGuard, WriteGuard } from './guards/rw-guards.js'
import { cannotPeek, selfDeadlock } from './protocols/lock-word.js'
import { RecoverableRwState } from './protocols/recoverable-rw-state.js'
import { RW_STATE_BYTES, type RwProtocol } from './protocols/rw-protocol.js'
import { RwState } from './protocols/rw-state.js'
import type { NoData } from './types.js'

const NAME = 'RwLock'

const rwLockOf = /* @__PURE__ */ recoverableContainerOf(NAME, HOLDERS_BYTES, (contents, options) => ({
  header: RW_STATE_BYTES,
  alignment: 4,
  attach: (place) => new RwLock(contents, place, options),
}))

/** The guard for reading an `RwLock` on this layout. */
export type ReadGuardOf<L extends LayoutLike> = ReadGuard<ReadonlyViewOf<L>>
/** The guard for writing an `RwLock` on this layout. */
export type WriteGuardOf<L extends LayoutLike> = WriteGuard<ViewOf<L>, InputOf<L>>

/**
 * Data that many may read or one may write. Readers and writers take turns, so neither side starves the other.
 *
 * @example
 * ```ts
 * const settings = new RwLock(struct({ volume: f32 }))
 * settings.withWrite((guard) => (guard.value.volume = 0.5))
 * settings.withRead((guard) => guard.value.volume) // 0.5
 * ```
 */
export class RwLock<L extends LayoutLike = NoData> extends Container {
  readonly #state: RwProtocol
  readonly #data: Location = this._contents()

  /** Makes a lock in shared memory, with or without data. It needs no freeing. */
  constructor(layout?: L, value?: InitOf<L>, options?: RecoveryOptions) {
    super(rwLockOf(toContents(layout, NAME), options), value)
    this.#state = new (this._shape.spec.recoverable ? RecoverableRwState : RwState)(this._access, this._at / 4)
  }

  /** The layout of a lock, for a field or a view: 20 bytes of state, or 4,180 if it is recoverable, then the data. */
  static of<L extends LayoutLike = NoData>(
    layout?: L,
    options?: RecoveryOptions,
  ): Layout<HandleTypes<RwLock<L>, ValueOf<L>, InitOf<L>>> {
    return rwLockOf(toContents(layout, NAME), options) as never
  }

  /** Whether a writer died, so that the data may be half changed. It stays so until `clearPoison`. */
  get poisoned(): boolean {
    return this.#state.writers.poisoned
  }

  /** Declares the data sound again. */
  clearPoison(): void {
    this.#state.writers.clearPoison()
  }

  /**
   * Blocks until this thread may read.
   * @throws TimeoutError; or at once if this thread is the writer, or may not block.
   */
  read(options?: WaitOptions): ReadGuardOf<L> {
    const timeout = blockingTimeout(options, 'read')
    const state = this.#state
    // A waiting writer waits for this thread's earlier read, which cannot end while the thread is blocked.
    if (!state.tryRead() && !(state.readsHere && state.tryRead(true))) {
      if (state.writers.heldHere) selfDeadlock(NAME, 'read')
      runBlocking(state.read(), timeout, 'read')
    }
    return this.#readGuard()
  }

  /** A read guard if no writer holds or awaits the lock, or else `undefined`. */
  tryRead(): ReadGuardOf<L> | undefined {
    return this.#state.tryRead() ? this.#readGuard() : undefined
  }

  /** Like `read`, without blocking. */
  readAsync(options?: AsyncWaitOptions): Promise<ReadGuardOf<L>> {
    // A wake-up reaches this thread's writers through the event loop, to which a task that keeps reading never returns.
    WaitQueue.of({ signal: this.#state.writers.signal })?.serve()
    return takeAsync(this, () => andThen(this.#state.read(), () => this.#readGuard()), options, 'readAsync')
  }

  /** Calls `fn` with a read guard, and releases it however `fn` ends. */
  withRead<Result>(fn: (guard: ReadGuardOf<L>) => Result, options?: WaitOptions): Result {
    blockingTimeout(options, 'withRead')
    return holding(() => this.read(options), fn, 'withRead')
  }

  /** Like `withRead`, without blocking. If `fn` returns a promise, the lock is held until that settles. */
  withReadAsync<Result>(fn: (guard: ReadGuardOf<L>) => Result, options?: AsyncWaitOptions): Promise<Awaited<Result>> {
    return holdingAsync(() => this.readAsync(options), fn, 'withReadAsync')
  }

  /**
   * Blocks until this thread may write.
   * @throws TimeoutError; or at once if this thread holds either side, or may not block.
   */
  write(options?: WaitOptions): WriteGuardOf<L> {
    const timeout = blockingTimeout(options, 'write')
    const state = this.#state
    if (!state.tryWrite()) {
      if (state.readsHere || state.writers.heldHere) selfDeadlock(NAME, 'write')
      runBlocking(state.write(), timeout, 'write')
    }
    return this.#writeGuard()
  }

  /** A write guard if nobody holds the lock and no writer awaits it, or else `undefined`. */
  tryWrite(): WriteGuardOf<L> | undefined {
    return this.#state.tryWrite() ? this.#writeGuard() : undefined
  }

  /** Like `write`, without blocking. */
  writeAsync(options?: AsyncWaitOptions): Promise<WriteGuardOf<L>> {
    return takeAsync(this, () => andThen(this.#state.write(), () => this.#writeGuard()), options, 'writeAsync')
  }

  /** Calls `fn` with a write guard, and releases it however `fn` ends. */
  withWrite<Result>(fn: (guard: WriteGuardOf<L>) => Result, options?: WaitOptions): Result {
    blockingTimeout(options, 'withWrite')
    return holding(() => this.write(options), fn, 'withWrite')
  }

  /** Like `withWrite`, without blocking. If `fn` returns a promise, the lock is held until that settles. */
  withWriteAsync<Result>(fn: (guard: WriteGuardOf<L>) => Result, options?: AsyncWaitOptions): Promise<Awaited<Result>> {
    return holdingAsync(() => this.writeAsync(options), fn, 'withWriteAsync')
  }

  #readGuard(): ReadGuardOf<L> {
    return new ReadGuard(this.#data, this.#state)
  }

  #writeGuard(): WriteGuardOf<L> {
    return new WriteGuard(this.#data, this.#state)
  }

  /** @internal */
  override _copyTo(target: RwLock): void {
    super._copyTo(target)
    if (this.poisoned) target.#state.writers.poison()
  }

  /** @internal */
  _recover(deadThread: number, { whileStill }: DataAids): boolean {
    return this.#state.recover(deadThread, whileStill)
  }

  /** @internal */
  override _reader(): string {
    return 'read()'
  }

  /** @internal */
  override _peek<Result>(use: (access: Access, at: number) => Result): Result {
    return holding(
      () => this.tryRead() ?? cannotPeek(NAME),
      () => super._peek(use),
      NAME,
    )
  }

  /** @internal */
  static _revival(): Revival {
    return viewRevival({
      RwLock: (options: RecoveryOptions | 0, contents: LayoutLike) => RwLock.of(contents, options || undefined),
    })
  }
}
