/**
 * The parcel format. `value` is the shared tree with a node in place of each handle. Structured cloning keeps the
 * identity of objects within a message, so being listed in `nodes` marks a node, and user data needs no escaping.
 */

import { idOf, regionById, remember } from '../memory/identity.js'
import { adoptArena } from '../memory/pool/arena.js'
import { isMemory, type Memory, type Region } from '../memory/region.js'
import { fail, show } from '../support/errors.js'

declare const contents: unique symbol

/** Structured-cloneable data that `revive` turns back into a `T`. Its properties are not for use. */
export interface Parcel<T> {
  /** The version of the format. */
  readonly portableAtomics: number
  /** Carries the type; never present. */
  readonly [contents]?: T
}

/** Changes when a parcel, or the protocol on the memory that it points to, would be misread by an earlier release. */
export const VERSION = 1

export interface MemoryReference {
  readonly id: string
  readonly memory: Memory
  readonly arena?: boolean
}

export function referTo(region: Region): MemoryReference {
  remember(region)
  return { id: idOf(region), memory: region.memory, arena: region.arena }
}

export function regionFrom({ id, memory, arena }: MemoryReference): Region {
  const region = regionById(id, memory)
  if (arena) adoptArena(region)
  return region
}

/** Ends the kind of each handle that uses a heap, so that a release whose allocator differs refuses just those. */
export const HEAP_REVISION = '/2'

export const usesHeap = (kind: string, heap: unknown): boolean => !!heap || ['Heap', 'Arc', 'Weak'].includes(kind)

export interface ParcelNode extends MemoryReference {
  readonly kind: string
  readonly byteOffset: number
  readonly details: unknown
  /** Whether the parcel holds a count or a borrow for this handle. */
  readonly owns: boolean
  readonly heap: MemoryReference | undefined
}

export interface Contents {
  readonly portableAtomics: number
  readonly value: unknown
  readonly nodes: readonly ParcelNode[]
  /** Present if any node owns something. */
  readonly claim: (MemoryReference & { readonly byteOffset: number }) | undefined
}

export function damaged(cause: string): never {
  const advice = 'Pass the result of share(), unchanged, by postMessage or workerData. It does not survive JSON.'
  return fail('ERR_INVALID_PARCEL', `This is not a parcel: ${cause}. ${advice}`, TypeError)
}

export function incompatible(what: string): never {
  return fail('ERR_PARCEL_VERSION', `This parcel ${what}. Use the same version of portable-atomics in every thread.`)
}

export function checkReference(reference: Partial<MemoryReference> | null | undefined): void {
  if (typeof reference?.id !== 'string' || !isMemory(reference.memory)) damaged('a handle has lost its memory')
}

export function openParcel(parcel: unknown): Contents {
  const { portableAtomics: version, nodes, claim } = (parcel ?? {}) as Partial<Contents>
  if (version === undefined) damaged(`it is ${show(parcel)} without a version`)
  if (version !== VERSION) incompatible(`has format version ${show(version)}, and this thread reads version ${VERSION}`)
  if (!Array.isArray(nodes)) damaged('its list of handles is missing')
  for (const node of nodes as (Partial<ParcelNode> | null)[]) {
    checkReference(node)
    if (node?.heap) checkReference(node.heap)
    if (node?.owns) checkReference(claim)
  }
  return parcel as Contents
}
