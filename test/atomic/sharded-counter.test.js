import assert from 'node:assert/strict'
import { test } from 'node:test'
import { inspect } from 'node:util'
import fc from 'fast-check'
import { AtomicU8, revive, ShardedCounter, share } from 'portable-atomics'
import { holds } from '../support/arbitraries.js'
import { everyBackend, freshLibrary } from '../support/backends.js'
import { refuses } from '../support/errors.js'

for (const [backend, library] of await everyBackend()) {
  test(`sums any integers, wrapping at 64 signed bits, on ${backend}`, () => {
    const deltas = fc.array(fc.oneof(fc.integer(), fc.maxSafeInteger(), fc.bigInt(-(2n ** 70n), 2n ** 70n)))
    const sums = (shards, list) => {
      const counter = new library.ShardedCounter({ shards })
      for (const delta of list) counter.add(delta)
      assert.equal(
        counter.sum(),
        BigInt.asIntN(
          64,
          list.reduce((sum, delta) => sum + BigInt(delta), 0n),
        ),
      )
    }
    holds([fc.constantFrom(undefined, 1, 3, 4096), deltas], sums, 100)
  })
}

test('adds one by default, and shows its total', () => {
  const counter = new ShardedCounter()
  counter.add()
  counter.add(-43)
  assert.deepEqual([JSON.stringify(counter), `${counter}`, inspect(counter)], ['"-42"', '-42', 'ShardedCounter(-42n)'])
  assert.equal(ShardedCounter.fromJSON('-9223372036854775808', { shards: 2 }).sum(), -(2n ** 63n))
  refuses(() => counter + 1, 'ERR_NO_COERCION', /sum\(\)/)
})

test('more writers than shards stay exact, and stay inside the counter', async () => {
  const [before, counter, after] = [new AtomicU8(), new ShardedCounter({ shards: 2 }), new AtomicU8()]
  // Each copy of the package claims a shard, as a thread would.
  for (let writer = 0; writer < 4; writer++)
    (await freshLibrary()).revive(structuredClone(share(counter))).add(10 ** writer)
  revive(share(counter)).add(10_000)
  assert.deepEqual([before.load(), counter.sum(), after.load()], [0, 11_111n, 0])
})

test('refuses bad input, and keeps its total', () => {
  for (const shards of [0, 4097, 1.5, NaN]) refuses(() => new ShardedCounter({ shards }), 'ERR_OUT_OF_RANGE')
  for (const options of [4, null, { shards: '4' }, { shard: 4 }])
    refuses(() => new ShardedCounter(options), 'ERR_INVALID_TYPE')
  const counter = ShardedCounter.fromJSON('7')
  for (const delta of [0.5, NaN, Infinity, 2 ** 53]) refuses(() => counter.add(delta), 'ERR_OUT_OF_RANGE')
  for (const delta of ['1', null, true]) refuses(() => counter.add(delta), 'ERR_INVALID_TYPE')
  refuses(() => ShardedCounter.fromJSON('seven'), 'ERR_OUT_OF_RANGE')
  assert.equal(counter.sum(), 7n)
})
