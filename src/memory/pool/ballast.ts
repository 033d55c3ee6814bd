/**
 * Makes the collector count shared memory, which V8 does not do, in the thread that made it or in one that received it.
 * It does count an `ArrayBuffer`, and one that is never touched takes no resident memory. So regions carry such buffers.
 */

import { hideBytes } from '../../support/unlisted.js'
import type { Region } from '../region.js'

/** From this size on, allocators take fresh pages from the system. A smaller buffer may be zeroed, and so resident. */
const LUMP = 0x2100000
export const MOST_FOR_ONE = 0x4000000

let uncounted = 0

/** Call it once for each memory that is new to this thread, with what it counts for. */
export function addBallast(region: Region, bytes: number): void {
  if (region.shared) uncounted += Math.min(bytes, MOST_FOR_ONE)
  if (uncounted < LUMP) return
  try {
    region.ballast = hideBytes(new ArrayBuffer(uncounted))
  } catch {
    // The engine has then collected, which is all that the ballast is for.
  }
  uncounted = 0
}
