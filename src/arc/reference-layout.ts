/**
 * The layout of an `Arc` or `Weak` field: the 32-bit address of a value in the same heap, or 0. The field holds one count.
 * Reading it lends a handle that holds none, as `lifetime/lease.ts` lays down.
 */

import { sameMemory } from '../backend/port.js'
import { sameLayout } from '../layout/identity/description.js'
import { BaseLayout } from '../layout/kinds/base.js'
import { isDeferred, toPointee } from '../layout/kinds/resolve.js'
import type { Deferred, Description, Layout, Reading, Writing } from '../layout/layout.js'
import { isLease } from '../lifetime/lease.js'
import { lend, type Loan } from '../lifetime/loan.js'
import type { Access } from '../memory/access.js'
import { readerOf, writerOf } from '../memory/bytes.js'
import { type Heap, heapIn } from '../memory/heap/heap.js'
import { NO_ENTRY } from '../memory/heap/ledger.js'
import type { Region } from '../memory/region.js'
import { fail, outOfRange, wrongType } from '../support/errors.js'
import { Block } from './block.js'
import { homeOf, placeCount } from './draft.js'

export const ARC_IS_READ_ONLY = 'Other threads may be reading it: use getMut() or makeMut(), or put it in a Mutex.'

/** How one kind of reference is counted. */
export interface ReferenceKind {
  readonly name: 'Arc' | 'Weak'
  readonly weak: boolean
  /** The block that a handle of this kind refers to, if any. Throws for anything else. */
  blockOf(handle: unknown, owner: string): Block | undefined
  /** Takes a count for a field or a message, from a handle if there is one. Returns its entry. */
  retain(block: Block, handle?: unknown): number
  release(block: Block, entry: number): void
  /** A new value, which is yet to be `born`. */
  readonly fromJSON?: (layout: Layout, json: unknown, heap: Heap) => Block
  /** A handle that takes over a count, or with a loan one that holds none. */
  handle(block: Block | undefined, entry: number, loan?: Loan): object | undefined
}

const MOST_LINKS = 500
/** How many `Arc` fields lead to the value that is being turned into JSON. */
let links = 0

/** The limit comes well before the stack's, whose overflow could strike while a borrow is being given back. */
function follow({ layout, region, address }: Block): unknown {
  if (links === MOST_LINKS) {
    const cause = `These Arc fields form a cycle, or a chain of more than ${MOST_LINKS}, which is too deep for JSON`
    outOfRange(`${cause}. Walk them in a loop, or make the link back a Weak.`, 'ERR_LAYOUT_LIMIT')
  }
  links++
  try {
    return layout._read(region, address, 'json')
  } finally {
    links--
  }
}

export class ReferenceLayout extends BaseLayout {
  readonly #target: Layout | Deferred

  constructor(
    readonly kind: ReferenceKind,
    like: unknown,
  ) {
    const deferred = isDeferred(like) ? like : undefined
    const parts = deferred ? [] : [toPointee(like, `${kind.name}.of`)]
    const name = `${kind.name}<${parts[0]?._name ?? '…'}>`
    super({ name, byteLength: 4, byteAlignment: 4, counted: true, scalar: true, parts })
    this.#target = deferred ?? (parts[0] as Layout)
  }

  get target(): Layout {
    return toPointee(this.#target, this._name)
  }

  readonly _get = (access: Access, at: number, owner: string): unknown => {
    const block = this.#blockAt(access, at, owner)
    if (!block || !isLease(access)) return this.kind.handle(undefined, NO_ENTRY)
    return lend(access, at, ARC_IS_READ_ONLY, (loan) => this.kind.handle(block, NO_ENTRY, loan) as object)
  }

  override readonly _set = (access: Access, at: number, value: unknown, owner: string): void => {
    const data = writerOf(access, owner)
    const previous = this.#blockAt(access, at, owner)
    const block = this.check(value, access.region, owner)
    const entry = block ? this.kind.retain(block, value) : NO_ENTRY
    const taken = previous?.takeOver(this.kind.weak, data, at, 0) ?? NO_ENTRY
    block?.handOver(entry, data, at, block.address)
    try {
      if (isLease(access)) access.lender?.recall(at)
    } finally {
      if (previous) this.kind.release(previous, taken)
    }
  }

  check(handle: unknown, region: Region, owner: string): Block | undefined {
    const block = handle === undefined ? undefined : this.kind.blockOf(handle, owner)
    if (block && !sameMemory(block.region, homeOf(region))) {
      fail(
        'ERR_WRONG_HEAP',
        `${owner} cannot refer to a value in another heap. Give both the same { heap }.`,
        TypeError,
      )
    }
    if (block && !sameLayout(block.layout, this.target)) {
      fail(
        'ERR_INVALID_TYPE',
        `${owner} refers to a ${this.target._name}, and this ${block.layout._name} has another layout.`,
        TypeError,
      )
    }
    return block
  }

  _write(access: Access, at: number, value: unknown, owner: string, writing: Writing): void {
    const { region } = access
    const { kind } = this
    writerOf(access, owner)
    const json = writing === 'json'
    const block = json ? this.#fromJSON(value, homeOf(region), owner) : this.check(value, region, owner)
    if (block) placeCount(region, { at, block, kind, entry: json ? block.born() : kind.retain(block, value) })
  }

  _read(access: Access, at: number, reading: Reading): unknown {
    if (reading === 'copy') {
      fail('ERR_INVALID_TYPE', `An ${this._name} field cannot be copied out. Read the field and clone() it.`, TypeError)
    }
    const block = this.#blockAt(access, at, this._name)
    if (reading === 'take') return this.kind.handle(block, block ? this.#empty(block, access, at) : NO_ENTRY)
    return block && !this.kind.weak ? follow(block) : null
  }

  override _copy(from: Access, fromAt: number, to: Access, toAt: number): void {
    const block = this.#blockAt(from, fromAt, this._name)
    const { kind } = this
    writerOf(to, this._name)
    if (block) placeCount(to.region, { at: toAt, block, kind, entry: kind.retain(block) })
  }

  override _disown(access: Access, at: number): void {
    const block = this.#blockAt(access, at, this._name)
    if (block) this.kind.release(block, this.#empty(block, access, at))
  }

  _describe(): Description {
    return [this.kind.name, 0, this.#target]
  }

  /** The value that the field refers to, for a caller that knows the field cannot change. */
  targetAt(access: Access, at: number): Block | undefined {
    return this.#blockAt(access, at, this._name)
  }

  /** Takes the field's count over, so that a recovery of its value does not release that again. Returns the entry. */
  #empty(block: Block, access: Access, at: number): number {
    return block.takeOver(this.kind.weak, writerOf(access, this._name), at, 0)
  }

  #fromJSON(json: unknown, region: Region, owner: string): Block | undefined {
    if (json === null) return undefined
    const make = this.kind.fromJSON ?? wrongType(owner, 'null, as the JSON of a Weak', json)
    return make(this.target, json, heapIn(region))
  }

  #blockAt(access: Access, at: number, owner: string): Block | undefined {
    const address = readerOf(access, owner).getUint32(at, true)
    return address === 0 ? undefined : Block.at(heapIn(access.region), this.target, address)
  }
}

export function refuseLoan(kind: string, method: string): never {
  const cause = `This ${kind} is lent by a field, which keeps its count, so ${method} cannot use it up`
  const advice = method.endsWith('Mut')
    ? 'To change its value, call clone(), set the field to undefined, call makeMut() on the clone, and assign that'
    : 'Call clone() first'
  return fail('ERR_READ_ONLY', `${cause}. ${advice}.`, TypeError)
}
