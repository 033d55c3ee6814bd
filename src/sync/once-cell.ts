/**
 * A `LockWord` that the initialiser holds, and a word that says the value is there. The value is written under the lock
 * and before that word is stored, and never again. So whoever loads the word as set synchronises with the store, and may
 * read the value without the lock.
 */

import { disown } from '../arc/destroy.js'
import { Draft } from '../arc/draft.js'
import type { HandleTypes, LayoutLike } from '../atomic/layout-types.js'
import { openI32 } from '../backend/generated/integer-port-i32.js'
import type { IntegerPort } from '../backend/port.js'
import { type AsyncWaitOptions, blockingTimeout, type WaitOptions } from '../backend/wait/options.js'
import { viewRevival } from '../layout/identity/rebuild.js'
import { Container, containerOf, NOTHING, toContents, type DataAids } from '../layout/kinds/container.js'
import type { Layout, Reading, Writing } from '../layout/layout.js'
import type { InitOf, ReadonlyViewOf, ValueOf } from '../layout/types.js'
import { dismiss, enlist, type Hold, isLease, Lease } from '../lifetime/lease.js'
import { Sublease } from '../lifetime/loan.js'
import type { Access } from '../memory/access.js'
import { copyBytes } from '../memory/bytes.js'
import type { Revival } from '../memory/revival.js'
import { giveBack, takeZeroed } from '../memory/scratch.js'
import { cannotAwait, checkFunction, checkNotAsync } from '../support/arguments.js'
import { fail, wrongType } from '../support/errors.js'
import { takeAsync } from '../waiting/run-async.js'
import { runBlocking } from '../waiting/run-blocking.js'
import type { Steps } from '../waiting/steps.js'
import { LOCK_WORD_BYTES, LockWord, selfDeadlock } from './protocols/lock-word.js'
import type { NoData } from './types.js'

const NAME = 'OnceCell'

const onceCellOf = /* @__PURE__ */ containerOf((contents) => {
  if (contents._destructs) {
    fail(
      'ERR_INVALID_LAYOUT',
      `An empty ${NAME} could not skip the destructor of ${contents._name}. Hold it by Arc.of.`,
      TypeError,
    )
  }
  return { kind: NAME, header: LOCK_WORD_BYTES + 4, alignment: 4, attach: (place) => new OnceCell(contents, place) }
})

/**
 * A value that is set once, by whichever thread gets there first, and is read-only from then on.
 *
 * @example
 * ```ts
 * const seed = new OnceCell(u32)
 * seed.getOrInit(() => 7) // 7
 * seed.getOrInit(() => 8) // 7
 * ```
 */
export class OnceCell<L extends LayoutLike = NoData> extends Container {
  readonly #word: LockWord
  readonly #words: IntegerPort<number>
  readonly #doneAt: number
  #readOnly: Access | undefined

  /** Makes a cell in shared memory, empty unless a value is given. It needs no freeing. */
  constructor(layout?: L, value?: InitOf<L>) {
    super(onceCellOf(toContents(layout, NAME)), value)
    this.#word = new LockWord(this._access, this._at / 4)
    this.#words = this._access.port(openI32)
    this.#doneAt = (this._at + LOCK_WORD_BYTES) / 4
  }

  /** The layout of a cell, for a field or a view: 12 bytes of state, then the data. */
  static of<L extends LayoutLike = NoData>(
    layout?: L,
  ): Layout<HandleTypes<OnceCell<L>, ValueOf<L> | undefined, InitOf<L>>> {
    return onceCellOf(toContents(layout, NAME)) as never
  }

  /** Whether the value is there. */
  get initialized(): boolean {
    return this.#words.load(this.#doneAt) !== 0
  }

  /** The value, or `undefined` if there is none yet. It never waits. */
  get(): ReadonlyViewOf<L> | undefined {
    return this.initialized ? this.#value() : undefined
  }

  /** Sets the value and returns true, unless there is one or an initialiser is running. It never waits. */
  set(value: InitOf<L>): boolean {
    const turn = this.#word.tryLock() ? this.#turn() : undefined
    try {
      if (turn) this.#initialise(value)
      return !!turn
    } finally {
      turn?.release()
    }
  }

  /**
   * The value, from `init` if there is none yet. If another caller's initialiser is running, blocks until that ends.
   * If `init` throws, the cell stays empty and the next caller tries.
   * @throws TimeoutError; or at once if `init` comes back to this cell, or the thread may not block.
   */
  getOrInit(init: () => InitOf<L>, options?: WaitOptions): ReadonlyViewOf<L> {
    const timeout = blockingTimeout(options, 'getOrInit')
    checkNotAsync(init, 'getOrInit')
    if (this.initialized) return this.#value()
    if (this.#word.heldHere) selfDeadlock(NAME, 'getOrInit')
    const turn = runBlocking(this.#awaitTurn(), timeout, 'getOrInit')
    try {
      if (turn) this.#initialise(init())
    } finally {
      turn?.release()
    }
    return this.#value()
  }

  /** Like `getOrInit`, without blocking. `init` may be async. The options limit the wait for others, not `init`. */
  async getOrInitAsync(
    init: () => InitOf<L> | PromiseLike<InitOf<L>>,
    options?: AsyncWaitOptions,
  ): Promise<ReadonlyViewOf<L>> {
    checkFunction(init, NAME)
    const turn = await takeAsync(this, () => this.#awaitTurn(), options, 'getOrInitAsync')
    try {
      // The `Arc` that the cell lies in may have been released since.
      this._access.check()
      if (turn) this.#initialise(await init())
    } finally {
      turn?.release()
    }
    return this.#value()
  }

  /**
   * Blocks until the value is there.
   * @throws TimeoutError; or at once if this thread is running the initialiser, or may not block.
   */
  wait(options?: WaitOptions): ReadonlyViewOf<L> {
    const timeout = blockingTimeout(options, 'wait')
    if (!this.initialized && this.#word.heldHere) selfDeadlock(NAME, 'wait')
    return runBlocking(this.#awaitValue(), timeout, 'wait')
  }

  /** Like `wait`, without blocking. */
  waitAsync(options?: AsyncWaitOptions): Promise<ReadonlyViewOf<L>> {
    return takeAsync(this, () => this.#awaitValue(), options, 'waitAsync')
  }

  *#awaitValue(): Steps<ReadonlyViewOf<L>> {
    if (!this.initialized) yield { signal: this.#word.signal, lane: 1, ready: () => this.initialized }
    return this.#value()
  }

  *#awaitTurn(): Steps<Hold | undefined> {
    let locked = false as boolean
    const ready = (): boolean => {
      if (this.initialized) return true
      locked = this.#word.retry()
      return locked
    }
    if (!this.initialized) yield { signal: this.#word.signal, ready }
    return locked ? this.#turn() : undefined
  }

  /** Takes charge of the lock that was just taken. Undefined, with the lock released, if the value came first. */
  #turn(): Hold | undefined {
    let held = true
    const turn = {
      _lease: undefined,
      release: () => {
        if (held) this.#word.unlock()
        held = false
        dismiss(this._access, turn)
      },
    }
    enlist(this._access, turn)
    if (!this.initialized) return turn
    turn.release()
    return undefined
  }

  /** A struct would take a promise or a forgotten `return` for all zeros, and the cell would keep those for ever. */
  #initialise(value: unknown): void {
    const { contents } = this._shape
    if (typeof (value as Partial<PromiseLike<unknown>> | undefined)?.then === 'function')
      cannotAwait(NAME, 'Use getOrInitAsync')
    if (value === undefined && contents !== NOTHING) wrongType(NAME, `a value for ${contents._name}`, value)
    this._access.check()
    this.#dropRemains()
    this._fill(contents === NOTHING ? undefined : value, NAME, 'partial')
  }

  /** An initialiser that was killed may have given its fields their counts. */
  #dropRemains(): void {
    disown(this._shape.contents, this._access.region, this._at + this._shape.offset)
  }

  #value(): ReadonlyViewOf<L> {
    const { contents, offset } = this._shape
    this.#readOnly ??= this.#openReadOnly()
    return contents._get(this.#readOnly, this._at + offset, contents._name)
  }

  #openReadOnly(): Access {
    const parent = this._access
    if (isLease(parent) && parent.readOnly !== undefined) return parent
    parent.reach(false, NAME)
    const advice = `The value of a ${NAME} never changes.`
    return isLease(parent) ? new Sublease(parent, advice) : new Lease(parent, advice)
  }

  /** @internal */
  _recover(deadThread: number, { whileStill }: DataAids): boolean {
    if (this.initialized) whileStill?.()
    return this.#word.recover(deadThread, () => undefined)
  }

  /** Also the write under the lock. @internal */
  override _fill(value: unknown, owner: string, writing: Writing): void {
    if (writing === 'json' && value === null) return
    const { contents, offset } = this._shape
    const { region } = this._access
    // A getter of the value may release the `Arc` that this cell lies in, so the value is put together elsewhere.
    const scratch = takeZeroed(contents.byteLength)
    const draft = new Draft(scratch.region, region)
    try {
      // Without data, the JSON of a cell that has run is `true`.
      if (contents !== NOTHING || value !== true) contents._write(scratch.region, 0, value, owner, writing)
      this._access.reach(false, owner)
    } catch (error) {
      draft.abandon()
      throw error
    }
    copyBytes(scratch.region, 0, region, this._at + offset, contents.byteLength, owner)
    draft.moveTo(this._at + offset)
    this.#words.store(this.#doneAt, 1)
    giveBack(scratch)
  }

  /** @internal */
  override _snapshot(reading: Reading): unknown {
    if (!this.initialized && reading === 'take') this.#dropRemains()
    if (!this.initialized) return reading === 'json' ? null : undefined
    return reading === 'json' && this._shape.contents === NOTHING ? true : super._snapshot(reading)
  }

  /** @internal */
  override _copyTo(target: OnceCell): void {
    if (!this.initialized) return
    super._copyTo(target)
    target.#words.store(target.#doneAt, 1)
  }

  /** @internal */
  override _reader(): string {
    return 'get()'
  }

  /** @internal */
  static _revival(): Revival {
    return viewRevival({ OnceCell: (_, contents: LayoutLike) => OnceCell.of(contents) })
  }
}
