/** What the `engines` suite runs on each engine. */

import { configure } from 'portable-atomics'
import { floatAddition, integerMaximum, integerOperations } from './operations.js'
import { structOperations } from './real-work.js'
import { type Comparison, timePair } from './timing.js'
import { useEveryType, useManyLayouts } from './warm.js'

export type Timing = [name: string, ours: number, baseline: number, target: number | undefined]

function* comparisons(): Generator<Comparison> {
  yield* integerOperations(['U8', 'I32', 'U32', 'U64'])
  yield integerMaximum()
  yield { ...floatAddition(), target: 0.6 }
  yield* structOperations()
}

export default async function run({ only, compile }: { only: string; compile: boolean }): Promise<Timing[]> {
  configure({ compile })
  useEveryType()
  useManyLayouts()
  const timings: Timing[] = []
  for (const comparison of comparisons()) {
    // Enough to a call that a browser's coarse clock does not show.
    if (new RegExp(only).test(comparison.name)) {
      timings.push([comparison.name, ...(await timePair({ ...comparison, count: 250_000 })), comparison.target])
    }
  }
  return timings
}
