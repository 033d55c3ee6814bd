/** Fails if the public API differs from the reports in `api/`. With `--update`, rewrites them instead. */

import { spawnSync } from 'node:child_process'
import { mkdirSync } from 'node:fs'
import { resolve } from 'node:path'
import { extract } from './extractor.js'

const folder = process.argv.includes('--update') ? 'api' : 'build/api'
mkdirSync(folder, { recursive: true })
for (const entry of ['index', 'check']) {
  extract(`dist/${entry}.d.ts`, {
    apiReport: {
      enabled: true,
      reportFileName: entry,
      reportFolder: resolve(folder),
      reportTempFolder: resolve('build/api'),
      // Users reach the members of base classes that are not exported.
      includeForgottenExports: true,
    },
  })
}

if (spawnSync('git', ['--no-pager', 'diff', '--no-index', 'api', 'build/api'], { stdio: 'inherit' }).status !== 0) {
  console.error('The public API has changed. If that is meant, run `npm run api -- --update` and commit api/.')
  process.exitCode = 1
}
