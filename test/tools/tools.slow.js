// The packed package in real test runners and frameworks.

import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { installPacked, ROOT, run } from '../package/consumer.js'

const { project } = installPacked()
const write = (name, text) => writeFileSync(join(project, name), text)
const asScript = (path) => readFileSync(join(ROOT, path), 'utf8').replace('export ', '')
const CASES = `${asScript('test/tools/cases.js')}\n${asScript('test/interop/fixtures/handles.js')}`
for (const name of ['vitest', 'vue', 'react', 'react-dom', 'jsdom', 'keyv', 'cache-manager', 'fastify', '@fastify'])
  symlinkSync(join(ROOT, 'node_modules', name), join(project, 'node_modules', name))

write(
  'jest.test.cjs',
  `const library = require('portable-atomics')\n${CASES}\ndeclareTests({ test, expect, timers: jest }, library, makersOf(library))`,
)
write(
  'vitest.test.mjs',
  `import * as library from 'portable-atomics'\nimport { expect, test, vi } from 'vitest'\n${CASES}\ndeclareTests({ test, expect, timers: vi }, library, makersOf(library))`,
)

for (const [runner, file, ...options] of [
  ['jest', 'jest.test.cjs', '--testRegex=jest.test.cjs', '--json', '--ci=false'],
  ['vitest', 'vitest.test.mjs', 'run', 'vitest.test', '--reporter=json', '--update'],
]) {
  test(`${runner} tells values apart, shows them, and can run all its timers`, () => {
    const { stdout, stderr } = spawnSync(join(ROOT, 'node_modules/.bin', runner), options, {
      cwd: project,
      encoding: 'utf8',
      timeout: 200_000,
      maxBuffer: 1 << 26,
    })
    const results = JSON.parse(stdout || assert.fail(stderr)).testResults[0].assertionResults
    assert.ok(results.length > 40, stderr)
    for (const { title, status, failureMessages } of results) {
      const message = failureMessages.join()
      assert.equal(status, title.startsWith('fails') ? 'failed' : 'passed', `${title}: ${message}`)
      if (status === 'failed') assert.match(message, /^[^\n]*(toEqual|deeply equal)/, `${title}: ${message}`)
      if (title === 'fails with values') assert.match(message, /2222[^]*1111|1111[^]*2222/)
      assert.ok(message.length < 5000, `${title}: ${message.slice(0, 600)}`)
    }
    const snapshot = readFileSync(join(project, '__snapshots__', `${file}.snap`), 'utf8').replace(/\s/g, '')
    assert.match(
      snapshot,
      /`\[\{"x":1,\},2,\{"capacity":1,"closed":false,"length":1,\},\[\[0,\{"Uint8Array":\[4,\],\},\],\],\]`/,
    )
  })
}

test("handles work in Vue's ref and reactive, and React's development build walks past a released view", () => {
  cpSync(new URL('frameworks.js', import.meta.url), join(project, 'frameworks.mjs'))
  assert.equal(run(project, process.execPath, 'frameworks.mjs').trim(), '1 1 7 <p>2</p> walked')
})

test('a cache serves Keyv, cache-manager and @fastify/rate-limit, and a Snapshot moves a React slider', () => {
  cpSync(new URL('servers.js', import.meta.url), join(project, 'servers.mjs'))
  assert.equal(run(project, process.execPath, 'servers.mjs').trim(), '70')
})

test('a class that needs its contents gets a type error that says so', () => {
  write('wrong.mts', `import { Mutex, struct } from 'portable-atomics'\nstruct({ a: Mutex })`)
  const options = ['--noEmit', '--strict', '--module', 'node16', '--target', 'es2022', 'wrong.mts']
  assert.match(
    spawnSync(join(ROOT, 'node_modules/.bin/tsc'), options, { cwd: project, encoding: 'utf8' }).stdout,
    /Mutex\.of\(layout\)/,
  )
})
