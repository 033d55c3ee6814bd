/** How a class comes out of a parcel. Each has its own `_revival`, so that a bundle needs only the code of those that it names. */

import { fail, show } from '../support/errors.js'
import type { Place } from './access.js'
import { idOf, regionById, remember } from './identity.js'
import { adoptArena } from './pool/arena.js'
import { CACHE_LINE } from './pool/pool.js'
import { isMemory, type Memory, type Region } from './region.js'

export interface MemoryReference {
  readonly id: string
  readonly memory: Memory
  readonly arena?: boolean
}

/** Makes a layout from its entry in a description. */
export type Builder = (parameters: never, ...parts: never[]) => object

/** The kinds of layout that a thread can rebuild besides the plain ones, and those that it has, by their descriptions. */
export interface Known {
  readonly builders: ReadonlyMap<string, Builder>
  readonly rebuilt: Map<string, object>
}

/** A handle in a parcel: the counterpart of `Packed`. */
export interface Arrival<Details = never> {
  readonly region: Region
  readonly at: number
  /** Throws if there are none. */
  readonly details: Details
  readonly heap: Region | undefined
  readonly known: Known
}

/** It changes nothing in shared memory, so a handle that is not wanted after all can simply be forgotten. */
export type Reviver = (arrival: Arrival) => object

/** A place as it travels in a parcel. */
export type PlaceReference = MemoryReference & { readonly byteOffset: number }

export type Claim = PlaceReference

/** How a parcel gives up what it owns, just once: see `lifetime/claim.ts`. */
export interface Claims {
  /** Throws if it has done so. */
  check(claim: Claim): void
  /** Takes the owners over and calls `finish`. If that throws, it releases them. */
  spend(claim: Claim, owners: readonly object[], finish: () => unknown): unknown
}

export interface Revival {
  /** Present if a parcel can own such a handle. */
  readonly claims?: Claims
  /** By the kind that a parcel gives. */
  readonly handles?: Readonly<Record<string, Reviver>>
  /** By the kind that a description gives. */
  readonly layouts?: Readonly<Record<string, Builder>>
}

/** Ends the kind of a `Heap`, an `Arc` and a `Weak` in a parcel, so that a release whose allocator differs refuses just those. */
export const HEAP_REVISION = '/3'

export function damaged(cause: string): never {
  const advice = 'Post the result of share() unchanged. It does not survive JSON.'
  return fail('ERR_INVALID_PARCEL', `This is not a parcel: ${cause}. ${advice}`, TypeError)
}

export function incompatible(what: string): never {
  return fail('ERR_PARCEL_VERSION', `This parcel ${what}. Use the same version of portable-atomics in every thread.`)
}

export const unknownKind = (kind: unknown): never =>
  incompatible(`holds a ${show(kind)}, which this thread does not know (see reviver)`)

export function checkReference(reference: Partial<MemoryReference> | null | undefined): void {
  if (typeof reference?.id !== 'string' || !isMemory(reference.memory)) damaged('a handle has lost its memory')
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

export const referToPlace = ({ access: { region }, byteOffset }: Place): PlaceReference => ({
  ...referTo(region),
  byteOffset,
})

export function placeFrom(reference: PlaceReference, byteLength: number, alignment: number): Place {
  checkReference(reference)
  const region = regionFrom(reference)
  const place = region.place(reference.byteOffset, byteLength, alignment, 'revive')
  remember(region)
  return place
}

/** Stands in for `allocate`. */
export const locator =
  ({ region, at }: Arrival<unknown>) =>
  (size: number): Place =>
    region.place(at, size, CACHE_LINE, 'revive')
