import type { AtomicSpec } from '../atomic/layout-types.js'
import { backend, whyNotShared } from '../backend/select.js'
import { isDeferred, toAnyType } from '../layout/kinds/resolve.js'
import { newClaim } from '../lifetime/claim.js'
import { isLease } from '../lifetime/lease.js'
import { isHandle, packData, type Packed } from '../memory/handle.js'
import { HEAP_REVISION, referTo } from '../memory/revival.js'
import { isPlainObject } from '../support/arguments.js'
import { fail } from '../support/errors.js'
import { isData, refuseHiddenHandles } from './hidden-handles.js'
import { type Contents, type Parcel, type ParcelNode, VERSION } from './parcel.js'
import { declarationOf } from './shareable.js'
import { emptyLike, walk } from './walk.js'

/** A class such as `AtomicU32` or `Semaphore`, or the result of `AtomicPtr.of`. */
const standsForLayout = (value: object): boolean =>
  typeof (Object.getOwnPropertyDescriptor(value, '_atomic')?.value as Partial<AtomicSpec> | undefined)?.attach ===
    'function' ||
  (typeof value === 'function' && isDeferred(value))

function checkShareable({ kind, access }: Packed): void {
  if (isLease(access)) {
    access.reach(false, kind)
    const cause = 'it was taken from an Arc or a guard, and could outlive it'
    fail('ERR_NOT_SHAREABLE', `Cannot share this ${kind}: ${cause}. Share the owner instead.`, TypeError)
  }
  // In a host that supplies a critical section, it is the host that shares the ArrayBuffer.
  if (access.region.shared || backend() === 'critical-section') return
  const cause =
    backend() === 'local'
      ? whyNotShared()
      : 'its memory is not shared, so the receiver would get a copy. View a SharedArrayBuffer instead'
  fail('ERR_NOT_SHARED', `Cannot share this ${kind}: ${cause}.`)
}

/** Gives the parcel what it owns: all of it, or after an error nothing. */
function handOver(owners: readonly Packed[]): void {
  const retained = []
  try {
    for (const { retain } of owners) if (retain) retained.push(retain())
  } catch (error) {
    for (const reference of retained) reference.release()
    throw error
  }
  for (const { consume } of owners) consume?.()
}

/**
 * Prepares a value for `postMessage` or `workerData`. Handles may be at any depth in plain objects, arrays, `Map`,
 * `Set` and instances of `shareable` classes; everything else is left to structured cloning. The receiver gets access to the
 * whole arena or slab that a pooled value lies in.
 *
 * The parcel gets a reference of its own for each `Arc`, `Weak` and channel end, and a borrow guard moves into it. Such a parcel must
 * be revived exactly once, or given to `discard`.
 *
 * @throws if a handle's memory is not shared. Nothing has changed then.
 * @example
 * ```ts
 * const hits = new AtomicU32()
 * const { port1 } = new MessageChannel()
 * port1.postMessage(share({ hits }))
 * ```
 */
export function share<T>(value: T): Parcel<T> {
  const found: [node: object, handle: { _pack(): Packed; _title?(): string }][] = []
  const instances = new Map<object, string>()
  const searched = new Set<object>()
  const tree = walk(value, (object, descend, again) => {
    const declaration = declarationOf(object)
    if (declaration) return declaration.reduce(object, descend, again, instances)
    const data = standsForLayout(object) ? toAnyType(object, 'share') : object
    const handle = isData(data) ? { _pack: () => packData(...data._asData()) } : isHandle(object) && object
    if (!handle && !isPlainObject(object) && !emptyLike(object)) refuseHiddenHandles(object, value, searched)
    if (!handle) return undefined
    const node = {}
    found.push([node, handle])
    return node
  })
  // Only now, since the walk runs the user's getters, which could release a handle that was already packed.
  const owners: Packed[] = []
  const nodes = found.map(([node, handle]): ParcelNode => {
    const packed = handle._pack()
    checkShareable(packed)
    const { access, byteOffset, details, heap } = packed
    const kind = ['Heap', 'Arc', 'Weak'].includes(packed.kind) ? packed.kind + HEAP_REVISION : packed.kind
    const owns = !!(packed.retain ?? packed.consume)
    if (owns) owners.push(packed)
    const title = kind === 'View' ? handle._title?.() : undefined
    return Object.assign(node, referTo(access.region), {
      kind,
      title,
      byteOffset,
      details,
      owns,
      heap: heap && referTo(heap),
    })
  })
  const claim = owners.length > 0 ? newClaim() : undefined
  handOver(owners)
  const parcel: Contents = { portableAtomics: VERSION, value: tree, nodes, claim }
  // First, since structured cloning recurses, and there meets the inner ones of a chain before the outer ones.
  return instances.size > 0 ? { instances, ...parcel } : parcel
}
