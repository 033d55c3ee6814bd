import type { Releasable } from '../lifetime/releasable.js'
import { remember } from '../memory/identity.js'
import { forEachSurely } from '../support/cleanup.js'
import { fail, show } from '../support/errors.js'
import { isTaken, take } from './claim.js'
import {
  damaged,
  HEAP_REVISION,
  incompatible,
  openParcel,
  type Parcel,
  type ParcelNode,
  regionFrom,
  usesHeap,
} from './parcel.js'
import { reviverOf } from './revivers.js'
import { walk } from './walk.js'

/** `_arrive` notes that it is this thread's from now on, for recovery. */
type Owner = Releasable & { _arrive?(): void }

/** Changes nothing in shared memory, so a handle that is not wanted after all can simply be forgotten. */
function attach(node: ParcelNode): object {
  const { kind, byteOffset, details } = node
  const name = typeof kind === 'string' ? kind.replace(HEAP_REVISION, '') : ''
  const reviver = reviverOf(name) ?? incompatible(`holds a ${show(kind)}, which this thread does not know`)
  if (usesHeap(name, node.heap) && name === kind) incompatible('holds a heap of an earlier release')
  // A reviver that takes a third parameter needs it.
  if (reviver.length > 2 && details == null) damaged('a handle has lost its details')
  const region = regionFrom(node)
  const heap = node.heap && regionFrom(node.heap)
  const handle = reviver(region, byteOffset, details as never, heap)
  remember(region)
  if (heap) remember(heap)
  return handle
}

function used(): never {
  return fail(
    'ERR_PARCEL_USED',
    'This parcel owns what it holds, and was already revived or discarded. Call share() once for each receiver.',
  )
}

/**
 * Turns a parcel back into the value that was given to `share`. Its handles work on the same memory as the sender's.
 *
 * @throws if the argument is no parcel, comes from an incompatible version, or owns something and was revived before.
 * After any other error, the parcel still owns what it did.
 * @example
 * ```ts
 * const message: unknown = structuredClone(share({ hits: new AtomicU32(7) }))
 * // In the thread that receives it:
 * const { hits } = revive(message as Parcel<{ hits: AtomicU32 }>)
 * hits.load() // 7
 * ```
 */
export function revive<T>(parcel: Parcel<T>): T {
  const { value, nodes, claim } = openParcel(parcel)
  if (claim && isTaken(claim)) used()
  const listed = new Set<object>(nodes)
  const owners: Owner[] = []
  const revived = walk(value, (object) => {
    const handle = listed.has(object) ? attach(object as ParcelNode) : undefined
    if (handle && (object as ParcelNode).owns) owners.push(handle as Owner)
    return handle
  })
  if (claim && !take(claim)) used()
  for (const owner of owners) owner._arrive?.()
  return revived as T
}

/**
 * Releases what a parcel owns, for one that will not be revived. Returns false, and does nothing, if it owns nothing or
 * was already revived or discarded.
 */
export function discard(parcel: Parcel<unknown>): boolean {
  const { nodes, claim } = openParcel(parcel)
  if (!claim || isTaken(claim)) return false
  const owned = nodes.filter(({ owns }) => owns).map(attach) as Owner[]
  if (!take(claim)) return false
  for (const owner of owned) owner._arrive?.()
  forEachSurely(owned, (handle) => handle.release())
  return true
}
