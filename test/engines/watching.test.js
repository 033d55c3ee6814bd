import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { RUNTIMES } from '../../hosts/index.ts'
import { scenarios } from './guest/nested.js'
import { chosen, runGuest } from './project.js'

const BY_ITSELF = ['returns', 'exits', 'throws', 'throws, and is terminated for it']
const [BUSY, ENDLESS] = ['is terminated while busy', 'is terminated in an endless loop']
const RECOVERED = { recovered: 4, late: 0, warnings: [] }
const LEFT_ALONE = { recovered: 0, late: 0, warnings: ['WARN_NOT_RECOVERED'] }

// Each run also fails if its process does not exit by itself.
for (const host of chosen(RUNTIMES)) {
  const expect = async (input, outcome, options) =>
    assert.deepEqual(await runGuest(host, 'stopped.js', input, options), outcome)

  describe(`${host} recovers a worker only once it has stopped`, () => {
    for (const ending of host === 'deno' ? BY_ITSELF : [...BY_ITSELF, ENDLESS]) {
      test(`one that ${ending}`, () => expect({ ending }, RECOVERED))
    }
    if (host === 'bun') {
      for (const ending of ['exits', ENDLESS]) {
        test(`a Web Worker that ${ending}`, () => expect({ ending, web: true }, RECOVERED))
      }
    }
    if (host === 'deno') {
      const unrecovered = { expected: true, patience: 1500, rounds: 2 }
      test(`one that ${BUSY}, with all permissions`, () => expect({ ending: BUSY }, RECOVERED, { allowAll: true }))
      test('and without them never, with one warning', () => expect({ ending: BUSY, ...unrecovered }, LEFT_ALONE))
      test(`nor one that ${ENDLESS}`, () =>
        expect({ ending: ENDLESS, ...unrecovered, rounds: 1 }, LEFT_ALONE, { allowAll: true }))
    }
  })

  describe(`${host} with nested workers`, () => {
    for (const title of Object.keys(scenarios)) {
      test(title, async () => assert.equal(await runGuest(host, 'nested.js', title, { allowAll: true }), 'passed'))
    }
  })

  if (host.startsWith('node')) {
    test(`${host} loads no HTTP client for sharing and watching`, async () => {
      assert.deepEqual(await runGuest(host, 'loaded.js'), [false, false, false])
    })
  }
}
