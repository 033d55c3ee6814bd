import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { test } from 'node:test'
import { fileURLToPath } from 'node:url'

const MAIN = fileURLToPath(new URL('../../build/examples/rate-limiter/main.js', import.meta.url))
const run = (...args) => spawnSync(process.execPath, [MAIN, ...args], { encoding: 'utf8', timeout: 120_000 })

test('the workers together start at most 5 calls in any 100 ms', () => {
  const { status, stdout, stderr } = run('40')
  assert.deepEqual({ status, stderr }, { status: 0, stderr: '' })
  const calls = [...stdout.matchAll(/([\d.]+) ms {2}worker (\d+)/g)]
  assert.equal(calls.length, 40)
  assert.ok(new Set(calls.map(([, , worker]) => worker)).size > 1, stdout)
  const times = calls.map(([, time]) => Number(time))
  // Each time is rounded to 0.1 ms.
  for (let call = 5; call < times.length; call++) assert.ok(times[call] - times[call - 5] > 99.8, stdout)
})

test('a bad count of calls gets the usage', () => {
  for (const args of [['0'], ['many'], ['1', '2']]) {
    const { status, stderr } = run(...args)
    assert.deepEqual([status, stderr.startsWith('Usage')], [2, true])
  }
})
