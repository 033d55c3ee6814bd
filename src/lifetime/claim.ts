/**
 * A parcel that owns something has a claim: one shared byte, which is zero until the parcel is revived or discarded.
 * Structured cloning copies a parcel but not its claim, so of all copies in all threads exactly one swaps a zero out.
 */

import type { Primitives } from '../backend/primitives.js'
import { remember } from '../memory/identity.js'
import { newRegion } from '../memory/pool/memories.js'
import { SLAB_BYTES } from '../memory/pool/pool.js'
import type { Region } from '../memory/region.js'
import { type Claim, type Claims, referTo, regionFrom } from '../memory/revival.js'
import { forEachSurely } from '../support/cleanup.js'
import { fail } from '../support/errors.js'
import type { Releasable } from './releasable.js'

/** `_arrive` notes that it is this thread's from now on, for recovery. */
type Owner = Releasable & { _arrive?(): void }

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

/** Makes what the parcel owned this thread's. True for the one caller that gets it. */
export function take(claim: Claim, owners: readonly object[]): boolean {
  const [primitives, byte] = open(claim)
  if (primitives.exchange(byte, 0, 1) !== 0) return false
  for (const owner of owners as Owner[]) owner._arrive?.()
  return true
}

export const releaseAll = (owners: readonly object[]): void => forEachSurely(owners as Owner[], (one) => one.release())

function usedUp(): never {
  return fail(
    'ERR_PARCEL_USED',
    'This parcel owns what it holds, and was already revived or discarded. Call share() once for each receiver.',
  )
}

export const CLAIMS: Claims = {
  check(claim) {
    if (isTaken(claim)) usedUp()
  },
  spend(claim, owners, finish) {
    if (!take(claim, owners)) usedUp()
    try {
      return finish()
    } catch (error) {
      releaseAll(owners)
      throw error
    }
  },
}
