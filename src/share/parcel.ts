/**
 * The parcel format. `value` is the shared tree with a node in place of each handle. Structured cloning keeps the
 * identity of objects within a message, so being listed in `nodes` marks a node, and user data needs no escaping.
 */

import { checkReference, type Claim, damaged, incompatible, type MemoryReference } from '../memory/revival.js'
import { show } from '../support/errors.js'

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

export interface ParcelNode extends MemoryReference {
  readonly kind: string
  /** For an error, where the kind does not name its class. */
  readonly title: string | undefined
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
  /** The objects in `value` that stand for instances of `shareable` classes, with the names of those. */
  readonly instances?: ReadonlyMap<object, string> | undefined
  /** Present if any node owns something. */
  readonly claim: Claim | undefined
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
