/** Writing many elements of one layout from an array, a typed array or an array view. */

import type { Access } from '../../memory/access.js'
import type { ElementsClass } from '../../memory/region.js'
import { host } from '../../platform/host.js'
import { elementsOf } from '../../memory/bytes.js'
import type { Layout, Writing } from '../layout.js'
import { f16, ScalarLayout } from '../kinds/scalars.js'
import { View } from '../views/view.js'

export interface Elements extends ArrayLike<unknown>, ArrayBufferView {
  set(source: ArrayLike<unknown>, offset?: number): void
}

/** The typed array whose elements have this layout, if there is one. */
export function elementsClassOf(element: Layout): ElementsClass<Elements> | undefined {
  const Class = element === f16 ? host.Float16Array : element instanceof ScalarLayout ? element.Elements : undefined
  return Class as ElementsClass<Elements> | undefined
}

/** By tag, since a Node `Buffer` or an array of another realm is as good. */
export function isElements(value: unknown, Class: ElementsClass<Elements>): value is Elements {
  return ArrayBuffer.isView(value) && (value as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] === Class.name
}

/** Has the contract of `Layout._write`. */
export function writeElements(
  element: Layout,
  access: Access,
  at: number,
  source: unknown,
  count: number,
  owner: string,
  writing: Writing,
): void {
  const Class = elementsClassOf(element)
  if (Class && isElements(source, Class)) {
    elementsOf(Class, access, at, count, true, owner).set(source)
    return
  }
  const items = (source instanceof View ? Array.from(source as unknown as Iterable<unknown>) : source) as unknown[]
  const numbers = element instanceof ScalarLayout
  for (let index = 0; index < count; index++) {
    const item = items[index]
    const itemAt = at + index * element.byteLength
    if (item === undefined && writing === 'partial') continue
    try {
      element._write(access, itemAt, item, numbers ? owner : `${owner}[${index}]`, writing)
    } catch (error) {
      // Naming the index costs more than writing a number, so it is done only to fail again with a better message.
      if (numbers) element._write(access, itemAt, item, `${owner}[${index}]`, writing)
      throw error
    }
  }
}
