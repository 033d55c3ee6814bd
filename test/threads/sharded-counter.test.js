import assert from 'node:assert/strict'
import { test } from 'node:test'
import { ShardedCounter } from 'portable-atomics'
import { race, TEAMS } from '../support/threads.js'

const ADDS = 20_000

for (const [team, backends] of Object.entries(TEAMS)) {
  test(`${team}: the sum is exact and never goes back, with more shards than threads or fewer`, async () => {
    const counters = [1, 2, 32].map((shards) => new ShardedCounter({ shards }))
    const body = ({ counters, adds }, _, index) =>
      counters.every((counter) => {
        let last = 0n
        for (let count = 1; count <= adds; count++) {
          counter.add(2 ** 40 + index)
          if (count % 500 !== 0) continue
          const sum = counter.sum()
          if (sum < last + 500n * 2n ** 40n) return false
          last = sum
        }
        return true
      })
    assert.deepEqual(await race(3, body, { counters, adds: ADDS }, { backends }), [true, true, true])
    for (const counter of counters) assert.equal(counter.sum(), BigInt(ADDS) * (3n * 2n ** 40n + 3n))
  })
}
