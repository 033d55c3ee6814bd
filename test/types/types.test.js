// Checks every `.ts` file in this folder against the built declarations. The files are never run.

import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { test } from 'node:test'
import { fileURLToPath } from 'node:url'

test('the declarations accept and reject what they should', () => {
  const [tsc, folder] = [import.meta.resolve('typescript/bin/tsc'), new URL('.', import.meta.url)].map((url) =>
    fileURLToPath(url),
  )
  const options = { encoding: 'utf8', timeout: 120_000 }
  const { status, stdout, stderr } = spawnSync(process.execPath, [tsc, '--project', folder], options)
  assert.deepEqual({ status, output: stdout + stderr }, { status: 0, output: '' })
})
