import type { HandleTypes, LayoutLike } from '../atomic/layout-types.js'
import {
  ANY,
  checkOrder,
  checkOrders,
  LOAD,
  type LoadOrdering,
  type Ordering,
  STORE,
  type StoreOrdering,
} from '../atomic/ordering.js'
import type { UpdateResult } from '../atomic/types.js'
import { isLockFree } from '../backend/lock-free.js'
import { viewRevival } from '../layout/identity/rebuild.js'
import { Container, containerOf } from '../layout/kinds/container.js'
import { toPlainLayout } from '../layout/kinds/resolve.js'
import type { Code, Layout } from '../layout/layout.js'
import type { InitOf, InputOf, ValueOf } from '../layout/types.js'
import type { Access } from '../memory/access.js'
import { copyBytes } from '../memory/bytes.js'
import type { Revival } from '../memory/revival.js'
import { giveBack, landingFor, type Scratch, takeZeroed } from '../memory/scratch.js'
import { alignUp } from '../support/align.js'
import { checkFunction } from '../support/arguments.js'
import { fail } from '../support/errors.js'
import { type CellStorage, LOCK_BYTES, LOCK_FREE_BYTES, openStorage, widthFor } from './cell-storage.js'
import { sameValue } from './same-value.js'

const NAME = 'AtomicCell'

const cellOf = /* @__PURE__ */ containerOf((contents) => {
  const { byteLength } = contents
  if (byteLength === 0) fail('ERR_INVALID_LAYOUT', `${NAME} needs a layout of at least one byte.`, TypeError)
  return {
    kind: NAME,
    header: 0,
    alignment: widthFor(byteLength),
    trailer: byteLength > LOCK_FREE_BYTES ? LOCK_BYTES : 0,
    attach: (place) => new AtomicCell(contents, place),
  }
})

/**
 * A whole plain value, such as a struct, that is loaded, stored and compared at once. Values go in and out as copies.
 * Comparison is by the fields, as `Object.is` does it: padding does not count.
 *
 * @example
 * ```ts
 * const range = new AtomicCell(struct({ low: u32, high: u32 }), { high: 10 })
 * range.update(({ low, high }) => ({ low: low + 1, high: high + 1 }))
 * ```
 */
export class AtomicCell<L extends LayoutLike> extends Container {
  readonly #contents: Layout
  readonly #storage: CellStorage
  readonly #code: Code
  readonly #byteLength: number

  /** Makes a cell in shared memory. It needs no freeing. */
  constructor(layout: L, value?: InitOf<L>) {
    super(cellOf(toPlainLayout(layout, NAME)), value)
    this.#contents = this._shape.contents
    this.#code = this.#contents._code()
    this.#byteLength = this.#contents.byteLength
    this.#storage = openStorage(this._access, this._at, this.#contents.byteLength)
  }

  /** The layout of a cell, for a field or a view. Above 8 bytes, the value is followed by the 16 bytes of a lock. */
  static of<L extends LayoutLike>(layout: L): Layout<HandleTypes<AtomicCell<L>, ValueOf<L>, InitOf<L>>> {
    return cellOf(toPlainLayout(layout, NAME)) as never
  }

  /** Whether operations take no lock, as for a value of up to 8 bytes. */
  get isLockFree(): boolean {
    return isLockFree(widthFor(this.#contents.byteLength)) && this.#contents.byteLength <= LOCK_FREE_BYTES
  }

  /** Reads the value. */
  load(order?: LoadOrdering): ValueOf<L> {
    checkOrder(order, LOAD)
    const landing = landingFor(this.#byteLength)
    this.#storage.load(landing)
    return this.#code.read(landing.region, 0, 'copy')
  }

  /** Writes a value, which must have every field. */
  store(value: InputOf<L>, order?: StoreOrdering): void {
    checkOrder(order, STORE)
    giveBack(this.#swap(value))
  }

  /** Writes a value, and returns the previous one. */
  swap(value: InputOf<L>, order?: Ordering): ValueOf<L> {
    checkOrder(order, ANY)
    return this.#decode(this.#swap(value))
  }

  /** Writes `value` if the current one has the fields of `expected`. Returns the value it saw, either way. */
  compareExchange(expected: InputOf<L>, value: InputOf<L>, success?: Ordering, failure?: LoadOrdering): ValueOf<L> {
    checkOrders(success, failure)
    const seen = this.#scratch()
    this.#replace(this.#encode(expected), this.#encode(value), seen)
    return this.#decode(seen)
  }

  /** The same as `compareExchange`: it never fails spuriously. */
  compareExchangeWeak(expected: InputOf<L>, value: InputOf<L>, success?: Ordering, failure?: LoadOrdering): ValueOf<L> {
    return this.compareExchange(expected, value, success, failure)
  }

  /** Writes `value` if the current one has the fields of `expected`. Returns whether it wrote. */
  compareAndSet(expected: InputOf<L>, value: InputOf<L>, success?: Ordering, failure?: LoadOrdering): boolean {
    checkOrders(success, failure)
    const seen = this.#scratch()
    const wrote = this.#replace(this.#encode(expected), this.#encode(value), seen)
    giveBack(seen)
    return wrote
  }

  /** Replaces the value by `fn(value)`, and returns the previous one. `fn` runs again if another write came between. */
  update(fn: (value: ValueOf<L>) => InputOf<L>, success?: Ordering, failure?: LoadOrdering): ValueOf<L> {
    checkOrders(success, failure)
    return this.#update(fn, false).previous
  }

  /** Like `update`, but `fn` may return `undefined` to leave the value alone. */
  fetchUpdate(
    fn: (value: ValueOf<L>) => InputOf<L> | undefined,
    success?: Ordering,
    failure?: LoadOrdering,
  ): UpdateResult<ValueOf<L>> {
    checkOrders(success, failure)
    return this.#update(fn, true)
  }

  #update(fn: (value: ValueOf<L>) => unknown, mayDecline: boolean): UpdateResult<ValueOf<L>> {
    checkFunction(fn, NAME)
    const seen = this.#scratch()
    this.#storage.load(seen)
    for (;;) {
      // The function gets a copy of its own, which it may change and return.
      const next = fn(this.#read(seen))
      const ok = next !== undefined || !mayDecline
      // The comparison is with the bytes that were loaded: a NaN or a malformed text would not be encoded as it was.
      if (!ok || this.#replace(this.#copy(seen), this.#encode(next), seen)) return { ok, previous: this.#decode(seen) }
    }
  }

  #swap(value: unknown): Scratch {
    const next = this.#encode(value)
    const seen = this.#scratch()
    this.#storage.exchange(next, seen)
    giveBack(next)
    return seen
  }

  /** Gives back `expected` and `next`. */
  #replace(expected: Scratch, next: Scratch, seen: Scratch): boolean {
    let wrote = this.#storage.exchange(next, seen, expected)
    while (!wrote) {
      // If only garbage differs, try again with that garbage. A further failure means that another write succeeded.
      const guess = this.#copy(seen)
      const same = sameValue(this.#read(seen), this.#read(expected))
      if (same) wrote = this.#storage.exchange(next, seen, guess)
      giveBack(guess)
      if (!same) break
    }
    giveBack(expected)
    giveBack(next)
    return wrote
  }

  #scratch(): Scratch {
    return takeZeroed(this.#byteLength)
  }

  #copy(source: Scratch): Scratch {
    const copy = this.#scratch()
    copyBytes(source.region, 0, copy.region, 0, alignUp(this.#contents.byteLength, 8), NAME)
    return copy
  }

  #encode(value: unknown): Scratch {
    const scratch = this.#scratch()
    this.#code.write(scratch.region, 0, value, this.#contents._name, 'whole')
    return scratch
  }

  #read({ region }: Scratch): ValueOf<L> {
    return this.#code.read(region, 0, 'copy')
  }

  /** Gives back `scratch`. */
  #decode(scratch: Scratch): ValueOf<L> {
    const value = this.#read(scratch)
    giveBack(scratch)
    return value
  }

  /** @internal */
  _recover(deadThread: number): boolean {
    return this.#storage.recover?.(deadThread) ?? false
  }

  /** @internal */
  override _peek<Result>(use: (access: Access, at: number) => Result): Result {
    const scratch = this.#scratch()
    this.#storage.load(scratch)
    const result = use(scratch.region, 0)
    giveBack(scratch)
    return result
  }

  /** @internal */
  static _revival(): Revival {
    return viewRevival({ AtomicCell: (_, contents: LayoutLike) => AtomicCell.of(contents) })
  }
}
