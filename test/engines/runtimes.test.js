import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { RUNTIMES, versionOf } from '../../hosts/index.ts'
import { CASES, MOST_GROWTH, MOST_GROWTH_ELSEWHERE } from './guest/resident.js'
import { chosen, runGuest, testSuites } from './project.js'

const THREADED = ['atomics', 'ownership', 'locks', 'channels', 'collections']

for (const host of chosen(RUNTIMES)) {
  const version = await versionOf(host)
  const everything = ['one-thread', 'conformance', ...THREADED, 'recovery', 'broadcast', 'busy-loop', 'many-values']
  if (host !== 'deno') everything.push('exits')
  if (host === 'node' || host === 'deno') everything.push('memory64')
  await testSuites(host, `${version} with node:worker_threads`, everything, { workers: 'node', expected: 'wasm' })
  // The oldest and the newest Node stand for those between in the rest.
  if (host === 'node-22' || host === 'node-24') continue
  await testSuites(host, 'on Atomics alone', THREADED, { workers: 'node', expected: 'atomics', backend: 'atomics' })
  if (!host.startsWith('node')) {
    await testSuites(host, 'with web workers', [...THREADED, 'recovery'], { workers: 'web', expected: 'wasm' })
  }

  if (host === 'bun') {
    test("bun keeps the program's own arrays fast", async () => {
      assert.match(await runGuest(host, 'fast-arrays.js'), /ArrayWith(Int32|Contiguous)/)
    })
  }

  describe(`${host} gives back the memory of what it has shared`, () => {
    for (const { kind, turns } of CASES) {
      test(`${kind}, ${turns ? 'with' : 'without'} turns of the event loop`, async (t) => {
        const growth = await runGuest(host, 'resident.js', { kind, turns })
        t.diagnostic(`${growth} MiB`)
        assert.ok(growth < (host.startsWith('node') ? MOST_GROWTH : MOST_GROWTH_ELSEWHERE), `It grew by ${growth} MiB.`)
      })
    }
  })

  // A run fails if the process exits before it has a result, or does not exit afterwards.
  describe(`${host} lives while an async wait is pending, and then exits`, () => {
    const ENDINGS = {
      'a wait times out': 'timed-out',
      'a lock times out': 'ERR_TIMEOUT',
      'a wait is aborted': 'TimeoutError',
      'a worker notifies': 'ok',
      'a worker sends': 7,
      'a worker waits': 'timed-out',
      'waits with ref false are left pending': 'left',
    }
    for (const [ending, expected] of Object.entries(ENDINGS)) {
      test(ending, async () => assert.equal(await runGuest(host, 'keep-alive.js', ending), expected))
    }
    test('which a bare Atomics.waitAsync does not do', async () => {
      await assert.rejects(runGuest(host, 'keep-alive.js', 'bare'), /exited before it had a result/)
    })
  })
}
