// What the seeded comparisons in `test/hard-states` do not reach: other types, bad input, and real threads.

import assert from 'node:assert/strict'
import { test } from 'node:test'
import * as library from 'portable-atomics'
import { withFixedHash } from '../harness/internals.js'
import { Simulation } from '../harness/simulation.js'
import { refuses } from '../support/errors.js'
import { race } from '../support/threads.js'

const { anyValue, blob, bool, f16, f32, f64, revive, share, SharedCache, SharedMap, string, u8, u32, u64 } = library
const LIMIT = { timeout: 60_000 }

test('add works on each kind of number, and refuses a sum that does not fit', () => {
  const add = (type, ...deltas) => {
    const map = new SharedMap(u8, type, { bytes: 8192 })
    return deltas.map((delta) => map.add(0, delta))
  }
  assert.deepEqual(add(u64, undefined, 2n ** 63n, -1), [1n, 2n ** 63n + 1n, 2n ** 63n])
  assert.deepEqual(add(f32, 0.1, -0.1), [Math.fround(0.1), Math.fround(Math.fround(0.1) - 0.1)])
  assert.deepEqual(
    [add(anyValue, 1, 0.5), add(anyValue, 1n, 1)],
    [
      [1, 1.5],
      [1n, 2n],
    ],
  )
  for (const [type, most] of [
    [u8, 255],
    [u64, 2n ** 64n - 1n],
    [f16, 65_504],
    [f32, 3e38],
    [f64, 1e308],
  ]) {
    const map = new SharedMap(u8, type, { bytes: 8192 })
    const before = map.add(0, most)
    refuses(() => map.add(0, most), 'ERR_OUT_OF_RANGE')
    assert.equal(map.get(0), before)
  }
  refuses(() => add(u32, -1), 'ERR_OUT_OF_RANGE')
  refuses(() => add(f64, NaN), 'ERR_OUT_OF_RANGE')
  refuses(() => add(u32, '1'), 'ERR_INVALID_TYPE')
  for (const type of [string, bool]) refuses(() => add(type, 1), 'ERR_INVALID_TYPE', /values that are numbers/)
  refuses(() => new SharedMap(u8, anyValue).set(0, 'text').add(0), 'ERR_INVALID_TYPE', /cannot add 1 to "text"/)
})

test('each call of a cache refuses bad options, also where it would not use them', async () => {
  const cache = new SharedCache(u8, u8).set(0, 1)
  const BAD = [
    [{ tll: 5 }, 'ERR_INVALID_TYPE'],
    [{ tags: 'one' }, 'ERR_INVALID_TYPE'],
    [{ tags: [1] }, 'ERR_INVALID_TYPE'],
    [{ tags: Array(17).fill('t') }, 'ERR_OUT_OF_RANGE'],
    [{ ttl: NaN }, 'ERR_OUT_OF_RANGE'],
  ]
  for (const [options, code] of BAD) {
    for (const name of ['set', 'add', 'setIfAbsent', 'getOrInsert']) refuses(() => cache[name](0, 2, options), code)
    for (const name of ['compute', 'getOrInsertComputed']) refuses(() => cache[name](0, assert.fail, options), code)
    await assert.rejects(cache.fetch(0, assert.fail, options), { code })
  }
  refuses(() => cache.touch(0, -1), 'ERR_OUT_OF_RANGE')
  refuses(() => cache.invalidate(1), 'ERR_INVALID_TYPE')
  refuses(() => cache.stats({ estimate: 1 }), 'ERR_INVALID_TYPE')
  assert.deepEqual([[...cache], cache.remainingTtl(0)], [[[0, 1]], Infinity])
})

test('peek and has leave the statistics alone', () => {
  const cache = new SharedCache(u8, u8).set(0, 1)
  assert.deepEqual([cache.peek(0), cache.peek(1), cache.has(0), cache.get(0)], [1, undefined, true, 1])
  const { hits, misses } = cache.stats()
  assert.deepEqual([hits, misses], [1, 0])
})

test('the count of hits goes on beyond 32 bits', () => {
  const cache = new SharedCache(u8, u8).set(0, 1)
  const { cells, lane } = cache._table.store
  cells.set([-2, 3], lane + 2)
  for (let read = 0; read < 5; read++) cache.get(0)
  assert.equal(cache.stats().hits, 2 ** 32 + 3)
})

test('an invalidation reaches a value that is still being computed or loaded', async () => {
  const cache = new SharedCache(u8, u8)
  const overtaken = () => (cache.invalidate('t'), 1)
  assert.equal(cache.getOrInsertComputed(0, overtaken, { tags: ['t'] }), 1)
  assert.equal(await cache.fetch(1, overtaken, { tags: ['t'] }), 1)
  assert.equal(cache.size, 0)
})

test('getOrInsertComputed replaces what its own function has set, as on a Map', () => {
  const map = new SharedMap(u8, u8)
  const other = revive(share(map))
  assert.deepEqual([map.getOrInsertComputed(7, (key) => (other.set(key, 1), 2)), map.get(7)], [2, 2])
})

test('an iteration does not give what the loop has removed or replaced', () => {
  const map = new SharedMap(u32, u8, { bytes: 8192 })
  for (let key = 0; key < 150; key++) map.set(key, 1)
  const seen = []
  for (const [key, value] of map) {
    if (seen.length > 0) assert.deepEqual([key % 2, value], [1, 2])
    else for (let other = 0; other < 150; other++) void (other % 2 ? map.set(other, 2) : map.delete(other))
    seen.push(key)
  }
  assert.equal(new Set([...seen, ...map.keys()]).size, seen.length)
})

test('keys are hashed by SipHash-1-3, with WebAssembly and without', () => {
  // The low halves under a key of zeros, for the bytes 0, 1, 2 and so on.
  const KNOWN = { 1: 2382488691, 7: 3343987290, 8: 2126393066, 16: 866502071, 21: 3038851641, 300: 4030339764 }
  const keys = [true, false].map((wasm) => {
    const copy = new Simulation().thread({ wasm }).load()
    return new copy.SharedMap(copy.blob, copy.u8)._key
  })
  const hashesOf = (length) => keys.map((key) => key.become(Uint8Array.from({ length }, (_, index) => index)).wholeHash)
  for (const key of keys) key.seed.fill(0)
  for (const [length, hash] of Object.entries(KNOWN)) assert.deepEqual(hashesOf(length), [hash | 0, hash | 0])
  for (const key of keys) key.seed.set([1, -2, 3, -4])
  for (let length = 100; length >= 0; length--) assert.equal(...hashesOf(length))
})

test('threads lose no sum, and each entry is made once and taken once', LIMIT, async () => {
  const things = { sums: new SharedCache(u32, f64), jobs: new SharedMap(u32, u32), made: new SharedMap(u32, blob) }
  for (let job = 0; job < 30_000; job++) things.jobs.set(job, job)
  const counts = await race(
    3,
    ({ sums, jobs, made }) => {
      const count = { taken: 0, made: 0 }
      for (let round = 0; round < 30_000; round++) {
        sums.add(round % 2, 0.5, round % 2 ? { tags: ['odd'] } : 60_000)
        if (jobs.take(round) === round) count.taken++
        if (made.setIfAbsent(round, new Uint8Array(3))) count.made++
      }
      return count
    },
    things,
  )
  const total = (name) => counts.reduce((sum, count) => sum + count[name], 0)
  assert.deepEqual([[...things.sums.values()], total('taken'), total('made')], [[22_500, 22_500], 30_000, 30_000])
})

test('a large value is decoded once, however much is written beside it', LIMIT, async () => {
  const [map, done] = [new SharedMap(u32, anyValue, { bytes: 1 << 20 }), new library.AtomicU32()]
  map.set(0, Array(20_000).fill('text'))
  const [decodes] = await race(
    2,
    ({ map, done }, _, thread) => {
      for (let round = 0; thread === 1 && done.load() === 0; round++) map.set(1 + (round % 50), 'x'.repeat(round % 900))
      const { values } = map._table
      const decode = values.decode.bind(values)
      let decodes = 0
      values.decode = (...parts) => (decodes++, decode(...parts))
      for (let read = 0; read < 200; read++) if (map.get(0).length !== 20_000) throw new Error('The value is torn.')
      done.store(1)
      return decodes
    },
    { map, done },
  )
  assert.equal(decodes, 200)
})

test('invalidations of other tags leave an entry alone, however many they are', () => {
  const cache = withFixedHash(new SharedCache(u32, u8, { bytes: 1 << 18 }), library)
  for (let key = 0; key < 100; key++) cache.set(key, 1, { tags: [`kept ${key}`, 'all'] })
  for (let other = 0; other < 30_000; other++) cache.invalidate(`other ${other}`)
  assert.deepEqual([cache.size, (cache.invalidate('all'), cache.size), [...cache]], [100, 0, []])
})

test('tags last as long as their entries, and leave no room taken after those', (t) => {
  let now = 0
  t.mock.method(Date, 'now', () => now)
  const cache = new SharedCache(u32, u8, { bytes: 1 << 16, ttl: 100 })
  cache.set(0, 1, { tags: ['lasting'] })
  for (; now < 20_000; now++) assert.ok(cache.set(1 + now, 1, { tags: [`own ${now}`] }).touch(0))
  assert.deepEqual([cache.size, cache.stats().evictions], [100, 0])
})

test("a touch or a getter that sets compute's own key is refused, and does not run for ever", LIMIT, () => {
  const cache = new SharedCache(u8, anyValue).set(0, 1)
  let sets = 0
  const setting = {
    get part() {
      return cache.set(0, ++sets).size
    },
  }
  refuses(() => cache.compute(0, () => cache.touch(0, 1000)), 'ERR_DEADLOCK')
  refuses(() => cache.compute(0, () => setting), 'ERR_DEADLOCK')
})
