/** The three ways to make a cell: always shared, shared where possible, and never shared. */

import { RadonBigint } from '../atomic/generated/bigint-field.js'
import { RadonBool } from '../atomic/generated/bool-field.js'
import { atomicClasses } from '../atomic/generated/index.js'
import { RadonNumber } from '../atomic/generated/number-field.js'
import { RadonPtr } from '../atomic/generated/ptr-field.js'
import type { AtomicSpec, LayoutLike, LayoutTypes } from '../atomic/layout-types.js'
import { checkPointee } from '../atomic/pointee.js'
import { BoolPort } from '../backend/bool-port.js'
import { BigintFieldPort, NumberFieldPort } from '../backend/field-port.js'
import { backend, whyNotShared } from '../backend/select.js'
import { AtomicLayout } from '../layout/kinds/atomic.js'
import { toLayout } from '../layout/kinds/resolve.js'
import { ScalarLayout } from '../layout/kinds/scalars.js'
import { unpadded } from '../layout/layout.js'
import type { InitOf, ValueOf, ViewOf } from '../layout/types.js'
import { BOOL } from '../number/bool.js'
import { U8 } from '../number/generated/integers.js'
import type { IntegerFormat } from '../number/integer.js'
import { fail } from '../support/errors.js'
import type { RadiumInteger, RadiumLogic, RadiumPointer } from './interfaces.js'

/** The interface of a cell for a layout. */
export type RadiumOf<L extends LayoutLike> =
  ViewOf<L> extends RadiumPointer
    ? RadiumPointer
    : ValueOf<L> extends number | bigint
      ? RadiumInteger<ValueOf<L>>
      : RadiumLogic<ValueOf<L>>

/** Makes cells of one kind. */
export interface RadiumFactory {
  /** A cell for `bool`, an integer layout such as `u32`, or `AtomicPtr.of(pointee)`. It starts at zero by default. */
  of<L extends LayoutLike<LayoutTypes & { value: boolean | number | bigint }>>(
    layout: L,
    value?: InitOf<L>,
  ): RadiumOf<L>
}

function atomicLayoutFor(like: unknown, owner: string): AtomicLayout {
  // Every shared cell has a cache line of its own anyway.
  const layout = unpadded(toLayout(like, owner))
  const format =
    layout instanceof ScalarLayout
      ? layout.format
      : layout instanceof AtomicLayout && layout.spec.length === undefined && layout.spec.format
  if (!format || (format !== BOOL && !('ones' in format))) {
    fail('ERR_INVALID_LAYOUT', `${owner} needs bool, an integer or a pointer, not ${layout._name}.`, TypeError)
  }
  if (layout instanceof AtomicLayout) return layout
  // By name, since `isize` has the format of `i32`.
  const name = `atomic${layout._name}`
  return atomicLayoutFor(
    Object.values(atomicClasses()).find((Class) => Class._atomic.name.toLowerCase() === name),
    owner,
  )
}

function makeRadon({ name: atomicName, format, pointee }: AtomicSpec, given: unknown): unknown {
  const name = atomicName.replace('Atomic', 'Radon')
  const value = given === undefined ? format.zero : format.hold(given, name)
  if (typeof value === 'boolean')
    return new RadonBool(name, BOOL, new BoolPort(new NumberFieldPort(U8, BOOL.encode(value))))
  if (typeof value === 'bigint') {
    const wide = format as IntegerFormat<bigint, string>
    return new RadonBigint(name, wide, new BigintFieldPort(wide, value))
  }
  const narrow = format as IntegerFormat<number, number>
  const port = new NumberFieldPort(narrow, value as number)
  return pointee ? new RadonPtr(name, narrow, port, checkPointee(pointee)) : new RadonNumber(name, narrow, port)
}

/** Cells that threads can share. `of` throws in a host without shared memory. They are the atomic classes. */
export const Atom: RadiumFactory = {
  of(layout, value) {
    const atomic = atomicLayoutFor(layout, 'Atom.of')
    if (backend() === 'local')
      fail('ERR_NOT_SHARED', `Atom.of needs shared memory, but ${whyNotShared()}. Or use Isotope.of.`)
    return atomic.create(value) as never
  },
}

/** Cells that are shared where the host can share memory, and work in one thread where it cannot. */
export const Isotope: RadiumFactory = {
  of: (layout, value) => atomicLayoutFor(layout, 'Isotope.of').create(value) as never,
}

/** Cells on an ordinary field: as fast as one, and never shared. */
export const Radon: RadiumFactory = {
  of: (layout, value) => makeRadon(atomicLayoutFor(layout, 'Radon.of').spec, value) as never,
}
