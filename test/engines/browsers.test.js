import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { BROWSERS, ISOLATION, versionOf } from '../../hosts/index.ts'
import { chosen, runGuest, testSuites } from './project.js'

const THREADED = ['atomics', 'ownership', 'locks', 'channels', 'main-thread', 'audio', 'collections']
const policy = (sources) => ({ ...ISOLATION, 'Content-Security-Policy': `default-src ${sources}` })
const STRICT = policy("'self'")

for (const host of chosen(BROWSERS)) {
  const everything = [
    'one-thread',
    'conformance',
    ...THREADED,
    'recovery',
    'web-locks',
    'broadcast',
    'busy-loop',
    'many-values',
  ]
  await testSuites(host, `${await versionOf(host)}, isolated`, everything, { workers: 'web', expected: 'wasm' })
  await testSuites(host, 'without the headers', ['one-thread', 'unshared'], { workers: 'web', expected: 'local' }, {})
  await testSuites(host, 'under a strict CSP', THREADED, { workers: 'web', expected: 'atomics' }, STRICT)

  describe(`${host}, CSP violations`, () => {
    // WebKit sends a worker no event for a violation.
    const inWorker = host !== 'webkit'
    const observe = (headers, backend) =>
      runGuest(host, 'violations.js', { workers: 'web', backend, inWorker }, { headers })
    const inEach = (backend, violations) => Array(inWorker ? 2 : 1).fill({ backend, violations })

    test('there are none with backend atomics', async () => {
      assert.deepEqual(await observe(STRICT, 'atomics'), inEach('atomics', []))
    })
    test('there is one a thread if the library looks for WebAssembly, but WebKit refuses it unreported', async () => {
      assert.deepEqual(await observe(STRICT), inEach('atomics', host === 'webkit' ? [] : ['script-src']))
    })
    test('there are none with wasm-unsafe-eval, which allows the wasm backend', async () => {
      assert.deepEqual(await observe(policy("'self' 'wasm-unsafe-eval'")), inEach('wasm', []))
    })
  })
}
