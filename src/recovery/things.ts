/** Finds what can be recovered in the things that a user passes, and says what cannot. */

import { Arc } from '../arc/arc.js'
import { Weak } from '../arc/weak.js'
import type { LayoutLike } from '../atomic/layout-types.js'
import { locate, type Location } from '../layout/views/view.js'
import { isHandle } from '../memory/handle.js'
import { Heap } from '../memory/heap/heap.js'
import { warn } from '../platform/warn.js'
import { isData, pathTo, refuseHiddenHandles } from '../share/hidden-handles.js'
import { revive } from '../share/revive.js'
import { share } from '../share/share.js'
import { declarationOf, packers } from '../share/shareable.js'
import { emptyLike, filling, walk } from '../share/walk.js'
import { isPlainObject } from '../support/arguments.js'
import { BoundedCache } from '../support/cache.js'
import { fail } from '../support/errors.js'
import { isForeign, refuseForeign, wrongClass } from '../support/foreign.js'
import { recoverHandle, unlockValues } from './recovering.js'
import type { Recovering, Recovery } from './types.js'
import { recoveryOfValue } from './values.js'

type Path = () => string

/** So that a pool which watches each of its workers is told once. */
const warned = /* @__PURE__ */ new BoundedCache<string, true>(256)

/** Another copy's heap, lock or struct has layouts that this copy cannot read, so it is converted where that is possible. */
function inOwnCopy(handle: Recovering): Recovering {
  // An `Arc`'s conversion would take a count.
  if (!isForeign(handle) || !('_ledger' in handle || '_layout' in handle) || 'release' in handle) return handle
  try {
    return revive(share(handle))
  } catch {
    return handle
  }
}

const needsOwnCopy = (handle: Recovering): boolean =>
  '_ledger' in handle ? !(handle instanceof Heap) : '_layout' in handle && !handle._recover

const packerOf = (object: object): ((instance: never) => unknown) | undefined =>
  packers().get(Object.getPrototypeOf(object) as object)

const isParcel = (value: object): boolean => isPlainObject(value) && 'portableAtomics' in value

const isReference = (value: object): value is Arc<LayoutLike> | Weak<LayoutLike> =>
  value instanceof Arc || value instanceof Weak

class Search {
  readonly locks: Recovery[] = []
  /** What may run destructors. It comes last, since a destructor may need a lock that the dead thread held. */
  readonly owners: Recovery[] = []
  readonly #handles = new Set<Recovering>()
  /** Each cause is named with its first path alone, since finding a path takes a search of all the things. */
  readonly #causes = new Set<string>()

  constructor(readonly owner: string) {}

  /** Anything that `share` takes. */
  addAll(root: object, name: string): void {
    const searched = new Set<object>()
    walk(root, (object, descend, again) => {
      const declaration = declarationOf(object)
      if (declaration) return declaration.reduce(object, descend, again)
      // Another copy of the package may have declared its class.
      const pack = packerOf(object)
      if (pack && !again) return descend(filling([pack(object as never)], []))
      const path = (): string => name + (pathTo(root, (value) => value === object) ?? '…')
      if (isHandle(object)) this.#add(inOwnCopy(object), path)
      else if (isParcel(object)) this.#warn(path, 'is a parcel, which is not searched')
      else if (emptyLike(object)) return undefined
      else if (typeof object !== 'function' && !isData(object)) refuseHiddenHandles(object, root, searched)
      return object
    })
  }

  #add(handle: Recovering, path: Path): void {
    const location = locate(handle)
    if (location) this.#addValue(() => location, path)
    else if (isReference(handle)) this.#addReference(handle, path)
    else if (needsOwnCopy(handle)) refuseForeign(this.owner, handle)
    else this.#addHandle(handle, path)
  }

  #addHandle(handle: Recovering, path: Path): void {
    if (this.#handles.has(handle) || !this.#needsRecovery(handle, path)) return
    this.#handles.add(handle)
    const heap = handle._heap && inOwnCopy(handle._heap)
    const list = heap || handle instanceof Heap ? this.owners : this.locks
    list.push((deadThread) => recoverHandle(handle, deadThread))
    if (handle instanceof Heap) this.#addLocksIn(handle)
    if (heap instanceof Heap && !heap._unrecorded) this.#addHandle(heap, path)
  }

  #addLocksIn(heap: Heap): void {
    this.locks.push((deadThread) => {
      unlockValues(heap, deadThread)
      // The heap counts once, among the owners.
      return false
    })
  }

  #addReference(reference: Arc<LayoutLike> | Weak<LayoutLike>, path: Path): void {
    const block = reference._block()
    if (!block) return
    const { heap, layout } = block
    if (heap._unrecorded) this.#warn(path, 'is in a heap that does not record its holders')
    else this.#addHandle(heap, path)
    if (reference instanceof Weak) return
    const where = (): Location => ({ layout, access: reference._open(), byteOffset: reference._at })
    this.#addValue(where, () => `${path()}.value`)
  }

  #addValue(where: () => Location, path: Path): void {
    const recovery = recoveryOfValue(where, {
      needsRecovery: (handle, steps, enclosed) => this.#needsRecovery(handle, () => path() + steps, enclosed),
      cannotFollow: (steps) => this.#warn(() => path() + steps, 'may change, so what it refers to is not searched'),
    })
    if (recovery) this.locks.push(recovery)
  }

  /** What is `enclosed` in another thing cannot be left out by the caller, and so is not refused. */
  #needsRecovery(handle: Recovering, path: Path, enclosed = false): boolean {
    const { _unrecorded: unrecorded } = handle
    if (unrecorded === 'by choice' && !enclosed) {
      const cause = `${this.owner} cannot recover ${path()}: this ${handle._title()} does not record its holders`
      fail('ERR_INVALID_TYPE', `${cause}. Make it with { recoverable: true }, or leave it out.`, TypeError)
    }
    if (unrecorded) this.#warn(path, `(${handle._title()}) does not record its holders`)
    return !!handle._recover
  }

  #warn(path: Path, cause: string): void {
    if (this.#causes.has(cause)) return
    this.#causes.add(cause)
    const message = `${this.owner}: ${path()} ${cause}. What a dead thread had of it is lost.`
    if (warned.has(message)) return
    warned.set(message, true)
    warn(message)
  }
}

/** A handle that is passed by itself, and has nothing to do with recovery, is taken for a mistake. */
function checkThing(thing: unknown, owner: string): object {
  const object = Object(thing) as object
  const isValue = isReference(object) || !!locate(isHandle(object) ? inOwnCopy(object) : object)
  const holdsOthers = isHandle(object)
    ? isValue
    : object === thing && !!(emptyLike(object) ?? declarationOf(object) ?? packerOf(object))
  const wanted = 'a lock, a cell, a channel end, a heap, a 128-bit atomic, a collection, or something that holds those'
  if (!holdsOthers && !('_recover' in object)) wrongClass(owner, wanted, thing)
  if (isParcel(object)) {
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
  return [...search.locks, ...search.owners]
}
