/** The base of every handle that is a layout at a place: views of structs and arrays, cells and locks. */

import { type Access, isLeased } from '../../memory/access.js'
import { Handle, type Packed, UNCLONEABLE } from '../../memory/handle.js'
import type { Memory } from '../../memory/region.js'
import { describe } from '../identity/description.js'
import type { Layout } from '../layout.js'

/** Throws if the access has ended. For the uses of a view that touch no byte. */
export function checkLive(access: Access): void {
  if (!access.reader && isLeased(access)) access.reach(false, '')
}

/** A layout at a place in memory. */
export abstract class View extends Handle {
  // Declared and assigned, here and in the other bases of many classes. V8 defines a class field through its runtime
  // once more than four classes have passed, which takes a hundred times as long.
  /** @internal */
  declare readonly _access: Access
  /** @internal */
  declare readonly _at: number
  /** @internal */
  declare readonly _handle: symbol

  /** @internal */
  constructor(access: Access, at: number) {
    super()
    this._access = access
    this._at = at
    this._handle = UNCLONEABLE
  }

  /** @internal */
  abstract _layout(): Layout

  /** The current data, in a form that survives JSON exactly. The layout's `fromJSON` reads it. */
  toJSON(): unknown {
    checkLive(this._access)
    return this._layout()._read(this._access, this._at, 'json')
  }

  /** @internal */
  _pack(): Packed {
    return { kind: 'View', access: this._access, byteOffset: this._at, details: describe(this._layout()) }
  }
}

/** A view that tells where it is. A struct's does not, which leaves the names free for its fields. */
export abstract class LocatedView extends View {
  /** The memory that holds the data. */
  get memory(): Memory {
    checkLive(this._access)
    return this._access.region.memory
  }

  /** Where in `memory` the data starts. */
  get byteOffset(): number {
    checkLive(this._access)
    return this._at
  }
}

export interface Location {
  readonly layout: Layout
  readonly access: Access
  readonly byteOffset: number
}

export function locate(value: unknown): Location | undefined {
  if (!(value instanceof View)) return undefined
  checkLive(value._access)
  return { layout: value._layout(), access: value._access, byteOffset: value._at }
}
