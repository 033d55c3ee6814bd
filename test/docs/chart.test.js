import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { test } from 'node:test'
import { read, root } from './markdown.js'

test('the chart shows the figures of the benchmarks page', (t) => {
  const folder = mkdtempSync(join(tmpdir(), 'chart-'))
  t.after(() => rmSync(folder, { recursive: true }))
  const file = join(folder, 'chart.svg')
  execFileSync(process.execPath, ['--import', 'tsx', 'scripts/chart.ts', file], { cwd: root, timeout: 60_000 })
  assert.equal(read('docs/benchmarks.svg'), readFileSync(file, 'utf8'), 'Run `npm run chart`.')
})
