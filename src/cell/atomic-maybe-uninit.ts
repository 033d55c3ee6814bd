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
import { openU16 } from '../backend/generated/integer-port-u16.js'
import { openU32 } from '../backend/generated/integer-port-u32.js'
import { openU64 } from '../backend/generated/integer-port-u64.js'
import { openU8 } from '../backend/generated/integer-port-u8.js'
import { isLockFree } from '../backend/lock-free.js'
import type { IntegerPort, Store } from '../backend/port.js'
import { openU128, recoverWide } from '../backend/wide-port.js'
import { sameLayout } from '../layout/identity/description.js'
import { viewRevival } from '../layout/identity/rebuild.js'
import { Container, containerOf } from '../layout/kinds/container.js'
import { toPlainLayout } from '../layout/kinds/resolve.js'
import type { Layout, Reading, Writing } from '../layout/layout.js'
import type { InputOf } from '../layout/types.js'
import type { Revival } from '../memory/revival.js'
import { checkFunction } from '../support/arguments.js'
import { isForeign, wrongClass } from '../support/foreign.js'
import { LOCK_BYTES } from './cell-storage.js'
import { bitsLayoutOf, fromBytes, MaybeUninit } from './maybe-uninit.js'

const NAME = 'AtomicMaybeUninit'

const maybeUninitOf = /* @__PURE__ */ containerOf((contents) => {
  const { byteLength } = bitsLayoutOf(contents)
  return {
    kind: NAME,
    header: 0,
    alignment: byteLength,
    trailer: byteLength === 16 ? LOCK_BYTES : 0,
    attach: (place) => new AtomicMaybeUninit(contents, place),
  }
})

/**
 * An atomic on raw bytes that may never have been initialised. It has the representation of the atomic integer of its
 * size. Comparison is by all the bytes, a struct's padding too: for comparison by fields, use an `AtomicCell`.
 *
 * @example
 * ```ts
 * const slot = new AtomicMaybeUninit(u32, MaybeUninit.uninit(u32))
 * slot.store(MaybeUninit.of(u32, 7))
 * slot.load().assumeInit() // 7
 * ```
 */
export class AtomicMaybeUninit<L extends LayoutLike> extends Container {
  readonly #port: IntegerPort<unknown>
  readonly #slot: number

  /** Makes one in shared memory, for an integer or any other plain layout of 1, 2, 4, 8 or 16 bytes. */
  constructor(layout: L, value?: MaybeUninit<L> | InputOf<L>) {
    super(maybeUninitOf(toPlainLayout(layout, NAME)), value)
    const { byteLength } = this._shape.contents
    const open = [openU8, openU16, openU32, openU64, openU128][Math.log2(byteLength)]
    this.#port = this._access.port(open as (store: Store) => IntegerPort<unknown>)
    this.#slot = this._at / Math.min(byteLength, 8)
  }

  /** The layout of one, for a field or a view. A view takes the bytes as it finds them, but for a 128-bit lock's. */
  static of<L extends LayoutLike>(
    layout: L,
  ): Layout<HandleTypes<AtomicMaybeUninit<L>, MaybeUninit<L>, MaybeUninit<L> | InputOf<L>>> {
    return maybeUninitOf(toPlainLayout(layout, NAME)) as never
  }

  /** Whether operations take no lock, as for up to 8 bytes. */
  get isLockFree(): boolean {
    return isLockFree(this._shape.contents.byteLength)
  }

  /** Reads the bytes. */
  load(order?: LoadOrdering): MaybeUninit<L> {
    checkOrder(order, LOAD)
    return this.#wrap(this.#port.load(this.#slot))
  }

  /** Writes the bytes. */
  store(value: MaybeUninit<L>, order?: StoreOrdering): void {
    checkOrder(order, STORE)
    this.#port.store(this.#slot, this.#bits(value))
  }

  /** Writes the bytes, and returns the previous ones. */
  swap(value: MaybeUninit<L>, order?: Ordering): MaybeUninit<L> {
    checkOrder(order, ANY)
    return this.#wrap(this.#port.swap(this.#slot, this.#bits(value)))
  }

  /** Writes `value` if every byte equals that of `expected`. Returns the bytes it saw, either way. */
  compareExchange(
    expected: MaybeUninit<L>,
    value: MaybeUninit<L>,
    success?: Ordering,
    failure?: LoadOrdering,
  ): MaybeUninit<L> {
    checkOrders(success, failure)
    return this.#wrap(this.#port.compareExchange(this.#slot, this.#bits(expected), this.#bits(value)))
  }

  /** The same as `compareExchange`: no engine has a form that fails spuriously. */
  compareExchangeWeak(
    expected: MaybeUninit<L>,
    value: MaybeUninit<L>,
    success?: Ordering,
    failure?: LoadOrdering,
  ): MaybeUninit<L> {
    return this.compareExchange(expected, value, success, failure)
  }

  /** Writes `value` if every byte equals that of `expected`. Returns whether it wrote. */
  compareAndSet(expected: MaybeUninit<L>, value: MaybeUninit<L>, success?: Ordering, failure?: LoadOrdering): boolean {
    return this.compareExchange(expected, value, success, failure)._bits === expected._bits
  }

  /** Replaces the bytes by `fn(bytes)`, and returns the previous ones. `fn` runs again if another write came between. */
  update(fn: (value: MaybeUninit<L>) => MaybeUninit<L>, success?: Ordering, failure?: LoadOrdering): MaybeUninit<L> {
    checkFunction(fn, NAME)
    return this.fetchUpdate((value) => this.#wrap(this.#bits(fn(value))), success, failure).previous
  }

  /** Like `update`, but `fn` may return `undefined` to leave the bytes alone. */
  fetchUpdate(
    fn: (value: MaybeUninit<L>) => MaybeUninit<L> | undefined,
    success?: Ordering,
    failure?: LoadOrdering,
  ): UpdateResult<MaybeUninit<L>> {
    checkFunction(fn, NAME)
    checkOrders(success, failure)
    for (let previous = this.load(); ;) {
      const next = fn(previous)
      const found = next === undefined ? previous : this.compareExchange(previous, next)
      if (found._bits === previous._bits) return { ok: next !== undefined, previous }
      previous = found
    }
  }

  #wrap(bits: unknown): MaybeUninit<L> {
    return new MaybeUninit(this._shape.contents, bits)
  }

  #bits(value: unknown, owner = NAME): unknown {
    const { contents } = this._shape
    if (value instanceof MaybeUninit && sameLayout(value._layout, contents)) return value._bits
    return wrongClass(owner, `a MaybeUninit of ${contents._name} (see MaybeUninit.of)`, value)
  }

  /** @internal */
  override _fill(value: unknown, owner: string, writing: Writing): void {
    const raw = writing === 'json' ? fromBytes(this._shape.contents, value, owner) : value
    if (raw instanceof MaybeUninit || isForeign(raw)) this.#port.store(this.#slot, this.#bits(raw, owner))
    else super._fill(raw, owner, writing)
  }

  /** @internal */
  _recover(deadThread: number): boolean {
    const locks = this._shape.contents.byteLength === 16
    return locks && recoverWide(this._access, this.#slot, deadThread)
  }

  /** @internal */
  override _snapshot(reading: Reading): unknown {
    return reading === 'json' ? this.load().toJSON() : this.load()
  }

  /** @internal */
  override _copyTo(target: Container): void {
    target._fill(this.load(), NAME, 'whole')
  }

  /** @internal */
  static _revival(): Revival {
    return viewRevival({ AtomicMaybeUninit: (_, contents: LayoutLike) => AtomicMaybeUninit.of(contents) })
  }
}
