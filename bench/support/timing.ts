/** Times loops on any engine. They take turns, so that a noisy stretch hits them all. */

import { do_not_optimize, measure } from 'mitata'

/** Runs an operation `count` times, and returns something computed from all the results. */
export type Loop = (count: number) => unknown

let loops = 0

/**
 * Calls `step` with what `next` gives. Each gets a loop of its own, into which an engine can inline both. A shared one would add
 * the same time to both sides of a comparison, and flatter the slower.
 */
export function repeatOn<Item>(next: (round: number) => Item, step: (item: Item, round: number) => unknown): Loop {
  const text = `return (count) => { let last; for (let i = 0; i < count; i++) last = step(next(i), i); return last }`
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- see above
  const make = new Function('next', 'step', `${text} // ${loops++}`) as (...parts: unknown[]) => Loop
  return make(next, step)
}

export const repeat = (step: (value: number) => unknown): Loop => repeatOn((round) => round, step)

export interface Comparison {
  name: string
  ours: Loop
  /** With several, the fastest counts. */
  baseline: Loop | Loop[]
  /** The highest ratio that meets the target. */
  target?: number | undefined
  /** Operations per call of a loop. */
  count?: number
}

const TURNS = 7

export const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1] ?? NaN

/** Nanoseconds per operation for each loop: the median over the turns of each turn's median. */
export async function time(loops: Loop[], count: number): Promise<number[]> {
  // Short calls first, so that each loop is optimised as a whole function and not only on its running stack.
  for (const loop of loops) for (let call = 0; call < 100; call++) do_not_optimize(loop(Math.ceil(count / 50)))
  const turns = loops.map((): number[] => [])
  for (let turn = 0; turn < TURNS; turn++) {
    for (const [index, loop] of loops.entries()) {
      const { p50 } = await measure(() => do_not_optimize(loop(count)), {
        min_cpu_time: 2e7,
        min_samples: 5,
        gc: false,
      })
      turns[index]?.push(p50 / count)
    }
  }
  return turns.map(median)
}

/** Nanoseconds per operation for our loop and for its fastest baseline. */
export async function timePair({ ours, baseline, count = 20_000 }: Comparison): Promise<[number, number]> {
  const [mine = NaN, ...others] = await time([ours, ...[baseline].flat()], count)
  return [mine, Math.min(...others)]
}
