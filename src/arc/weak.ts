import type { LayoutLike } from '../atomic/layout-types.js'
import { sameMemory } from '../backend/port.js'
import { viewRevival } from '../layout/identity/rebuild.js'
import type { Layout } from '../layout/layout.js'
import type { ScalarTypes } from '../layout/types.js'
import { CLAIMS } from '../lifetime/claim.js'
import { released } from '../lifetime/lease.js'
import type { Loan } from '../lifetime/loan.js'
import { Releasable } from '../lifetime/releasable.js'
import { packData, type Packed, UNCLONEABLE } from '../memory/handle.js'
import { NO_ENTRY } from '../memory/heap/ledger.js'
import { HEAP_REVISION, type Revival } from '../memory/revival.js'
import { wrongType } from '../support/errors.js'
import { wrongClass } from '../support/foreign.js'
import { identityOf } from '../support/inspectable.js'
import { cycleTo } from '../support/unlisted.js'
import { adopt, type Arc } from './arc.js'
import { arrivingBlock, Block, DEAD, detailsOf, findRaw } from './block.js'
import { type ReferenceKind, ReferenceLayout, refuseLoan } from './reference-layout.js'
import type { HeapChoice } from './types.js'

/** The layout of a field that holds a `Weak`, which may be empty. */
export type WeakLayout<L extends LayoutLike> = Layout<ScalarTypes<Weak<L>, Weak<L> | undefined>>

const NAME = 'Weak'

const WEAK: ReferenceKind = {
  name: NAME,
  weak: true,
  blockOf: (handle, owner) => (handle instanceof Weak ? handle._block() : wrongClass(owner, 'a Weak', handle)),
  retain: (block) => block.holdBriefly(true),
  release: (block, entry) => block.releaseWeak(entry),
  handle: (block, entry, loan) => new Weak(block, entry, loan),
}

/** A reference that does not keep an `Arc`'s value alive, only its bytes. It breaks cycles. */
export class Weak<L extends LayoutLike> extends Releasable {
  /** Never present. `Required` has no variance, so TypeScript compares by data: `lazy(() => Node)` counts as `Node`. */
  declare protected readonly '~data': Required<L['~types']>
  /** @internal */
  readonly _handle: symbol = UNCLONEABLE
  /** @internal */
  readonly _self: object = cycleTo(this)
  readonly #block: Block | undefined
  readonly #loan: Loan | undefined
  #live = true
  /** Its entry in a recoverable heap's ledger. */
  #entry: number

  /** Makes an empty one, which never upgrades. It allocates nothing. Others come from `Arc`'s `downgrade`. */
  constructor()
  /** @internal */
  constructor(block: Block | undefined, entry: number, loan?: Loan)
  constructor(block?: unknown, entry = NO_ENTRY, loan?: Loan) {
    super()
    this.#block =
      block === undefined || block instanceof Block ? block : wrongType(NAME, 'no argument (see downgrade)', block)
    this.#loan = loan
    this.#entry = entry
  }

  /** The layout of a field that owns a `Weak` of the same heap. It is read and assigned as an `Arc.of` field is. */
  static of<L extends LayoutLike>(layout: L): WeakLayout<L> {
    return new ReferenceLayout(WEAK, layout) as never
  }

  /**
   * Takes over the count that `intoRaw` left, in any thread, also after the value has died. Address 0 is the empty one.
   * @throws RangeError if the heap has no value of this layout there.
   */
  static fromRaw<L extends LayoutLike>(layout: L, address: number, options?: HeapChoice): Weak<L> {
    if (address === 0) return new Weak()
    const block = findRaw(layout, address, options, false, 'Weak.fromRaw')
    return new Weak(block, block.list(true))
  }

  /** An `Arc`, or `undefined` if the value has died. */
  upgrade(): Arc<L> | undefined {
    const block = this._block()
    const entry = block?.upgrade() ?? DEAD
    return entry === DEAD ? undefined : adopt(block as Block, entry)
  }

  /** Another weak reference to the same value. */
  clone(): Weak<L> {
    return new Weak(this.#block, this._block()?.hold(true) ?? NO_ENTRY)
  }

  release(): void {
    if (!this.#live) return
    this.#live = false
    if (this.#loan) this.#loan.end()
    else this.#block?.releaseWeak(this.#entry)
  }

  /** How many `Arc`s there are. */
  strongCount(): number {
    return this._block()?.strongCount() ?? 0
  }

  /** How many `Weak`s there are, or 0 once there is no `Arc`. */
  weakCount(): number {
    return this._block()?.weakCount() ?? 0
  }

  /** Whether both refer to the same value, or both are empty. */
  ptrEq(other: Weak<L>): boolean {
    const mine = this._block()
    const theirs = WEAK.blockOf(other, 'ptrEq')
    return mine && theirs ? sameMemory(mine.region, theirs.region) && mine.address === theirs.address : mine === theirs
  }

  /** The address of the value in its heap's memory, or 0 for an empty one. */
  asPtr(): number {
    return this._block()?.address ?? 0
  }

  /** Consumes this handle but keeps its count, and returns the address for `Weak.fromRaw`. */
  intoRaw(): number {
    const address = this.asPtr()
    if (this.#loan) refuseLoan(NAME, 'intoRaw')
    this.#live = false
    this.#block?.unlist(this.#entry)
    return address
  }

  /** Null: a weak reference owns no data. */
  toJSON(): null {
    this._block()
    return null
  }

  #forParcel(): Weak<L> {
    this._block()?.retainWeak()
    return new Weak(this.#block, NO_ENTRY)
  }

  /** Called once its parcel has given it up. @internal */
  _arrive(): void {
    this.#entry = (this.#block as Block).list(true)
  }

  /** @internal */
  _block(): Block | undefined {
    return this.#live && !this.#loan?.ended ? this.#block : released('This Weak')
  }

  /** @internal */
  override _reader(): string {
    return 'upgrade()'
  }

  /** @internal */
  _inspect(): string {
    return `${NAME}(${this._block() ? `strong: ${this.strongCount()}` : 'empty'})`
  }

  /** @internal */
  _pack(): Packed {
    const block = this._block()
    if (!block) return packData('EmptyWeak', undefined)
    const { region, address, layout } = block
    return {
      kind: NAME,
      access: region,
      byteOffset: address,
      details: detailsOf(layout),
      retain: () => this.#forParcel(),
    }
  }

  /** @internal */
  _title(): string {
    return NAME
  }

  /** @internal */
  override _comparable(): unknown {
    return identityOf(this)
  }

  /** @internal */
  static _revival(): Revival {
    const revival = viewRevival(
      { Weak: (_, contents: LayoutLike) => Weak.of(contents) },
      { [NAME + HEAP_REVISION]: (arrival) => new Weak(arrivingBlock(arrival), NO_ENTRY), EmptyWeak: () => new Weak() },
    )
    return { ...revival, claims: CLAIMS }
  }
}
