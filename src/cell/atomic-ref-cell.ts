import type { HandleTypes, LayoutLike } from '../atomic/layout-types.js'
import { viewRevival } from '../layout/identity/rebuild.js'
import { Container, type DataAids } from '../layout/kinds/container.js'
import { toLayout } from '../layout/kinds/resolve.js'
import type { Layout } from '../layout/layout.js'
import type { InitOf, InputOf, ReadonlyViewOf, ValueOf, ViewOf } from '../layout/types.js'
import { CLAIMS } from '../lifetime/claim.js'
import { recoverableContainerOf, type RecoveryOptions } from '../layout/kinds/recoverable.js'
import type { Location } from '../layout/views/view.js'
import type { Access } from '../memory/access.js'
import type { Unrecorded } from '../memory/handle.js'
import type { Revival } from '../memory/revival.js'
import { alreadyBorrowed, BorrowError, BorrowMutError, tooManyBorrows } from './borrow-errors.js'
import { describeOrigin } from './borrow-origins.js'
import { BorrowState, STATE_BYTES } from './borrow-state.js'
import { reviveBorrow } from './borrow.js'
import { BORROWERS_BYTES, RecoverableBorrows } from './recoverable-borrows.js'
import { AtomicRef, AtomicRefMut } from './refs.js'

const NAME = 'AtomicRefCell'
const OBSERVATIONS = 8

const refCellOf = /* @__PURE__ */ recoverableContainerOf(NAME, BORROWERS_BYTES, (contents, options) => ({
  header: STATE_BYTES,
  alignment: 4,
  attach: (place) => new AtomicRefCell(contents, place, options),
}))

/**
 * Data that many threads may read or one may write, for programs in which the two never meet. A conflict is taken for
 * a bug, and throws instead of waiting.
 *
 * @example
 * ```ts
 * const cell = new AtomicRefCell(array(f32, 1024))
 * const [left, right] = cell.borrowMut().mapSplit((all) => [all.slice(0, 512), all.slice(512)])
 * ```
 */
export class AtomicRefCell<L extends LayoutLike> extends Container {
  readonly #state: BorrowState
  readonly #data: Location = this._contents()

  /** Makes a cell in shared memory. It needs no freeing. */
  constructor(layout: L, value?: InitOf<L>, options?: RecoveryOptions) {
    super(refCellOf(toLayout(layout, NAME), options), value)
    this.#state = new (this._shape.spec.recoverable ? RecoverableBorrows : BorrowState)(this._access, this._at)
  }

  /** The layout of a cell, for a field or a view: 8 bytes of state, or 4,176 if it is recoverable, then the data. */
  static of<L extends LayoutLike>(
    layout: L,
    options?: RecoveryOptions,
  ): Layout<HandleTypes<AtomicRefCell<L>, ValueOf<L>, InitOf<L>>> {
    return refCellOf(toLayout(layout, NAME), options) as never
  }

  /** Whether a thread died with a mutable borrow of a recoverable cell, so that the data may be half changed. */
  get poisoned(): boolean {
    return this.#state.poisoned
  }

  /** Declares the data sound again. */
  clearPoison(): void {
    this.#state.clearPoison?.()
  }

  /**
   * Borrows the data for reading.
   * @throws BorrowError while it is mutably borrowed.
   */
  borrow(): AtomicRef<ReadonlyViewOf<L>> {
    const refusal = this.#state.read()
    if (refusal === 'limit') tooManyBorrows()
    if (refusal) alreadyBorrowed(BorrowError, true, describeOrigin(this._access, this._at))
    return new AtomicRef(this.#data, this.#state)
  }

  /** Like `borrow`, but returns `undefined` where that throws. */
  tryBorrow(): AtomicRef<ReadonlyViewOf<L>> | undefined {
    return this.#state.read() ? undefined : new AtomicRef(this.#data, this.#state)
  }

  /**
   * Borrows the data for writing.
   * @throws BorrowMutError while it is borrowed in any way.
   */
  borrowMut(): AtomicRefMut<ViewOf<L>, InputOf<L>> {
    const refusal = this.#state.write()
    if (refusal) alreadyBorrowed(BorrowMutError, refusal === 'writers', describeOrigin(this._access, this._at))
    return new AtomicRefMut(this.#data, this.#state)
  }

  /** Like `borrowMut`, but returns `undefined` where that throws. */
  tryBorrowMut(): AtomicRefMut<ViewOf<L>, InputOf<L>> | undefined {
    return this.#state.write() ? undefined : new AtomicRefMut(this.#data, this.#state)
  }

  /**
   * A new cell with a copy of the data.
   * @throws BorrowError while it is mutably borrowed.
   */
  clone(): AtomicRefCell<L> {
    const { access, byteOffset } = this._shape._allocate(undefined)
    const copy = this._shape._get(access, byteOffset)
    const guard = this.borrow()
    try {
      this._copyTo(copy)
    } finally {
      guard.release()
    }
    return copy as never
  }

  /** The address of the data in `memory`. It borrows nothing. */
  asPtr(): number {
    return this.byteOffset + this._shape.offset
  }

  /** @internal */
  _recover(deadThread: number, { whileStill }: DataAids): boolean {
    return this.#state.recover?.(deadThread, whileStill) ?? false
  }

  /** @internal */
  get _unrecorded(): Unrecorded | undefined {
    return this._shape.spec.recoverable ? undefined : 'by choice'
  }

  /** @internal */
  override _reader(): string {
    return 'borrow()'
  }

  /** @internal */
  override _peek<Result>(use: (access: Access, at: number) => Result): Result {
    if (this._shape.contents._counted) {
      // A reference that a writer replaced meanwhile would lead into freed memory, so this needs a real borrow.
      const guard = this.borrow()
      try {
        return super._peek(use)
      } finally {
        guard.release()
      }
    }
    let result: Result | undefined
    const read = (): void => {
      result = super._peek(use)
    }
    for (let attempt = 0; attempt < OBSERVATIONS; attempt++) {
      if (this.#state.observe(read)) return result as Result
    }
    return alreadyBorrowed(BorrowError, true, describeOrigin(this._access, this._at))
  }

  /** @internal */
  static _revival(): Revival {
    const revival = viewRevival(
      {
        AtomicRefCell: (options: RecoveryOptions | 0, contents: LayoutLike) =>
          AtomicRefCell.of(contents, options || undefined),
      },
      { AtomicRef: reviveBorrow(AtomicRef), AtomicRefMut: reviveBorrow(AtomicRefMut) },
    )
    return { ...revival, claims: CLAIMS }
  }
}
