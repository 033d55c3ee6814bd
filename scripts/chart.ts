/** Draws the README's chart from the tables in `docs/benchmarks.md`. Run it after changing them: `npm run chart`. */

import { readFileSync, writeFileSync } from 'node:fs'

const SHOWN = [
  'AtomicU32.load',
  'AtomicU32.fetchAdd',
  'AtomicU64.fetchAdd',
  'AtomicF64.fetchAdd',
  'AtomicU128.fetchAdd',
  'ShardedCounter.add on two threads',
  'lock, update, release',
  '128 floats through a ring',
  'a u32 through a channel',
  'hand 1 MiB to a worker',
]
const [LEFT, SCALE, TOP, ROW, WIDTH] = [250, 240, 44, 26, 800]

const rows = readFileSync('docs/benchmarks.md', 'utf8')
  .split('\n')
  .map((line) => line.replace(/[`*]/g, '').split(/ *\| */))

function bar(name: string, index: number): string {
  const [, , baseline, , , ratio] = rows.find(([, work]) => work === name) ?? []
  if (!baseline || !(Number(ratio) > 0)) throw new Error(`docs/benchmarks.md has no ratio for "${name}".`)
  const y = TOP + index * ROW
  return `<text x="${LEFT - 10}" y="${y + 14}" text-anchor="end">${name}</text>
<rect x="${LEFT}" y="${y}" width="${SCALE}" height="18" fill="#e4e7eb"/>
<rect x="${LEFT}" y="${y}" width="${(Number(ratio) * SCALE).toFixed(1)}" height="18" fill="#2563eb"/>
<text x="${LEFT + SCALE + 18}" y="${y + 14}"><tspan font-weight="bold">${ratio}×</tspan> ${baseline}</text>`
}

const height = TOP + SHOWN.length * ROW + 10
writeFileSync(
  process.argv[2] ?? 'docs/benchmarks.svg',
  `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" font-family="sans-serif" font-size="13" fill="#1f2328">
<rect width="${WIDTH}" height="${height}" rx="6" fill="#fff"/>
<text x="${WIDTH / 2}" y="26" text-anchor="middle" font-size="15">Time on Node 20 (blue) against the baseline (grey). Shorter is faster.</text>
${SHOWN.map(bar).join('\n')}
</svg>
`,
)
