/** What the `engines` suite runs on each engine. */

import { floatAddition, integerMaximum, integerOperations } from './operations.js'
import { type Comparison, timePair } from './timing.js'
import { useEveryType } from './warm.js'

export type Timing = [name: string, ours: number, baseline: number]

function* comparisons(): Generator<Comparison> {
  yield* integerOperations(['U8', 'I32', 'U32', 'U64'])
  yield integerMaximum()
  yield floatAddition()
}

export default async function run(only: string): Promise<Timing[]> {
  useEveryType()
  const timings: Timing[] = []
  for (const comparison of comparisons()) {
    // Enough to a call that a browser's coarse clock does not show.
    if (new RegExp(only).test(comparison.name)) {
      timings.push([comparison.name, ...(await timePair({ ...comparison, count: 250_000 }))])
    }
  }
  return timings
}
