/**
 * A cache's counts of hits, misses and evictions. Each thread adds to those of its lane, by one 32-bit addition. A second word counts
 * how often the first has passed a multiple of 2^30. It may lag behind by up to three, and the two still give the true count.
 */

import { LANES, LINE_WORDS } from '../store/plan.js'
import type { Store } from '../store/store.js'

/** Words of a lane. */
export const HITS = 2
export const MISSES = 4
export const EVICTIONS = 6
const LAP = 2 ** 30

export function count({ words, lane }: Store, which: number, amount: number): void {
  if ((words.add(lane + which, amount) & (LAP - 1)) >= LAP - amount) words.add(lane + which + 1, 1)
}

export function totalOf({ words, plan }: Store, which: number): number {
  let total = 0
  for (let at = plan.lanes + which; at < plan.lanes + LANES * LINE_WORDS; at += LINE_WORDS) {
    const passed = LAP * words.load(at + 1)
    total += passed + ((words.load(at) - passed) >>> 0)
  }
  return total
}
