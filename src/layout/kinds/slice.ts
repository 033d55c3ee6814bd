/** An array whose length is chosen when its `Arc` is made, and kept in front of that `Arc`'s counts. */

import type { LayoutLike } from '../../atomic/layout-types.js'
import { BoundedCache, cached } from '../../support/cache.js'
import { fail } from '../../support/errors.js'
import type { Description, Layout } from '../layout.js'
import type { SliceTypes } from '../types.js'
import { ArrayLayout } from './array.js'
import { toLayout } from './resolve.js'

/** A slice whose length is known. It passes for the slice in descriptions, so that any length fits a field. */
class SizedSlice extends ArrayLayout {
  override readonly _length = this.length

  constructor(element: Layout, length: number) {
    super(element, length, `slice<${element._name}>`)
  }

  override _sized(length: number): Layout {
    return length === this.length ? this : new SizedSlice(this.element, length)
  }

  override _describe(): Description {
    return ['slice', 0, this.element]
  }
}

class Slice extends SizedSlice {
  readonly #byLength = new BoundedCache<number, Layout>(256)

  override _sized(length: number): Layout {
    return cached(this.#byLength, length, () => new SizedSlice(this.element, length))
  }

  override _allocate(): never {
    return fail('ERR_INVALID_LAYOUT', 'Only an Arc can hold a slice. Use new Arc(slice(element), length).', TypeError)
  }

  override view(): never {
    return this._allocate()
  }
}

/**
 * An `Arc`'s array whose length is chosen at run time. `Arc.of(slice(element))` holds one of any length.
 *
 * @example
 * ```ts
 * using samples = new Arc(slice(f32), 480)
 * samples.value.length // 480
 * ```
 */
export function slice<Element extends LayoutLike>(element: Element): LayoutLike<SliceTypes<Element>> {
  return new Slice(toLayout(element, 'slice'), 0) as never
}
