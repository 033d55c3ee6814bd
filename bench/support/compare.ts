/** Prints a loop's time beside its baseline's. */

import { type Comparison, timePair } from './timing.js'

export const only = new RegExp(process.env.BENCH_ONLY ?? '')

export function row(name: string, ours: number, baseline: number, target?: number): void {
  const ratio = ours / baseline
  const verdict = target === undefined ? '' : `${ratio <= target ? 'meets' : 'MISSES'} ${target}x`
  const figures = [ours.toFixed(1), baseline.toFixed(1), `${ratio.toFixed(ratio < 0.1 ? 3 : 2)}x`]
  console.log(`${name.padEnd(56)}${figures.map((text) => text.padStart(11)).join('')}  ${verdict}`)
}

export function heading(title: string, unit = 'ns'): void {
  console.log(`\n${title.padEnd(56)}${[unit, 'baseline', 'ratio'].map((text) => text.padStart(11)).join('')}`)
}

export async function compare(comparison: Comparison): Promise<void> {
  if (only.test(comparison.name)) row(comparison.name, ...(await timePair(comparison)), comparison.target)
}
