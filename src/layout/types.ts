/** The types that are inferred from a layout. */

import type { LayoutLike, LayoutTypes } from '../atomic/layout-types.js'
import type { ArrayView, ReadonlyArrayView } from './array-view.js'
import type { Box } from './box.js'

/** A copy of a layout's data, in ordinary objects and arrays. */
export type ValueOf<L extends LayoutLike> = L['~types']['value']
/** What an assignment to a layout takes. */
export type InputOf<L extends LayoutLike> = L['~types']['input']
/** What a new value of a layout starts from. Parts that are left out are zero. */
export type InitOf<L extends LayoutLike> = L['~types']['init']
/** What a field of a layout gives: a view of the memory, or for a scalar the value itself. */
export type ViewOf<L extends LayoutLike> = L['~types']['view']
/** A view through which plain data cannot be written. Atomics and locks in it still work. */
export type ReadonlyViewOf<L extends LayoutLike> = L['~types']['readonlyView']
/** What `create` gives: the view, or for a scalar a `Box`. */
export type HandleOf<L extends LayoutLike> = L['~types']['handle']

/** The types of a layout that is read and written as one value. */
export interface ScalarTypes<Value, Input = Value> extends LayoutTypes {
  value: Value
  input: Input
  init: Input
  view: Value
  readonlyView: Value
  handle: Box<Value, Input>
}

/** The types of a number, which also name the typed array that holds many of them. */
export interface NumberTypes<Value, Input, Elements> extends ScalarTypes<Value, Input> {
  /** That typed array. */
  elements: Elements
}

/** The types of `array(element, length)`. */
export interface ArrayTypes<Element extends LayoutLike> extends LayoutTypes {
  value: ValueOf<Element>[]
  input: [InputOf<Element>] extends [never] ? never : ArrayLike<InputOf<Element>> | ReadonlyArrayView<Element>
  init: ArrayLike<InitOf<Element>> | ReadonlyArrayView<Element>
  view: ArrayView<Element>
  readonlyView: ReadonlyArrayView<Element>
  handle: ArrayView<Element>
}

/** The fields of a struct, by name and in order. */
export type Fields = Readonly<Record<string, LayoutLike>>

/** The names of the fields that cannot be assigned. */
export type FixedFields<F extends Fields> = { [K in keyof F]: [InputOf<F[K]>] extends [never] ? K : never }[keyof F]

/** A struct in memory. Each field is a property. */
export type StructView<F extends Fields> = { -readonly [K in Exclude<keyof F, FixedFields<F>>]: ViewOf<F[K]> } & {
  readonly [K in FixedFields<F>]: ViewOf<F[K]>
}

/** The types of `struct(fields)`. */
export interface StructTypes<F extends Fields> extends LayoutTypes {
  value: { -readonly [K in keyof F]: ValueOf<F[K]> }
  input: [FixedFields<F>] extends [never] ? { readonly [K in keyof F]: InputOf<F[K]> } : never
  init: { readonly [K in keyof F]?: InitOf<F[K]> | undefined }
  view: StructView<F>
  readonlyView: { readonly [K in keyof F]: ReadonlyViewOf<F[K]> }
  handle: StructView<F>
}
