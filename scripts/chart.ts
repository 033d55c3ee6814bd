/** Draws the README's chart from the tables in `docs/benchmarks.md`. Run it after changing them: `npm run chart`. */

import { readFileSync, writeFileSync } from 'node:fs'

const SHOWN = [
  'AtomicU32.fetchAdd',
  'AtomicF64.fetchAdd',
  'hand 1 MiB to a worker',
  'a u32 through a channel',
  'the job, to another thread',
  '4 kB of text in a message',
  'the struct, to another thread',
  'a cache hit',
  'SharedMap.get',
  'a mutex on a struct',
  'AtomicCell.load of three doubles',
  'update an array of structs',
]
const [LEFT, SCALE, TOP, ROW, WIDTH] = [250, 240, 44, 26, 800]

const rows = readFileSync('docs/benchmarks.md', 'utf8')
  .split('\n')
  .map((line) => line.replace(/[`*]/g, '').split(/ *\| */))

function bar(name: string, index: number): string {
  const [, , baseline, , , ratio] = rows.find(([, work]) => work === name) ?? []
  if (!baseline || !(Number(ratio) > 0)) throw new Error(`docs/benchmarks.md has no ratio for "${name}".`)
  const y = TOP + index * ROW
  const unit = SCALE / Math.max(Number(ratio), 1)
  return `<text x="${LEFT - 10}" y="${y + 14}" text-anchor="end">${name}</text>
<rect x="${LEFT}" y="${y + 10}" width="${unit.toFixed(1)}" height="9" fill="#b8bfc9"/>
<rect x="${LEFT}" y="${y}" width="${(Number(ratio) * unit).toFixed(1)}" height="9" fill="#2563eb"/>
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
