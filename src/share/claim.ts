/**
 * A parcel that owns something has a claim: one shared byte, which is zero until the parcel is revived or discarded.
 * Structured cloning copies a parcel but not its claim, so of all copies in all threads exactly one swaps a zero out.
 */

import type { Primitives } from '../backend/primitives.js'
import { remember } from '../memory/identity.js'
import { newRegion } from '../memory/pool/memories.js'
import { SLAB_BYTES } from '../memory/pool/pool.js'
import type { Region } from '../memory/region.js'
import { referTo, regionFrom } from '../memory/revival.js'
import type { Contents } from './parcel.js'

type Claim = NonNullable<Contents['claim']>

/** Not from the arena, which a pool that runs for days would use up. */
let slab: Region | undefined
let used = 0

export function newClaim(): Claim {
  if (!slab || used === SLAB_BYTES) {
    slab = newRegion(SLAB_BYTES, 'slab')
    used = 0
  }
  const claim = { ...referTo(slab), byteOffset: used }
  used++
  return claim
}

/** Not through a port, whose code would be a tenth of a small worker's bundle. */
function open(claim: Claim): [Primitives, Uint8Array] {
  const region = regionFrom(claim)
  remember(region)
  region.place(claim.byteOffset, 1, 1, 'revive')
  return [region.primitives, region.elements(Uint8Array, claim.byteOffset, 1)]
}

export function isTaken(claim: Claim): boolean {
  const [primitives, byte] = open(claim)
  return primitives.load(byte, 0) !== 0
}

/** True for the one caller that gets it. */
export function take(claim: Claim): boolean {
  const [primitives, byte] = open(claim)
  return primitives.exchange(byte, 0, 1) === 0
}
