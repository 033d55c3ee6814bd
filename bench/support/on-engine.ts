/** What the `engines` suite runs on each engine. */

import { anyValue, channel, configure, SharedMap, u8 } from 'portable-atomics'
import { evenDocument } from './documents.js'
import { floatAddition, integerMaximum, integerOperations } from './operations.js'
import { structOperations } from './real-work.js'
import { type Comparison, repeat, timePair } from './timing.js'
import { useEveryType, useManyLayouts } from './warm.js'

export type Timing = [name: string, ours: number, baseline: number, target: number | undefined]

function* comparisons(): Generator<Comparison> {
  yield* integerOperations(['U8', 'I32', 'U32', 'U64'])
  yield integerMaximum()
  yield { ...floatAddition(), target: 0.6 }
  yield* structOperations()
  yield* documentComparisons()
}

function* documentComparisons(): Generator<Comparison> {
  const [[sender, receiver], json] = [channel(anyValue, 16), JSON.stringify(evenDocument)]
  const map = new SharedMap(u8, anyValue).set(0, evenDocument)
  const ours = repeat(() => sender.trySend(evenDocument) && receiver.tryRecv())
  yield {
    name: 'a document, against structuredClone',
    target: 2,
    ours,
    baseline: repeat(() => structuredClone(evenDocument)),
  }
  yield {
    name: 'a document from a map, against JSON.parse',
    target: 2,
    ours: repeat(() => map.get(0)),
    baseline: repeat(() => JSON.parse(json) as unknown),
  }
}

export default async function run({ only, compile }: { only: string; compile: boolean }): Promise<Timing[]> {
  configure({ compile })
  useEveryType()
  useManyLayouts()
  const timings: Timing[] = []
  for (const comparison of comparisons()) {
    // Enough to a call that a browser's coarse clock does not show.
    if (new RegExp(only).test(comparison.name)) {
      timings.push([
        comparison.name,
        ...(await timePair({ ...comparison, count: comparison.name.includes('document') ? 500 : 250_000 })),
        comparison.target,
      ])
    }
  }
  return timings
}
