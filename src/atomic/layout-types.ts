/** What lets the atomic classes stand as layouts without importing the code of layouts. */

import type { Place } from '../memory/access.js'
import type { Format } from '../number/format.js'

/** The TypeScript types that follow from a layout. */
export interface LayoutTypes {
  /** A copy of the data. */
  value: unknown
  /** What an assignment takes; `never` for what cannot be assigned, as an atomic or a lock. */
  input: unknown
  /** What a new value starts from. Parts that are left out are zero. */
  init: unknown
  /** What a field of this layout gives. */
  view: unknown
  /** The same, where writing is not allowed. */
  readonlyView: unknown
  /** What `create` gives: the view, or for a scalar a box around it. */
  handle: unknown
}

/** Anything that can be a field: a layout, or a class such as `AtomicU32` that stands as one. */
export interface LayoutLike<Types extends LayoutTypes = LayoutTypes> {
  /** The bytes that one value takes, padding included. */
  readonly byteLength: number
  /** What the byte offset of a value must be a multiple of. */
  readonly byteAlignment: number
  /** Carries the types; never present. */
  readonly '~types': Types
}

/** The types of a layout whose field is a handle that synchronises for itself, as an atomic or a lock does. */
export interface HandleTypes<Handle, Value, Init = Value> extends LayoutTypes {
  value: Value
  input: never
  init: Init
  view: Handle
  readonlyView: Handle
  handle: Handle
}

/** The static `_atomic` of an atomic class. */
export interface AtomicSpec {
  readonly name: string
  readonly format: Format<unknown, unknown, unknown>
  /** For a pointer. */
  readonly pointee?: { readonly byteLength: number }
  /** For an array. */
  readonly length?: number
  attach(place: Place): object
}
