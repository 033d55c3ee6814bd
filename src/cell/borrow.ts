/** What the two guards of an `AtomicRefCell` have in common: narrowing, splitting, and moving to another thread. */

import { describe } from '../layout/identity/description.js'
import { layoutAt } from '../layout/identity/rebuild.js'
import { locateAny } from '../layout/kinds/resolve.js'
import type { Location } from '../layout/views/view.js'
import { Guard } from '../lifetime/guard.js'
import type { Packed } from '../memory/handle.js'
import type { Arrival } from '../memory/revival.js'
import { checkFunction } from '../support/arguments.js'
import { debugging } from '../support/debugging.js'
import { fail, show, wrongType } from '../support/errors.js'
import { tooManyBorrows } from './borrow-errors.js'
import { noteOrigin } from './borrow-origins.js'
import { BorrowState, type Kind, READER, STATE_BYTES } from './borrow-state.js'
import { BORROWERS_BYTES, RecoverableBorrows } from './recoverable-borrows.js'

type Mapper = (value: never) => unknown

interface Part extends Location {
  readonly name?: string | undefined
}

function refusePart(method: string, cause: string): never {
  return fail('ERR_INVALID_PART', `${method}: ${cause}.`, TypeError)
}

function overlap(a: Location, b: Location): boolean {
  const end = ({ byteOffset, layout }: Location): number => byteOffset + layout.byteLength
  return Math.max(a.byteOffset, b.byteOffset) < Math.min(end(a), end(b))
}

/** A borrow of an `AtomicRefCell`, or of a part of it. */
export abstract class Borrow extends Guard {
  /** Set on a guard that was narrowed to a field. @internal */
  declare _partName: string | undefined

  /** Set after `_handle`, which structured cloning must meet first. @internal */
  declare readonly _state: BorrowState

  /** @internal */
  constructor(location: Location, state: BorrowState) {
    super()
    this._hold(location)
    this._state = state
    this._partName = undefined
    if (debugging.on) noteOrigin(this)
  }

  /** Whether a thread died with a mutable borrow of a recoverable cell. It stays so until the cell's `clearPoison`. */
  get poisoned(): boolean {
    this._check()
    return this._state.poisoned
  }

  /** @internal */
  override _owner(): string {
    return this._partName ?? super._owner()
  }

  /** @internal */
  abstract _kind(): Kind

  /** @internal */
  _unlock(): void {
    this._state.release(this._kind())
  }

  /** A guard of this class that takes over a count. @internal */
  _successor({ byteOffset, layout, name = this._partName }: Omit<Part, 'access'>): never {
    const Class = this.constructor as new (...parts: ConstructorParameters<typeof Borrow>) => Borrow
    const successor = new Class({ access: this._access, byteOffset, layout }, this._state)
    successor._partName = name
    return successor as never
  }

  /** Calls the user's function. Nothing has changed yet, so if it throws, the guard stays as it is. @internal */
  _apply(fn: Mapper, method: string): unknown {
    checkFunction(fn, method)
    const result = fn(this._getValue() as never)
    this._check()
    return result
  }

  /** @internal */
  _part(part: unknown, method: string): Part {
    const found = locateAny(part)
    if (!found) refusePart(method, `a part must be a view, not ${show(part)}. For a scalar, return fieldOf(view, name)`)
    // No view can reach beyond the one it was taken from, so one that uses this guard's lease lies within the borrow.
    if (found.access !== this._lease) refusePart(method, 'this part lies outside the borrow. Take it from the argument')
    return { ...found, name: (part as { _owner?: string })._owner ?? found.layout._name }
  }

  /** @internal */
  _map(fn: Mapper, method: 'map' | 'filterMap'): never {
    const result = this._apply(fn, method)
    if (result === undefined && method === 'filterMap') {
      this.release()
      return result as never
    }
    const part = this._part(result, method)
    // Looking at the result may have run a getter.
    this._check()
    this._consume()
    return this._successor(part)
  }

  /** @internal */
  _split(fn: Mapper, method: 'mapSplit' | 'tryMapSplit'): never {
    const result = this._apply(fn, method)
    if (!Array.isArray(result) || result.length !== 2) wrongType(method, 'a function that returns two parts', result)
    const [first, second] = [this._part(result[0], method), this._part(result[1], method)]
    if (this._kind() !== READER && overlap(first, second))
      refusePart(method, 'the parts overlap. Give each byte to one')
    this._check()
    if (!this._state.duplicate(this._kind())) return method === 'mapSplit' ? tooManyBorrows() : (undefined as never)
    this._consume()
    return [this._successor(first), this._successor(second)] as never
  }

  /** Called once its parcel has given it up. @internal */
  _arrive(): void {
    this._state.arrive?.(this._kind())
  }

  /** @internal */
  _pack(): Packed {
    this._check()
    const prepare = this._state.prepareDeparture?.bind(this._state, this._kind())
    return {
      kind: this._kind() === READER ? 'AtomicRef' : 'AtomicRefMut',
      access: this._access,
      byteOffset: this._at,
      details: { layout: describe(this._layout), state: this._state.byteOffset, recoverable: !!this._state.depart },
      ...(prepare && { retain: prepare }),
      consume: () => {
        this._consume()
        this._state.depart?.(this._kind())
      },
    }
  }
}

export const reviveBorrow =
  (Class: new (...parts: ConstructorParameters<typeof Borrow>) => Borrow) =>
  (arrival: Arrival<{ layout: string; state: number; recoverable?: boolean }>): Borrow => {
    const { region, at, details } = arrival
    region.place(details.state, STATE_BYTES + (details.recoverable ? BORROWERS_BYTES : 0), 4, 'revive')
    const state = new (details.recoverable ? RecoverableBorrows : BorrowState)(region, details.state)
    return new Class({ access: region, byteOffset: at, layout: layoutAt(arrival, details.layout) }, state)
  }
