/** Turns whatever may stand as a layout into one. */

import type { AtomicSpec, LayoutLike } from '../../atomic/layout-types.js'
import { isHandle } from '../../memory/handle.js'
import { U32 } from '../../number/generated/integers.js'
import { cached } from '../../support/cache.js'
import { fail, show } from '../../support/errors.js'
import { ANOTHER_COPY, isForeign } from '../../support/foreign.js'
import { type Deferred, Layout, refuseVariable } from '../layout.js'
import { locate, type Location } from '../views/view.js'
import { AtomicArrayLayout } from './atomic-array.js'
import { AtomicLayout, type AtomicLike } from './atomic.js'

const atomicLayouts = /* @__PURE__ */ new WeakMap<object, Layout>()

/** A layout, a message type or a slice. `owner` is what needs it. */
export function toAnyType(like: unknown, owner: string): Layout {
  if (like instanceof Layout) return like as Layout
  const given = Object(like) as Partial<AtomicLike & Deferred & Layout> & { prototype?: unknown }
  if (given._resolve) return toAnyType(given._resolve(), owner)
  // A layout proper, an atomic class, or the result of `AtomicPtr.of`.
  if (given._describe || isForeign(given.prototype) || (given._atomic?.pointee && given._atomic.format !== U32)) {
    const advice = 'Build it with this copy, or install only one.'
    fail('ERR_INVALID_LAYOUT', `${owner} was given a layout ${ANOTHER_COPY}. ${advice}`, TypeError)
  }
  if (!given._atomic) {
    const wanted = 'a layout, such as u32, struct({ … }), AtomicU32 or Mutex.of(…)'
    return fail('ERR_INVALID_LAYOUT', `${owner} needs ${wanted}, not ${show(like)}.`, TypeError)
  }
  const Class = given._atomic.length === undefined ? AtomicLayout : AtomicArrayLayout
  return cached(atomicLayouts, given, () => new Class(given as AtomicLike))
}

/** A layout or a message type. */
export function toType(like: unknown, owner: string): Layout {
  const type = toAnyType(like, owner)
  if (type._sized)
    fail(
      'ERR_INVALID_LAYOUT',
      `${owner} cannot hold a ${type._stage ? 'frozen value' : 'slice'} itself. Use Arc.of(${type._stage ? 'frozen()' : 'slice(…)'}).`,
      TypeError,
    )
  return type
}

/** What an `Arc` can hold: a layout or a slice. */
export function toPointee(like: unknown, owner: string): Layout {
  const type = toAnyType(like, owner)
  return type._variable ? refuseVariable(type, owner) : type
}

export const toLayout = (like: unknown, owner: string): Layout => toPointee(toType(like, owner), owner)

export const isDeferred = (like: unknown): like is Deferred => '_resolve' in Object(like)

/** For a part that may be `lazy`, and so not known yet. */
export const toPart = (like: unknown, owner: string): Layout | Deferred =>
  isDeferred(like) ? like : toType(like, owner)

/** For what holds its contents as mere bytes. */
export function toPlainLayout(like: unknown, owner: string): Layout {
  const layout = toLayout(like, owner)
  if (!layout._plain || layout._owning) {
    const cause = `${owner} needs a plain layout, and ${layout._name} has atomics, locks, references or a destructor`
    fail('ERR_INVALID_LAYOUT', `${cause}. Use plain fields such as u32.`, TypeError)
  }
  return layout
}

/** Where a view or an atomic is, and its layout. */
export function locateAny(value: unknown): Location | undefined {
  if (typeof value !== 'object' || value === null || !isHandle(value)) return undefined
  const Class = value.constructor as { _atomic?: AtomicSpec; of?(pointee: unknown): LayoutLike }
  if (!Class._atomic) return locate(value)
  const { access, byteOffset } = value._pack()
  return { access, byteOffset, layout: toLayout(Class.of?.((value as { pointee?: unknown }).pointee) ?? Class, '') }
}
