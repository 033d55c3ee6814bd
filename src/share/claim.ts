/**
 * A parcel that owns something has a claim: one shared byte, which is zero until the parcel is revived or discarded.
 * Structured cloning copies a parcel but not its claim, so of all copies in all threads exactly one swaps a zero out.
 */

import { openU8 } from '../backend/generated/integer-port-u8.js'
import { remember } from '../memory/identity.js'
import { newRegion } from '../memory/pool/memories.js'
import { SLAB_BYTES } from '../memory/pool/pool.js'
import type { Region } from '../memory/region.js'
import { type Contents, referTo, regionFrom } from './parcel.js'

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

function open(claim: Claim): ReturnType<typeof openU8> {
  const region = regionFrom(claim)
  remember(region)
  return region.place(claim.byteOffset, 1, 1, 'revive').access.port(openU8)
}

export const isTaken = (claim: Claim): boolean => open(claim).load(claim.byteOffset) !== 0

/** True for the one caller that gets it. */
export const take = (claim: Claim): boolean => open(claim).swap(claim.byteOffset, 1) === 0
