import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { test } from 'node:test'
import { fileURLToPath } from 'node:url'

test('the pool answers both kinds of caller, reports an error, cancels a job and ends', () => {
  const main = fileURLToPath(new URL('../../build/examples/request-pool/main.js', import.meta.url))
  assert.deepEqual(execFileSync(process.execPath, [main], { encoding: 'utf8', timeout: 60_000 }).trim().split('\n'), [
    "blocking: { kind: 'done', value: 6.5 }",
    "async: { kind: 'done', value: 168 }",
    "an error: { kind: 'failed', value: 'the sum is not finite' }",
    "aborted: { kind: 'cancelled', value: {} }",
  ])
})
