import type { LayoutLike } from '../atomic/layout-types.js'
import { sameMemory } from '../backend/port.js'
import { viewRevival } from '../layout/identity/rebuild.js'
import { toLayout, toPlainLayout, toPointee } from '../layout/kinds/resolve.js'
import { type Layout, MOST_BYTES, type Staging, type Writing } from '../layout/layout.js'
import type { HandleOf, InitOf, ReadonlyViewOf, ScalarTypes, ValueOf } from '../layout/types.js'
import { lengthOf } from '../layout/values/length.js'
import { CLAIMS } from '../lifetime/claim.js'
import { Guard } from '../lifetime/guard.js'
import { type Hold, Lease, released } from '../lifetime/lease.js'
import { lendTogether, type Loan } from '../lifetime/loan.js'
import { copyBytes } from '../memory/bytes.js'
import { type Packed, UNCLONEABLE } from '../memory/handle.js'
import { chooseHeap, Heap } from '../memory/heap/heap.js'
import { HOLDS_STRONG, HOLDS_WEAK, NO_ENTRY, REMAINS } from '../memory/heap/ledger.js'
import { HEAP_REVISION, type Revival } from '../memory/revival.js'
import { checkFlag, checkFunction, checkInteger, checkOptions } from '../support/arguments.js'
import { wrongType } from '../support/errors.js'
import { wrongClass } from '../support/foreign.js'
import { arrivingBlock, Block, detailsOf, findRaw } from './block.js'
import { initialise, releaseStrong } from './destroy.js'
import { ARC_IS_READ_ONLY, type ReferenceKind, ReferenceLayout, refuseLoan } from './reference-layout.js'
import type { ArcOptions, HeapChoice } from './types.js'
import { Weak } from './weak.js'

/** The layout of a field that holds an `Arc`, or none. */
export type ArcLayout<L extends LayoutLike> = Layout<ScalarTypes<Arc<L> | undefined>>

const NAME = 'Arc'

type Writable = Hold & { readonly handle: unknown }

function allocate(like: unknown, options: ArcOptions | undefined, strong: 0 | 1, zeroed = true): Block {
  const layout = toPointee(like, NAME)
  const { heap, sticky } = checkOptions(options, ['heap', 'sticky'], NAME)
  return Block.allocate(chooseHeap(heap, NAME), layout, strong, checkFlag(sticky, NAME, 'sticky'), zeroed)
}

function fill(block: Block, value: unknown, writing: Writing = 'partial'): void {
  const { layout, region, address } = block
  if (value !== undefined) layout._write(region, address, value, layout._name, writing)
}

function createStaged(layout: Layout, staged: Staging, options: ArcOptions | undefined): Block {
  try {
    const block = allocate(layout._sized?.(staged.size), options, 1, false)
    return initialise(block, () => staged.copyTo(block.region, block.address))
  } finally {
    staged.finish(true)
  }
}

function create(like: unknown, value: unknown, options: ArcOptions | undefined, writing?: Writing): Block {
  const layout = toPointee(like, NAME)
  if (layout._stage) return createStaged(layout, layout._stage(value), options)
  const isLength = !!layout._sized && typeof value === 'number'
  const length =
    layout._sized && checkInteger(isLength ? value : lengthOf(value, 'A slice'), 0, MOST_BYTES, NAME, 'a length')
  const block = allocate(layout._sized?.(length as number) ?? layout, options, 1)
  return value === undefined || isLength ? block : initialise(block, () => fill(block, value, writing))
}

/** Moves a value whose last strong count has gone. At each moment, only one of the two blocks is listed as having its fields. */
function move(from: Block, to: Block): void {
  to.note(HOLDS_WEAK)
  copyBytes(from.region, from.address, to.region, to.address, from.layout.byteLength, NAME)
  from.ledger?.writeBoth(from.entry, from.address + HOLDS_WEAK, to.entry, to.address + HOLDS_STRONG)
}

/** A handle that takes over a strong count, or with a loan one that holds none. */
export const adopt = <L extends LayoutLike>(block: Block, entry: number, loan?: Loan): Arc<L> =>
  new Arc<L>(block, entry, loan)

/** The first handle of a value that has been filled. */
const adoptNew = <L extends LayoutLike>(block: Block): Arc<L> => adopt(block, block.born())

const holdStrong = (block: Block): number => block.hold(false)
const holdBriefly = (block: Block): number => block.holdBriefly(false)

const STRONG: ReferenceKind = {
  name: NAME,
  weak: false,
  blockOf: (handle, owner) => (handle instanceof Arc ? handle._block() : wrongClass(owner, 'an Arc', handle)),
  retain: (block, handle) => (handle instanceof Arc ? handle._sharing(holdBriefly) : holdBriefly(block)),
  release: releaseStrong,
  fromJSON: (layout, json, heap) => create(layout, json, { heap }, 'json'),
  handle: (block, entry, loan) => block && adopt(block, entry, loan),
}

/**
 * A counted reference to a value in a `Heap`. Whichever thread releases the last one frees the value, at once.
 * Plain fields are read-only, except through `getMut` and `makeMut`; atomics and locks in the value always work.
 *
 * @example
 * ```ts
 * const frame = new Arc(struct({ id: u32, pixels: bytes(1 << 20) }), { id: 1 })
 * const parcel = share(frame)
 * frame.release()
 * // In the thread that receives the parcel:
 * using arrived = revive(parcel)
 * arrived.value.id // 1
 * ```
 */
export class Arc<L extends LayoutLike> extends Guard {
  /** Never present. `Required` has no variance, so TypeScript compares by data: `lazy(() => Node)` counts as `Node`. */
  declare protected readonly '~data': Required<L['~types']>
  /** @internal */
  declare _location: Block
  readonly #loan: Loan | undefined
  /** Its entry in a recoverable heap's ledger. */
  #entry: number
  /** What `getMut` gave out. */
  #mutable: Writable | undefined

  /**
   * Puts a value in a heap. Parts that `value` leaves out are zero, and `Arc`s and `Weak`s in it are cloned.
   * @throws RangeError if the heap is full.
   */
  constructor(layout: L, value?: InitOf<L>, options?: ArcOptions)
  /** @internal */
  constructor(block: Block, entry: number, loan: Loan | undefined)
  constructor(source: L | Block, value?: unknown, options?: ArcOptions | Loan) {
    const adopting = source instanceof Block
    const block = adopting ? source : create(source, value, options as ArcOptions | undefined)
    super()
    // As `_hold` does, but with stores that only this class passes through. So too in `value`, `clone` and `release`.
    this._handle = UNCLONEABLE
    this._location = block
    this._view = undefined
    this._live = true
    this.#loan = adopting ? (options as Loan | undefined) : undefined
    this._lease = this.#loan
    this.#entry = adopting ? (value as number) : block.born()
  }

  /**
   * The layout of a field that owns an `Arc` of the same heap, or holds `undefined`. Assigning clones the handle.
   * Reading lends one, which lasts until the field is assigned or its owner is released: `clone()` it to keep it.
   */
  static of<L extends LayoutLike>(layout: L): ArcLayout<L> {
    return new ReferenceLayout(STRONG, layout) as never
  }

  /** Makes a value from what `JSON.stringify` wrote for an `Arc`. Each `Arc` field gets a value of its own, and `Weak` fields are empty. */
  static fromJSON<L extends LayoutLike>(layout: L, json: unknown, options?: ArcOptions): Arc<L> {
    if (json === undefined) wrongType('Arc.fromJSON', 'JSON data', json)
    return adoptNew(create(layout, json, options, 'json'))
  }

  /**
   * Makes a value that refers to itself. `make` gets a `Weak` that cannot upgrade yet and is released afterwards; put it
   * in a field, or clone it, to keep it. If `make` throws, nothing is left behind.
   */
  static newCyclic<L extends LayoutLike>(layout: L, make: (self: Weak<L>) => InitOf<L>, options?: ArcOptions): Arc<L> {
    checkFunction(make, 'Arc.newCyclic')
    const block = allocate(toLayout(layout, 'Arc.newCyclic'), options, 0)
    const self = new Weak<L>(block, block.holdBriefly(true))
    try {
      initialise(block, () => fill(block, make(self))).publish()
      return adoptNew(block)
    } finally {
      self.release()
    }
  }

  /** Makes a value of a plain layout without zeroing it: it holds whatever the heap did. Fill it through `getMut`. */
  static newUninit<L extends LayoutLike>(layout: L, options?: ArcOptions): Arc<L> {
    if (!toLayout(layout, NAME)._plain) toPlainLayout(layout, 'Arc.newUninit')
    return adoptNew(allocate(layout, options, 1, false))
  }

  /**
   * Takes over the count that `intoRaw` left, in any thread. Doing so twice for one count frees the value too early.
   * @throws RangeError if the heap has no live value of this layout there.
   */
  static fromRaw<L extends LayoutLike>(layout: L, address: number, options?: HeapChoice): Arc<L> {
    const block = findRaw(layout, address, options, true, 'Arc.fromRaw')
    return adopt(block, block.list(false))
  }

  /** Adds a strong count at an address for which the caller already has one. */
  static incrementStrongCount(layout: LayoutLike, address: number, options?: HeapChoice): void {
    findRaw(layout, address, options, true, 'Arc.incrementStrongCount').retain()
  }

  /** Releases a strong count that no handle holds. */
  static decrementStrongCount(layout: LayoutLike, address: number, options?: HeapChoice): void {
    const block = findRaw(layout, address, options, true, 'Arc.decrementStrongCount')
    releaseStrong(block, block.list(false))
  }

  /** The data: a read-only view, or for a scalar the value itself. */
  get value(): ReadonlyViewOf<L> {
    return this._live && !this.#loan ? (this._view ?? this.#firstValue()) : this._getValue()
  }

  /** @internal */
  set value(value: ReadonlyViewOf<L>) {
    this._setValue(value)
  }

  /** The heap that the value is in. */
  get heap(): Heap {
    return this._block().heap
  }

  /**
   * Another reference to the same value.
   * @throws RangeError at 2^32 - 1 references, unless the value is sticky.
   */
  clone(): Arc<L> {
    const block = this._location
    if (!this._live || this.#loan || this.#mutable || block.ledger) return this.#cloneFully()
    block.retain()
    return adopt(block, NO_ENTRY)
  }

  /** Gives up this reference. A second call does nothing; any other use afterwards throws. */
  override release(): void {
    if (this._live && !this.#loan && (this._lease === undefined || this._lease.endIfIdle())) {
      this._live = false
      releaseStrong(this._location, this.#entry)
    } else super.release()
  }

  /** A reference that does not keep the value alive. */
  downgrade(): Weak<L> {
    const entry = this._sharing((block) => block.downgrade())
    return new Weak(this._location, entry)
  }

  /** How many `Arc`s there are. Another thread may change that at once. */
  strongCount(): number {
    return this._block().strongCount()
  }

  /** How many `Weak`s there are. Another thread may change that at once. */
  weakCount(): number {
    return this._block().weakCount()
  }

  /** Whether both refer to the same value. */
  ptrEq(other: Arc<L>): boolean {
    const { region, address } = STRONG.blockOf(other, 'ptrEq') as Block
    return sameMemory(this._block().region, region) && this._at === address
  }

  /**
   * A writable view, if there is no other `Arc` or `Weak`. It lasts until this handle is next cloned, downgraded, shared
   * or released.
   */
  getMut(): HandleOf<L> | undefined {
    return this.#owned('getMut').isUnique() ? this.#writable() : undefined
  }

  /**
   * A writable view, as from `getMut`. If there are other `Arc`s, this one first gets a copy of its own. If there are only
   * `Weak`s, they are cut off. Either way, earlier views from this handle end.
   * @throws RangeError if the heap is full. Nothing has changed then.
   */
  makeMut(): HandleOf<L> {
    const old = this.#owned('makeMut')
    if (old.isUnique()) return this.#writable()
    const { heap, layout, region, address } = old
    // First, since a count of zero could not be taken back if there were no room.
    const fresh = Block.allocate(heap, layout, 1, old.sticky, !layout._plain)
    const last = old.releaseIfLast(this.#entry)
    if (!last) {
      initialise(fresh, () => layout._copy(region, address, region, fresh.address))
      // The permits that this handle holds go back below, and a copy must not be short of them.
      for (const hold of this._lease?.allHolds() ?? []) hold._copied?.(address, fresh.address, layout.byteLength)
    }
    // Before a move, so that no lock travels while a guard of this handle holds it.
    this._lease?.end()
    this._lease = undefined
    this._view = undefined
    if (last) move(old, fresh)
    const entry = this.#entry
    this._location = fresh
    this.#entry = fresh.born()
    // Before a destructor can run, so that a clone made by one ends this view as any other does.
    const view = this.#writable()
    if (last) old.releaseShare()
    else releaseStrong(old, entry)
    return view
  }

  /**
   * If this is the only `Arc`, consumes it and returns a copy of the value. Otherwise returns `undefined` and changes
   * nothing. The caller takes the value over: no destructor runs, and `Arc`s and `Weak`s in it must be released.
   */
  tryUnwrap(): ValueOf<L> | undefined {
    if (!this.#owned('tryUnwrap').releaseIfLast(this.#entry)) return undefined
    this._consume()
    return this.#take()
  }

  /** Releases this `Arc`, and if it was the last, returns the value as `tryUnwrap` does. Of all owners, exactly one gets it. */
  intoInner(): ValueOf<L> | undefined {
    const block = this.#owned('intoInner')
    this._consume()
    return block.releaseStrong(this.#entry) ? this.#take() : undefined
  }

  /** Releases this `Arc`, and returns the value as `tryUnwrap` does, or a clone of it if there are other owners. */
  unwrapOrClone(): ValueOf<L> {
    const { layout, region, address } = this.#owned('unwrapOrClone')
    // Cloning references needs somewhere to put them, from where they can be released if a later one fails.
    // So does giving back this handle's permits.
    if ((layout._counted || this._lease?.holds?.size) && this.strongCount() > 1) this.makeMut()
    // A destructor that ran meanwhile may have released this handle.
    if (this._block().releaseIfLast(this.#entry)) {
      this._consume()
      return this.#take()
    }
    // An upgrade came between.
    if (layout._counted || this._location.address !== address) return this.unwrapOrClone()
    const value = layout._read(region, address, 'copy')
    this.release()
    return value
  }

  /** The address of the value in `heap.memory`. */
  asPtr(): number {
    return this._block().address
  }

  /** Consumes this handle but keeps its count, and returns the address for `Arc.fromRaw`. */
  intoRaw(): number {
    const { address } = this.#owned('intoRaw')
    this._consume()
    this._location.unlist(this.#entry)
    return address
  }

  #firstValue(): unknown {
    const block = this._location
    if (block.scalar) return this._getValue()
    this._lease ??= new Lease(block.region, ARC_IS_READ_ONLY)
    this._view = block.get(this._lease, block.address, block.name)
    return this._view
  }

  #cloneFully(): Arc<L> {
    return adopt(this._location, this._sharing(holdStrong))
  }

  #forParcel(): Arc<L> {
    this._sharing((block) => block.retain())
    return adopt(this._location, NO_ENTRY)
  }

  /** Notes that the count is this thread's, as once its parcel has given it up. @internal */
  _arrive(): void {
    this.#entry = this._location.list(false)
  }

  #owned(method: string): Block {
    const block = this._block()
    return this.#loan ? refuseLoan(NAME, method) : block
  }

  #take(): ValueOf<L> {
    const { layout, region, address } = this._location
    this._location.note(REMAINS)
    try {
      return layout._read(region, address, 'take')
    } finally {
      this._location.releaseShare()
    }
  }

  #writable(): HandleOf<L> {
    this.#mutable ??= this.#openWritable()
    return this.#mutable.handle
  }

  #openWritable(): Writable {
    const owner = this._open()
    const lease = new Lease(owner, undefined)
    if (this._layout._counted) lendTogether(owner, lease)
    const writable = {
      _lease: lease,
      handle: this._layout._attach(lease, this._at),
      release: () => {
        owner.dismiss(writable)
        if (this.#mutable === writable) this.#mutable = undefined
        lease.end()
      },
    }
    owner.enlist(writable)
    return writable
  }

  /** @internal */
  override _check(): void {
    if (!this._live || this.#loan?.ended) released(`This ${NAME}`)
  }

  /** @internal */
  _block(): Block {
    this._check()
    return this._location
  }

  /** Has `take` take a count for another holder, after which this one may not write. @internal */
  _sharing<Taken>(take: (block: Block) => Taken): Taken {
    const taken = take(this._block())
    this.#mutable?.release()
    return taken
  }

  /** @internal */
  _readOnly(): string {
    return ARC_IS_READ_ONLY
  }

  /** @internal */
  _unlock(): void {
    if (!this.#loan) releaseStrong(this._location, this.#entry)
  }

  /** @internal */
  _pack(): Packed {
    const { region, address, layout } = this._block()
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
  static _revival(): Revival {
    const revival = viewRevival(
      { Arc: (_, contents: LayoutLike) => Arc.of(contents) },
      { ...Heap._revival().handles, [NAME + HEAP_REVISION]: (arrival) => adopt(arrivingBlock(arrival), NO_ENTRY) },
    )
    return { ...revival, claims: CLAIMS }
  }
}
