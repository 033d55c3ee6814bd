/** Finds what can be recovered in the things that a user passes. Each type says for itself what to give back, in `_recover`. */

import type { LayoutLike } from '../atomic/layout-types.js'
import { Arc } from '../arc/arc.js'
import { Block } from '../arc/block.js'
import { settle } from '../arc/destroy.js'
import { Weak } from '../arc/weak.js'
import { layoutFrom } from '../layout/identity/rebuild.js'
import { AtomicLayout } from '../layout/kinds/atomic.js'
import { ContainerLayout } from '../layout/kinds/container.js'
import type { Layout } from '../layout/layout.js'
import { locate, type Location } from '../layout/views/view.js'
import type { Access } from '../memory/access.js'
import { isHandle, type Unrecorded } from '../memory/handle.js'
import type { Heap } from '../memory/heap/heap.js'
import type { Settle } from '../memory/heap/ledger.js'
import { warn } from '../platform/warn.js'
import { everything } from '../share/everything.js'
import { isData, pathTo, refuseHiddenHandles } from '../share/hidden-handles.js'
import { declarationOf } from '../share/shareable.js'
import { emptyLike, walk } from '../share/walk.js'
import { isPlainObject } from '../support/arguments.js'
import { BoundedCache } from '../support/cache.js'
import { fail } from '../support/errors.js'
import { refuseForeign, wrongClass } from '../support/foreign.js'

/** Returns whether the dead thread held any of it. */
export type Recovery = (deadThread: number) => boolean

/** What a handle says about recovery. One with neither member needs none. */
interface Recovering {
  /** Gives back what a dead thread held, and returns whether it held any. It is safe to repeat, and to run in several threads. */
  _recover?(deadThread: number, settlerOf: (heap: Heap) => Settle): boolean
  readonly _unrecorded?: Unrecorded | undefined
  _title(): string
}

type Path = () => string

/** So that a pool which watches each of its workers is told once. */
const warned = /* @__PURE__ */ new BoundedCache<string, true>(256)

const settlerOf =
  (heap: Heap): Settle =>
  (entry, state, address, layout) =>
    settle(Block.at(heap, layoutFrom(layout, everything()), address), entry, state)

const isReference = (value: object): value is Arc<LayoutLike> | Weak<LayoutLike> =>
  value instanceof Arc || value instanceof Weak

const recover = (handle: Recovering, deadThread: number): boolean => handle._recover?.(deadThread, settlerOf) ?? false

/** A container's data is reached without its lock, which is safe for what synchronises itself. */
const handleAt = (layout: Layout, access: Access, at: number): Recovering | undefined =>
  layout instanceof ContainerLayout || layout instanceof AtomicLayout
    ? (layout._get(access, at) as unknown as Recovering)
    : undefined

/** The parts directly inside a layout, with the first element standing for a whole array. */
function partsOf(layout: Layout): (readonly [step: string, part: Layout, offset: number])[] {
  if (layout._plain || !layout._each) return []
  const [kind, parameters, element] = layout._describe()
  if (kind === 'array' || kind === 'slice') return layout.byteLength === 0 ? [] : [['[0]', element as Layout, 0]]
  const names = kind === 'struct' ? (parameters as { fields: string[] }).fields : undefined
  const parts: [string, Layout, number][] = []
  layout._each((part, offset) => parts.push([names ? `.${names[parts.length] as string}` : '', part, offset]))
  return parts
}

class Search {
  readonly recoveries: Recovery[] = []
  readonly #handles = new Set<Recovering>()

  constructor(readonly owner: string) {}

  /** Anything that `share` takes. */
  addAll(root: object, name: string): void {
    const searched = new Set<object>()
    walk(root, (object, copier) => {
      const declaration = declarationOf(object)
      if (declaration) return declaration.reduce(object, copier)
      if (isHandle(object)) this.#add(object, () => name + (pathTo(root, (value) => value === object) ?? '…'))
      else if (emptyLike(object)) return undefined
      else if (typeof object !== 'function' && !isData(object)) refuseHiddenHandles(object, root, searched)
      return object
    })
  }

  #add(handle: Recovering, path: Path): void {
    const location = locate(handle)
    if (location) this.#addValue(location, path)
    else if (isReference(handle)) this.#addReference(handle, path)
    else if ('_layout' in handle && !handle._recover) refuseForeign(this.owner, handle)
    else this.#addHandle(handle, path)
  }

  #addHandle(handle: Recovering, path: Path): void {
    if (this.#handles.has(handle) || !this.#needsRecovery(handle, path)) return
    this.#handles.add(handle)
    this.recoveries.push((deadThread) => recover(handle, deadThread))
  }

  #addReference(reference: Arc<LayoutLike> | Weak<LayoutLike>, path: Path): void {
    const block = reference._block()
    if (!block) return
    const { heap, layout, address } = block
    if (heap._unrecorded) this.#warn(`${path()} is in a heap that does not record its holders`)
    else this.#addHandle(heap, path)
    if (reference instanceof Weak) return
    this.#addValue({ layout, access: reference._open(), byteOffset: address }, () => `${path()}.value`)
  }

  /** Handles on its parts are made only for a recovery, since an array may have millions. */
  #addValue({ layout, access, byteOffset }: Location, path: Path): void {
    const wanted = new Set<Layout>()
    const inspect = (part: Layout, at: number, steps: string): boolean => {
      const handle = handleAt(part, access, at)
      if (handle && this.#needsRecovery(handle, () => path() + steps)) wanted.add(part)
      for (const [step, inner, offset] of partsOf(part)) if (inspect(inner, at + offset, steps + step)) wanted.add(part)
      return wanted.has(part)
    }
    if (!inspect(layout, byteOffset, '')) return
    this.recoveries.push((deadThread) => {
      let held = false
      const visit = (part: Layout, at: number): void => {
        const handle = handleAt(part, access, at)
        if (handle && recover(handle, deadThread)) held = true
        part._each?.((inner, offset) => wanted.has(inner) && visit(inner, at + offset))
      }
      visit(layout, byteOffset)
      return held
    })
  }

  #needsRecovery(handle: Recovering, path: Path): boolean {
    const { _unrecorded: unrecorded } = handle
    if (unrecorded === 'by nature') this.#warn(`${path()} is a ${handle._title()}, which cannot record its holders`)
    if (unrecorded === 'by choice') {
      const cause = `${this.owner} cannot recover ${path()}: this ${handle._title()} does not record its holders`
      fail('ERR_INVALID_TYPE', `${cause}. Make it with { recoverable: true }, or leave it out.`, TypeError)
    }
    return !!handle._recover
  }

  #warn(cause: string): void {
    const message = `${this.owner}: ${cause}. What a dead thread had of it is lost. Leave it out to accept that.`
    if (warned.has(message)) return
    warned.set(message, true)
    warn(message)
  }
}

/** A handle that is passed by itself, and has nothing to do with recovery, is taken for a mistake. */
function checkThing(thing: unknown, owner: string): object {
  const object = Object(thing) as object
  const isValue = isReference(object) || !!locate(object)
  const holdsOthers = isHandle(object) ? isValue : object === thing && !!(emptyLike(object) ?? declarationOf(object))
  const wanted = 'a lock, a cell, a channel end, a heap, a 128-bit atomic, a collection, or something that holds those'
  if (!holdsOthers && !('_recover' in object)) wrongClass(owner, wanted, thing)
  if (isPlainObject(thing) && 'portableAtomics' in thing) {
    fail('ERR_INVALID_TYPE', `${owner} was given a parcel. Pass the value that you gave to share.`, TypeError)
  }
  return object
}

/** @throws for what cannot be recovered, with its path. */
export function recoveriesOf(things: readonly unknown[], owner: string): Recovery[] {
  const search = new Search(owner)
  for (const [index, thing] of things.entries()) {
    search.addAll(checkThing(thing, owner), things.length === 1 ? 'value' : `things[${index}]`)
  }
  return search.recoveries
}
