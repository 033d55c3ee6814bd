/** The types that are inferred from a layout. */

import type { LayoutLike, LayoutTypes } from '../atomic/layout-types.js'
import type { Memory } from '../memory/region.js'
import type { Box } from './views/box.js'

/** A layout or a message type: whatever can be copied through a channel or a map. */
export interface MessageLike {
  /** Carries the types; never present. */
  readonly '~types': { readonly value: unknown; readonly input: unknown }
}

/** Describes values of any size. They are copied in and out, and have no view. */
export interface MessageType<Value, Input = Value> {
  /** Carries the types; never present. */
  readonly '~types': { readonly value: Value; readonly input: Input }
}

/** A copy of a layout's data, in ordinary objects and arrays. */
export type ValueOf<L extends MessageLike> = L['~types']['value']
/** What an assignment to a layout takes. */
export type InputOf<L extends MessageLike> = L['~types']['input']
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

/** The fields of a message, or the variants of a union. */
export type MessageFields = Readonly<Record<string, MessageLike>>

/** The names of the fields that are an `option`. */
export type OptionalFields<F extends MessageFields> = {
  [K in keyof F]: null extends ValueOf<F[K]> ? K : never
}[keyof F]

/** A value for each field. An `option` may be left out. */
export type FieldInputs<F extends MessageFields> = [OptionalFields<F>] extends [never]
  ? { readonly [K in keyof F]: InputOf<F[K]> }
  : { readonly [K in Exclude<keyof F, OptionalFields<F>>]: InputOf<F[K]> } & {
      readonly [K in OptionalFields<F>]?: InputOf<F[K]>
    }

/** What a `union` gives. */
export type UnionValue<V extends MessageFields> = {
  [K in keyof V]: { kind: K extends number ? `${K}` : K; value: ValueOf<V[K]> }
}[keyof V]
/** What a `union` takes. */
export type UnionInput<V extends MessageFields> = {
  [K in keyof V]: { readonly kind: K extends number ? `${K}` : K; readonly value: InputOf<V[K]> }
}[keyof V]

/** The types of `slice(element)`. A new one starts from its length, or from its elements. */
export interface SliceTypes<Element extends LayoutLike> extends Omit<ArrayTypes<Element>, 'init'> {
  /** Its length, or its elements. */
  init: number | ArrayTypes<Element>['init']
}

/** The types of `struct(fields)`. */
export interface StructTypes<F extends Fields> extends LayoutTypes {
  value: { -readonly [K in keyof F]: ValueOf<F[K]> }
  input: [FixedFields<F>] extends [never] ? FieldInputs<F> : never
  init: { readonly [K in keyof F]?: InitOf<F[K]> | undefined }
  view: StructView<F>
  readonlyView: { readonly [K in keyof F]: ReadonlyViewOf<F[K]> }
  handle: StructView<F>
}

/** The typed array for elements of a layout. */
export type TypedArrayOf<Element extends MessageLike> = Element['~types'] extends { elements: infer Elements }
  ? Elements
  : never

/** An array in memory, through which plain data cannot be written. Its accesses are plain, not atomic. */
export interface ReadonlyArrayView<Element extends LayoutLike> extends Iterable<ReadonlyViewOf<Element>> {
  /** The number of elements. */
  readonly length: number
  /** The memory that holds the elements. */
  readonly memory: Memory
  /** Where in `memory` they start. */
  readonly byteOffset: number
  /** One element: a view, or for a scalar the value itself. */
  get(index: number): ReadonlyViewOf<Element>
  /** A view of the elements from `start` up to `end`. It copies nothing. */
  slice(start?: number, end?: number): ReadonlyArrayView<Element>
  /** Copies all the elements into `target`, from its index `offset` on. A typed array must be of their own type. */
  copyTo(target: TypedArrayOf<Element> | ValueOf<Element>[], offset?: number): void
  /** A copy of the elements. */
  toArray(): ValueOf<Element>[]
  /** The elements, in a form that survives JSON exactly. */
  toJSON(): unknown
  /**
   * A typed array on the same bytes, for the fastest loops. Nothing checks it: it can write through a read-only view,
   * and it still reaches the bytes after their guard or `Arc` has been released.
   */
  unsafeTypedArray(): TypedArrayOf<Element>
}

/** An array in memory. Its accesses are plain, not atomic. After an error, nothing has been written. */
export interface ArrayView<Element extends LayoutLike> extends ReadonlyArrayView<Element> {
  get(index: number): ViewOf<Element>
  slice(start?: number, end?: number): ArrayView<Element>
  /** Gives each element in turn, as `get` does. */
  [Symbol.iterator](): Iterator<ViewOf<Element>>
  /** Replaces one element. */
  set(index: number, value: InputOf<Element>): void
  /** Copies all of `source` in, from the index `offset` on. */
  copyFrom(source: ArrayLike<InputOf<Element>> | ReadonlyArrayView<Element>, offset?: number): void
  /** Sets every element to `value`. */
  fill(value: InputOf<Element>): this
}
