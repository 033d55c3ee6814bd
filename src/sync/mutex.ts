import type { HandleTypes, LayoutLike } from '../atomic/layout-types.js'
import { type AsyncWaitOptions, blockingTimeout, type WaitOptions } from '../backend/wait/options.js'
import { viewRevival } from '../layout/identity/rebuild.js'
import { Container, containerOf, toContents, type DataAids } from '../layout/kinds/container.js'
import type { Layout } from '../layout/layout.js'
import type { InitOf, InputOf, ValueOf, ViewOf } from '../layout/types.js'
import type { Access } from '../memory/access.js'
import type { Revival } from '../memory/revival.js'
import { checkNotAsync } from '../support/arguments.js'
import { takeAsync } from '../waiting/run-async.js'
import { runBlocking } from '../waiting/run-blocking.js'
import type { Steps } from '../waiting/steps.js'
import { holding, holdingAsync } from './guards/holding.js'
import { Guarded, MutexGuard } from './guards/mutex-guard.js'
import { cannotPeek, LOCK_WORD_BYTES, LockWord, selfDeadlock } from './protocols/lock-word.js'
import type { NoData } from './types.js'

const NAME = 'Mutex'

const mutexOf = /* @__PURE__ */ containerOf((contents) => ({
  kind: NAME,
  header: LOCK_WORD_BYTES,
  alignment: 4,
  attach: (place) => new Mutex(contents, place),
}))

/** The guard of a `Mutex` on this layout. */
export type MutexGuardOf<L extends LayoutLike> = MutexGuard<ViewOf<L>, InputOf<L>>

/**
 * Data that one thread, or one async task, may use at a time.
 *
 * @example
 * ```ts
 * const total = new Mutex(f64)
 * total.withLock((guard) => (guard.value += 1.5))
 * ```
 */
export class Mutex<L extends LayoutLike = NoData> extends Container {
  readonly #word: LockWord
  readonly #guarded: Guarded
  /** Set once that has been checked. */
  #mayBlock = false

  /** Makes a mutex in shared memory, with or without data. It needs no freeing. */
  constructor(layout?: L, value?: InitOf<L>) {
    super(mutexOf(toContents(layout, NAME)), value)
    this.#word = new LockWord(this._access, this._at / 4)
    this.#guarded = new Guarded(this._contents(), this.#word)
  }

  /** The layout of a mutex, for a field or a view: 8 bytes of state, then the data. */
  static of<L extends LayoutLike = NoData>(layout?: L): Layout<HandleTypes<Mutex<L>, ValueOf<L>, InitOf<L>>> {
    return mutexOf(toContents(layout, NAME)) as never
  }

  /** Whether a holder died, so that the data may be half changed. It stays so until `clearPoison`. */
  get poisoned(): boolean {
    return this.#word.poisoned
  }

  /** Declares the data sound again. */
  clearPoison(): void {
    this.#word.clearPoison()
  }

  /**
   * Blocks until this thread holds the lock.
   * @throws TimeoutError; or at once if this thread holds it already, or may not block.
   */
  lock(options?: WaitOptions): MutexGuardOf<L> {
    if (!(options === undefined && this.#mayBlock && this.#word.tryLock())) this.#block(options)
    return new MutexGuard(this.#guarded)
  }

  /** The lock if it is free, or else `undefined`. */
  tryLock(): MutexGuardOf<L> | undefined {
    return this.#word.tryLock() ? this.#guard() : undefined
  }

  /** Like `lock`, without blocking. The tasks of one thread get the lock in the order in which they asked. */
  lockAsync(options?: AsyncWaitOptions): Promise<MutexGuardOf<L>> {
    return takeAsync(this, () => this.#acquire(() => this.#guard()), options, 'lockAsync')
  }

  /** Calls `fn` with the guard, and releases it however `fn` ends. */
  withLock<Result>(fn: (guard: MutexGuardOf<L>) => Result, options?: WaitOptions): Result {
    if (options !== undefined || !this.#mayBlock) blockingTimeout(options, 'withLock')
    // Not through `holding`, whose calls have seen every kind of guard.
    checkNotAsync(fn, 'withLock')
    const guard = this.lock(options)
    try {
      return fn(guard)
    } finally {
      guard.release()
    }
  }

  /** Like `withLock`, without blocking. If `fn` returns a promise, the lock is held until that settles. */
  withLockAsync<Result>(fn: (guard: MutexGuardOf<L>) => Result, options?: AsyncWaitOptions): Promise<Awaited<Result>> {
    return holdingAsync(() => this.lockAsync(options), fn, 'withLockAsync')
  }

  #guard(): MutexGuardOf<L> {
    return new MutexGuard(this.#guarded)
  }

  #block(options: WaitOptions | undefined): void {
    const timeout = blockingTimeout(options, 'lock')
    this.#mayBlock = true
    if (this.#word.tryLock()) return
    if (this.#word.heldHere) selfDeadlock(NAME, 'lock')
    runBlocking(
      this.#acquire(() => undefined),
      timeout,
      'lock',
    )
  }

  *#acquire<Result>(finish: () => Result): Steps<Result> {
    yield { signal: this.#word.signal, ready: () => this.#word.retry() }
    return finish()
  }

  /** @internal */
  override _copyTo(target: Mutex): void {
    super._copyTo(target)
    if (this.poisoned) target.#word.poison()
  }

  /** @internal */
  _recover(deadThread: number, { whileStill }: DataAids): boolean {
    return this.#word.recover(deadThread, () => {
      this.#word.poison()
      whileStill?.()
    })
  }

  /** @internal */
  override _reader(): string {
    return 'lock()'
  }

  /** @internal */
  override _peek<Result>(use: (access: Access, at: number) => Result): Result {
    return holding(
      () => this.tryLock() ?? cannotPeek(NAME),
      () => super._peek(use),
      NAME,
    )
  }

  /** @internal */
  static _revival(): Revival {
    return viewRevival({ Mutex: (_, contents: LayoutLike) => Mutex.of(contents) })
  }
}
