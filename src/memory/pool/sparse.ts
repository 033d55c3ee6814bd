/**
 * Memories that are mostly room, as those of channels, heaps and collections are. If the collector counted all of that, a program
 * that makes one for each request would run a full collection for every few. So it is told only how much the process has grown,
 * whichever thread has touched the pages.
 *
 * That needs memory which stays untouched. The C library hands a freed buffer of this size out again and zeroes it, which makes all
 * of it resident, but a growable one always has fresh pages of its own. Node 20 is slower to make a typed array on such a buffer, so
 * a thread's first memories, which tend to be its lasting ones, are ordinary and count in full. So do all where the host does not
 * tell the size of the process.
 */

import { backend } from '../../backend/select.js'
import { host, residentBytes } from '../../platform/host.js'
import { Place } from '../access.js'
import { type Memory, type Region, regionOf } from '../region.js'
import { addBallast, MOST_FOR_ONE } from './ballast.js'
import { newRegion, type Purpose } from './memories.js'
import { allocate } from './pool.js'

/** Anything smaller costs the collector little, and may fit the arena. */
const LEAST_BYTES = 0x80000
/** What one counts for at least, for its first pages and its mapping. */
const LEAST_WEIGHT = 0x8000

/** What this thread's ordinary memories may still count for. */
let allowance = 0x10000000
let lastResident = 0

/** What a memory that is new to this thread counts for. */
export function weightOf({ buffer }: Region): number {
  const resident = (buffer as { growable?: boolean }).growable ? residentBytes() : undefined
  if (resident === undefined) return buffer.byteLength
  const growth = resident - lastResident
  lastResident = resident
  return Math.max(growth, LEAST_WEIGHT)
}

function growableMemory(byteLength: number): Memory | undefined {
  if (backend() === 'local' || residentBytes() === undefined) return undefined
  try {
    const Growable = host.SharedArrayBuffer as unknown as new (length: number, limits: object) => Memory
    return new Growable(byteLength, { maxByteLength: byteLength })
  } catch {
    return undefined
  }
}

/** Like `newRegion`. */
export function newSparseRegion(byteLength: number, purpose: Purpose): Region {
  const memory = allowance <= 0 && byteLength >= LEAST_BYTES && purpose !== 'defaultHeap' && growableMemory(byteLength)
  if (!memory) {
    if (byteLength >= LEAST_BYTES) allowance -= Math.min(byteLength, MOST_FOR_ONE)
    return newRegion(byteLength, purpose)
  }
  const region = regionOf(memory, 'The pool', true)
  addBallast(region, weightOf(region))
  return region
}

/** Like `allocate`. */
export const allocateSparse = (byteLength: number): Place =>
  byteLength <= LEAST_BYTES ? allocate(byteLength) : new Place(newSparseRegion(byteLength, 'value'), 0)
