import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { RefCount } from 'portable-atomics'
import { bytesOf, everyBackend, memoryFor } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { race, TEAMS } from '../support/threads.js'

const WIDTHS = [8, 16, 32]

for (const [backend, { RefCount, struct }] of await everyBackend()) {
  describe(`RefCount on ${backend}`, () => {
    test('starts at one, reports the last decrement, and refuses one more', () => {
      for (const count of [new RefCount(), new RefCount({ bits: 8, overflow: 'sticky' })]) {
        count.increment()
        assert.deepEqual([count.load(), count.decrement(), count.decrement()], [2, false, true])
        refuses(() => count.decrement(), 'ERR_COUNT_UNDERFLOW')
        assert.equal(count.load(), 0)
      }
    })

    for (const bits of WIDTHS) {
      const limit = 2 ** bits - 1

      test(`${bits} bits: throws at the limit, or sticks there`, () => {
        const [throwing, sticky] = ['throw', 'sticky'].map((overflow) => new RefCount({ bits, overflow }, limit - 1))
        for (const count of [throwing, sticky, sticky]) count.increment()
        refuses(() => throwing.increment(), 'ERR_COUNT_OVERFLOW', RegExp(`${limit}.*sticky`))
        assert.deepEqual([throwing.load(), throwing.decrement(), throwing.load()], [limit, false, limit - 1])
        assert.deepEqual([sticky.decrement(), sticky.load()], [false, limit])
      })

      test(`${bits} bits: as a field it is one integer, and leaves its neighbours alone`, () => {
        const memory = memoryFor(backend)
        const count = RefCount.of({ bits }).view(memory, 4)
        bytesOf(memory, 4, bits / 8).fill(255)
        refuses(() => count.increment(), 'ERR_COUNT_OVERFLOW')
        count.decrement()
        const expected = Array.from({ length: 12 }, (_, at) => (at === 4 ? 254 : at > 4 && at < 4 + bits / 8 ? 255 : 0))
        assert.deepEqual([...bytesOf(memory, 0, 12)], expected)
        assert.equal(JSON.stringify(struct({ users: RefCount.of({ bits }) }).create({ users: 2 })), '{"users":2}')
      })
    }
  })
}

test('bad options and counts are refused', () => {
  for (const options of [8, { bit: 8 }, { bits: '8' }, { overflow: true }]) {
    refuses(() => new RefCount(options), 'ERR_INVALID_TYPE')
  }
  for (const options of [{ bits: 64 }, { overflow: 'wrap' }]) refuses(() => new RefCount(options), 'ERR_OUT_OF_RANGE')
  for (const count of [-1, 256, 0.5]) refuses(() => new RefCount({ bits: 8 }, count), 'ERR_OUT_OF_RANGE')
})

test('racing threads fill each width exactly, and exactly one sees the last decrement', async () => {
  const counts = WIDTHS.map((bits) => ({
    rising: new RefCount({ bits }, 2 ** bits - 201),
    sticky: new RefCount({ bits, overflow: 'sticky' }, 2 ** bits - 201),
    falling: new RefCount({ bits }, 240),
  }))
  const body = (counts) =>
    counts.map(({ rising, sticky, falling }) => {
      let [gained, lasts] = [0, 0]
      for (let turn = 0; turn < 80; turn++) if (falling.decrement()) lasts++
      for (let turn = 0; turn < 300; turn++) {
        sticky.increment()
        try {
          rising.increment()
          gained++
        } catch (error) {
          if (error.code !== 'ERR_COUNT_OVERFLOW') throw error
        }
      }
      for (let turn = 0; turn < 300; turn++) if (sticky.decrement()) lasts++
      return { gained, lasts }
    })
  const results = await race(3, body, counts, { backends: TEAMS.mixed })
  counts.forEach(({ rising, sticky, falling }, index) => {
    const total = (key) => results.reduce((sum, result) => sum + result[index][key], 0)
    const limit = 2 ** WIDTHS[index] - 1
    assert.deepEqual([total('gained'), total('lasts')], [200, 1])
    assert.deepEqual([rising.load(), sticky.load(), falling.load()], [limit, limit, 0])
  })
})
