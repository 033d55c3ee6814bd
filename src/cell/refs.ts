/** The two guards of an `AtomicRefCell`. */

import type { Box } from '../layout/views/box.js'
import { Borrow } from './borrow.js'
import { tooManyBorrows } from './borrow-errors.js'
import { type Kind, READER, WRITER } from './borrow-state.js'

/** What a guard on this part gives as its value: the scalar in a `Box`, or else the view itself. */
export type Unboxed<Part> = Part extends Box<infer Value, never> ? Value : Part

/** A shared borrow. Each method that narrows it consumes it, unless the function throws. `share` moves it. */
export class AtomicRef<View> extends Borrow {
  /** The data: a read-only view, or for a scalar the value itself. */
  get value(): View {
    return this._getValue() as View
  }

  /** @internal */
  set value(value: View) {
    this._setValue(value)
  }

  /** Another guard on the same data. */
  clone(): AtomicRef<View> {
    this._check()
    if (!this._state.duplicate(READER)) tooManyBorrows()
    return this._successor({ byteOffset: this._at, layout: this._layout })
  }

  /** A guard on the part that `fn` returns: a field, an element or a slice. */
  map<Part extends object>(fn: (value: View) => Part): AtomicRef<Unboxed<Part>> {
    return this._map(fn, 'map')
  }

  /** Like `map`, but if `fn` returns `undefined`, releases the borrow and returns that. */
  filterMap<Part extends object>(fn: (value: View) => Part | undefined): AtomicRef<Unboxed<Part>> | undefined {
    return this._map(fn, 'filterMap')
  }

  /** A guard on each of two parts, which may overlap. The cell stays borrowed until both are released. */
  mapSplit<A extends object, B extends object>(
    fn: (value: View) => readonly [A, B],
  ): [AtomicRef<Unboxed<A>>, AtomicRef<Unboxed<B>>] {
    return this._split(fn, 'mapSplit')
  }

  /** Like `mapSplit`, but at the limit of guards returns `undefined` and leaves this one as it is. */
  tryMapSplit<A extends object, B extends object>(
    fn: (value: View) => readonly [A, B],
  ): [AtomicRef<Unboxed<A>>, AtomicRef<Unboxed<B>>] | undefined {
    return this._split(fn, 'tryMapSplit')
  }

  /** @internal */
  _kind(): Kind {
    return READER
  }

  /** @internal */
  _readOnly(): string {
    return 'It is borrowed immutably: use borrowMut().'
  }

  /** @internal */
  _title(): string {
    return 'AtomicRef'
  }
}

/** An exclusive borrow. Each method that narrows it consumes it, unless the function throws. `share` moves it. */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- the setter uses it
export class AtomicRefMut<View, Input = View> extends Borrow {
  /** The data: a view, or for a scalar the value itself. Assigning replaces all of it. */
  get value(): View {
    return this._getValue() as View
  }

  set value(value: View | Input) {
    this._setValue(value)
  }

  /** A guard on the part that `fn` returns: a field, an element or a slice. */
  map<Part extends object>(fn: (value: View) => Part): AtomicRefMut<Unboxed<Part>> {
    return this._map(fn, 'map')
  }

  /** Like `map`, but if `fn` returns `undefined`, releases the borrow and returns that. */
  filterMap<Part extends object>(fn: (value: View) => Part | undefined): AtomicRefMut<Unboxed<Part>> | undefined {
    return this._map(fn, 'filterMap')
  }

  /**
   * A guard on each of two parts. The cell stays borrowed until both are released.
   * @throws if the parts overlap or lie outside this borrow, or at the limit of guards. This guard then stays valid.
   */
  mapSplit<A extends object, B extends object>(
    fn: (value: View) => readonly [A, B],
  ): [AtomicRefMut<Unboxed<A>>, AtomicRefMut<Unboxed<B>>] {
    return this._split(fn, 'mapSplit')
  }

  /** Like `mapSplit`, but at the limit of guards returns `undefined` and leaves this one as it is. */
  tryMapSplit<A extends object, B extends object>(
    fn: (value: View) => readonly [A, B],
  ): [AtomicRefMut<Unboxed<A>>, AtomicRefMut<Unboxed<B>>] | undefined {
    return this._split(fn, 'tryMapSplit')
  }

  /** @internal */
  _kind(): Kind {
    return WRITER
  }

  /** @internal */
  _readOnly(): undefined {
    return undefined
  }

  /** @internal */
  _title(): string {
    return 'AtomicRefMut'
  }
}
