import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { test } from 'node:test'
import { runFixture } from '../support/fixture.js'
import { modelsIn } from './support.js'

test("a check leaves no worker running, and the caller's globals alone", () => {
  assert.deepEqual(runFixture(new URL('./fixtures/clean-up.js', import.meta.url)), {
    ends: ['livelock', 'livelock', 'livelock', 'ERR_INVALID_TYPE'],
    workers: 0,
    threads: 0,
    sameGlobals: true,
  })
})

test('a check runs from a script on the command line', () => {
  const script = `
    import { check } from 'portable-atomics/check'
    console.log((await check('${modelsIn('bad.js').url}', { name: 'fine', stepTimeout: Infinity })).ok)`
  const options = { cwd: new URL('.', import.meta.url), encoding: 'utf8', timeout: 120_000 }
  assert.equal(execFileSync(process.execPath, ['--input-type=module', '-e', script], options), 'true\n')
})
