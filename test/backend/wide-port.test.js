// Node 20's optimiser aborts the process on some shapes of `bigint >> 64n`. Only hot code in a child can show that.

import assert from 'node:assert/strict'
import { test } from 'node:test'
import { runFixture } from '../support/fixture.js'

const HOT_LOOPS = new URL('fixtures/hot-wide-loops.js', import.meta.url)

for (const backend of ['wasm', 'atomics']) {
  for (const order of ['small large', 'large small']) {
    test(`hot 128-bit loops on ${backend} stay right and exit cleanly: ${order}`, () => {
      // Optimising on the main thread makes sure that it happens before the loops end.
      const flags = ['--no-concurrent-recompilation']
      assert.deepEqual(runFixture(HOT_LOOPS, { flags, args: [backend, ...order.split(' ')] }), { loops: 6 })
    })
  }
}
