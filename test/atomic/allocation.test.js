import assert from 'node:assert/strict'
import { test } from 'node:test'
import { runFixture } from '../support/fixture.js'

const ALLOCATION = new URL('fixtures/allocation.js', import.meta.url)

for (const backend of ['wasm', 'atomics']) {
  test(`warm operations on numbers allocate nothing on ${backend}`, () => {
    // Optimising on the main thread makes the result the same however busy the machine is.
    const flags = ['--no-concurrent-recompilation']
    const { measured, allocating, control } = runFixture(ALLOCATION, { flags, args: [backend] })
    assert.deepEqual(allocating, [])
    assert.ok(measured > 100)
    assert.ok(control >= 8, 'the measurement missed a loop that does allocate')
  })
}
