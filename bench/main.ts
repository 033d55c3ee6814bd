/** Runs each suite in a process of its own: `npm run bench -- [SUITE...]`. `BENCH_ONLY` is a pattern for rows. */

import { execFileSync } from 'node:child_process'
import { readdirSync } from 'node:fs'
import { cpus } from 'node:os'
import { fileURLToPath } from 'node:url'

/** These need more than Node. */
const ON_REQUEST = ['engines', 'native']

const folder = new URL('./suites/', import.meta.url)
const suites = readdirSync(folder).flatMap((file) => (file.endsWith('.js') ? [file.slice(0, -3)] : []))
const chosen = process.argv.length > 2 ? process.argv.slice(2) : suites.filter((suite) => !ON_REQUEST.includes(suite))
const unknown = chosen.find((suite) => !suites.includes(suite))
if (unknown) {
  console.error(`There is no suite "${unknown}". Choose from: ${suites.join(', ')}.`)
  process.exit(2)
}

console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0]?.model ?? 'unknown processor'}`)
for (const suite of chosen) {
  execFileSync(process.execPath, [fileURLToPath(new URL(`${suite}.js`, folder))], { stdio: 'inherit' })
}
