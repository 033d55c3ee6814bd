import type { LayoutLike } from '../atomic/layout-types.js'
import type { Access } from '../memory/access.js'
import { wrongClass } from '../support/foreign.js'
import { StructLayout } from './kinds/struct.js'
import type { Layout } from './layout.js'
import type { ArrayView, HandleOf, ReadonlyArrayView, ReadonlyViewOf } from './types.js'
import { AnyArrayView } from './views/array-view.js'
import { Box } from './views/box.js'
import { checkLive, locate } from './views/view.js'

/** A view as it is, and a scalar in a `Box`. */
export type Boxed<T> = [T] extends [object] ? T : Box<T>

function attach(layout: Layout, access: Access, at: number, owner: string): unknown {
  checkLive(access)
  return layout._scalar ? new Box(layout, access, at, owner) : layout._get(access, at, owner)
}

/**
 * One field or element as a view of its own. For a scalar that is a `Box`, where the property would give a mere value.
 *
 * @example
 * ```ts
 * const cell = new AtomicRefCell(struct({ id: u32, mass: f32 }), { id: 7 })
 * using id = cell.borrow().map((particle) => fieldOf(particle, 'id'))
 * id.value // 7
 * ```
 */
export function fieldOf<Element extends LayoutLike>(view: ArrayView<Element>, index: number): HandleOf<Element>
/** One element of a read-only array. */
export function fieldOf<Element extends LayoutLike>(
  view: ReadonlyArrayView<Element>,
  index: number,
): Boxed<ReadonlyViewOf<Element>>
/** One field of a struct. */
export function fieldOf<View extends object, Name extends keyof View & string>(
  view: View,
  name: Name,
): Boxed<View[Name]>
export function fieldOf(view: unknown, key: string | number): unknown {
  if (view instanceof AnyArrayView) {
    return attach(view._element(), view._access, view._offsetOf(key as number), `${view._owner}[${key}]`)
  }
  const found = locate(view)
  if (!(found?.layout instanceof StructLayout)) wrongClass('fieldOf', 'a view of a struct or an array', view)
  const { layout, offset } = found.layout._field(key as string)
  return attach(layout, found.access, found.byteOffset + offset, `${found.layout._name}.${key}`)
}
