/** Turns whatever may stand as a layout into one. */

import type { AtomicSpec, LayoutLike } from '../atomic/layout-types.js'
import { checkPointee } from '../atomic/pointee.js'
import { type Access, Place } from '../memory/access.js'
import { isHandle } from '../memory/handle.js'
import { U32 } from '../number/generated/integers.js'
import { fail, show } from '../support/errors.js'
import { ANOTHER_COPY, isForeign } from '../support/foreign.js'
import type { Deferred, Description } from './description.js'
import { Layout, type Reading, type Writing } from './layout.js'
import { locate, type Location } from './view.js'

type AtomicLike = LayoutLike & { readonly _atomic: AtomicSpec }

interface Atomic {
  load(): unknown
  store(value: unknown): void
}

export class AtomicLayout extends Layout {
  readonly spec: AtomicSpec
  readonly _get: (access: Access, at: number) => Atomic

  constructor({ _atomic: spec, byteLength, byteAlignment }: AtomicLike) {
    super({ name: spec.name, byteLength, byteAlignment, synchronised: true })
    this.spec = spec
    this._get = (access, at) => spec.attach(new Place(access, at)) as Atomic
  }

  _write(access: Access, at: number, value: unknown, owner: string, writing: Writing): void {
    const { format } = this.spec
    this._get(access, at).store(writing === 'json' ? format.fromJSON(value, owner) : format.hold(value, owner))
  }

  _read(access: Access, at: number, reading: Reading): unknown {
    const value = this._get(access, at).load()
    return reading === 'json' ? this.spec.format.toJSON(value) : value
  }

  override _copy(from: Access, fromAt: number, to: Access, toAt: number): void {
    this._get(to, toAt).store(this._get(from, fromAt).load())
  }

  _describe(): Description {
    const { name, pointee } = this.spec
    return [name, pointee ? checkPointee(pointee) : 0]
  }
}

const atomicLayouts = /* @__PURE__ */ new WeakMap<object, Layout>()

/** `owner` is what needs the layout. */
export function toLayout(like: unknown, owner: string): Layout {
  if (like instanceof Layout) return like as Layout
  const given = Object(like) as Partial<AtomicLike & Deferred & Layout> & { prototype?: unknown }
  if (given._resolve) return toLayout(given._resolve(), owner)
  // A layout proper, an atomic class, or the result of `AtomicPtr.of`.
  if (given._describe || isForeign(given.prototype) || (given._atomic?.pointee && given._atomic.format !== U32)) {
    const advice = 'Build it with this copy, or install only one.'
    fail('ERR_INVALID_LAYOUT', `${owner} was given a layout ${ANOTHER_COPY}. ${advice}`, TypeError)
  }
  if (!given._atomic) {
    const wanted = 'a layout, such as u32, struct({ … }), AtomicU32 or Mutex.of(…)'
    return fail('ERR_INVALID_LAYOUT', `${owner} needs ${wanted}, not ${show(like)}.`, TypeError)
  }
  let layout = atomicLayouts.get(given)
  if (!layout) atomicLayouts.set(given, (layout = new AtomicLayout(given as AtomicLike)))
  return layout
}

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
