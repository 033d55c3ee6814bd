import type { LayoutLike } from '../../atomic/layout-types.js'
import type { Access } from '../../memory/access.js'
import { checkInteger } from '../../support/arguments.js'
import { cached } from '../../support/cache.js'
import { outOfRange } from '../../support/errors.js'
import { type Description, type Layout, MOST_BYTES, type Reading, type Writing } from '../layout.js'
import type { ArrayTypes } from '../types.js'
import { lengthOf, writeElements } from '../values/elements.js'
import { type ArrayViewClass, makeArrayViewClass } from '../views/array-view.js'
import { BaseLayout } from './base.js'
import { toLayout } from './resolve.js'
import { u8 } from './scalars.js'

const viewClasses = /* @__PURE__ */ new WeakMap<Layout, ArrayViewClass>()

class ArrayLayout extends BaseLayout {
  readonly _get: Layout['_get']

  constructor(
    readonly element: Layout,
    readonly length: number,
  ) {
    const { _name: name, byteLength, byteAlignment } = element
    super({ name: `${name}[${length}]`, byteLength: byteLength * length, byteAlignment, parts: [element] })
    // One class for all lengths, since a slice has any.
    const Class = cached(viewClasses, element, () =>
      makeArrayViewClass(element, (count) => new ArrayLayout(element, count)),
    )
    this._get = (access, at, owner) => new Class(access, at, length, owner)
  }

  _write(access: Access, at: number, value: unknown, owner: string, writing: Writing): void {
    const given = lengthOf(value, owner)
    if (given > this.length || (given < this.length && writing === 'whole')) {
      outOfRange(`${owner} has ${this.length} elements, and was given ${given}.`)
    }
    writeElements(this.element, access, at, value, given, owner, writing)
  }

  _read(access: Access, at: number, reading: Reading): unknown[] {
    const { element, length } = this
    const values = new Array<unknown>(length)
    for (let index = 0; index < length; index++)
      values[index] = element._read(access, at + index * element.byteLength, reading)
    return values
  }

  override _each(visit: (part: Layout, offset: number) => void): void {
    for (let offset = 0; offset < this.byteLength; offset += this.element.byteLength) visit(this.element, offset)
  }

  _describe(): Description {
    return ['array', this.length, this.element]
  }
}

/** `length` values of one layout, side by side. A view of it is made in constant time. */
export function array<Element extends LayoutLike>(element: Element, length: number): Layout<ArrayTypes<Element>> {
  const layout = toLayout(element, 'array')
  return new ArrayLayout(layout, checkInteger(length, 0, MOST_BYTES, 'array', 'a length', 'ERR_LAYOUT_LIMIT')) as never
}

/** Raw bytes: the same as `array(u8, byteLength)`. */
export function bytes(byteLength: number): Layout<ArrayTypes<typeof u8>> {
  return array(u8, byteLength)
}
