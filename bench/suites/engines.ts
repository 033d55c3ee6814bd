/** The single operations and those on structs, on every host. Needs what `npm run test:engines` needs. `BENCH_HOSTS` picks hosts. */

import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import { HOSTS, runModule, versionOf } from '../../hosts/index.js'
import { heading, only, row } from '../support/compare.js'
import type { Timing } from '../support/on-engine.js'

const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url))

// A browser resolves no package names. The library stays outside the bundle, as it is published.
const outfile = pathOf('../support/on-engine.bundle.js')
await build({
  entryPoints: [pathOf('../support/on-engine.js')],
  outfile,
  bundle: true,
  format: 'esm',
  external: ['node:*', 'bun:*', 'os', '@mitata/*'],
  plugins: [
    {
      name: 'library',
      setup: (bundler): void =>
        bundler.onResolve({ filter: /^portable-atomics$/ }, () => ({ path: '../../../dist/index.js', external: true })),
    },
  ],
})

for (const host of HOSTS.filter((name) => process.env.BENCH_HOSTS?.split(',').includes(name) ?? true)) {
  const options = {
    input: { only: only.source, compile: process.env.BENCH_COMPILE !== '0' },
    root: pathOf('../../..'),
    timeLimit: 600_000,
  }
  const timings = (await runModule(host, outfile, options)) as Timing[]
  heading(`${host} ${await versionOf(host)}`)
  for (const [name, ours, baseline, target] of timings) {
    row(name, ours, baseline, target ?? Number(Math.max(1.15, 1 + 1 / baseline).toFixed(2)))
  }
}
