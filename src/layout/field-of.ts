import type { LayoutLike } from '../atomic/layout-types.js'
import { wrongType } from '../support/errors.js'
import { AnyArrayView, type ArrayView, type ReadonlyArrayView } from './array-view.js'
import type { Box } from './box.js'
import { StructLayout } from './struct.js'
import type { HandleOf, ReadonlyViewOf } from './types.js'
import { locate } from './view.js'

/** A view as it is, and a scalar in a `Box`. */
export type Boxed<T> = [T] extends [object] ? T : Box<T>

/**
 * One field or element as a view of its own. For a scalar that is a `Box`, where the property would give a mere value.
 *
 * @example
 * ```ts
 * const id = guard.map((particle) => fieldOf(particle, 'id'))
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
  if (view instanceof AnyArrayView) return view._element()._attach(view._access, view._offsetOf(key as number))
  const found = locate(view)
  if (!(found?.layout instanceof StructLayout)) wrongType('fieldOf', 'a view of a struct or an array', view)
  const { layout, offset } = found.layout._field(key as string)
  return layout._attach(found.access, found.byteOffset + offset)
}
