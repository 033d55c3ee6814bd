/** What a move touches, and how. Two moves are dependent if their footprints conflict: swapping them could be noticed. */

import { type Extent, overlap } from './access.js'

export type Mode = number
export const READS = 1
export const WRITES = 2
/** It changes or looks at the queue of those who wait on the word. */
export const QUEUES = 4
/** It changes the word in a way that commutes with others of this mode. */
export const COUNTS = 8

export interface Touch extends Extent {
  readonly mode: Mode
}

export type Footprint = readonly Touch[]

export const touch = ({ memory, start, end }: Extent, mode: Mode): Touch => ({ memory, start, end, mode })

/** Words that are in no memory, and stand for other things whose order matters. */
const imaginary = (index: number): Extent => ({ memory: -1, start: 8 * index, end: 8 * index + 8 })
export const lifeOf = (thread: number): Extent => imaginary(thread)
export const wakeUpsOf = (thread: number): Extent => imaginary(32 + thread)
export const ORDER_OF_CALLS = imaginary(64)

const disturbs = (a: Mode, b: Mode): boolean => !!((a & WRITES && b & (READS | COUNTS)) || (a & COUNTS && b & READS))

export function conflict(first: Footprint, second: Footprint): boolean {
  for (const a of first) {
    for (const b of second) {
      if (overlap(a, b) && (disturbs(a.mode, b.mode) || disturbs(b.mode, a.mode) || a.mode & b.mode & QUEUES))
        return true
    }
  }
  return false
}
