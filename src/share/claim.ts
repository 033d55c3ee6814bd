/**
 * A parcel that owns something has a claim: one shared byte, which is zero until the parcel is revived or discarded.
 * Structured cloning copies a parcel but not its claim, so of all copies in all threads exactly one swaps a zero out.
 */

import { openU8 } from '../backend/generated/integer-port-u8.js'
import type { Place } from '../memory/access.js'
import { regionById } from '../memory/identity.js'
import { allocate, CACHE_LINE } from '../memory/pool/pool.js'
import { type Contents, referTo } from './parcel.js'

type Claim = NonNullable<Contents['claim']>

let line: Place | undefined
let used = CACHE_LINE

export function newClaim(): Claim {
  if (!line || used === CACHE_LINE) [line, used] = [allocate(CACHE_LINE), 0]
  return { ...referTo(line.access.region), byteOffset: line.byteOffset + used++ }
}

function open({ id, memory, byteOffset }: Claim): ReturnType<typeof openU8> {
  return regionById(id, memory).place(byteOffset, 1, 1, 'revive').access.port(openU8)
}

export const isTaken = (claim: Claim): boolean => open(claim).load(claim.byteOffset) !== 0

/** True for the one caller that gets it. */
export const take = (claim: Claim): boolean => open(claim).swap(claim.byteOffset, 1) === 0
