// How the map and the cache use their room: when they are full, under churn, and as entries expire.

import assert from 'node:assert/strict'
import { test } from 'node:test'
import { blob, SharedCache, SharedMap, u32 } from 'portable-atomics'
import { longestBlob } from '../harness/internals.js'
import { seeded } from '../support/random.js'

const SOURCE = new Uint8Array(30_000)
const bytesOf = (length) => SOURCE.subarray(0, length)

/** Returns how many entries went in. */
function fill(map, lengthOf) {
  for (let count = 0; ; count++) {
    try {
      map.set(count, bytesOf(lengthOf(count)))
    } catch (error) {
      assert.equal(error.code, 'ERR_OUT_OF_MEMORY')
      return count
    }
  }
}

test('a full map can always remove, and once emptied holds as much as a new one', () => {
  const create = () => new SharedMap(u32, blob, { bytes: 1 << 18 })
  const [map, random] = [create(), seeded(3)]
  const empty = map.stats()
  for (const remove of ['delete', 'take', 'clear']) {
    const count = fill(map, () => 2 ** (11 * random()))
    for (let key = 0; key < count; key++) assert.ok(map[remove](key) || remove === 'clear')
    assert.deepEqual(map.stats(), empty)
  }
  assert.equal(
    fill(map, () => 100),
    fill(create(), () => 100),
  )
  map.clear()
  assert.equal(map.set(0, new Uint8Array(longestBlob(map))).size, 1)
})

test('a full map uses the room of what was removed, however that is cut up', () => {
  const map = new SharedMap(u32, blob, { bytes: 1 << 18 })
  const count = fill(map, () => 200)
  for (let key = 0; key < count; key += 2) map.delete(key)
  const large = Uint8Array.from({ length: 90 * count }, (_, index) => index % 251)
  assert.deepEqual(map.set(0, large).get(0), large)
})

const LENGTHS = {
  'nearly equal sizes': (share) => (share < 0.15 ? 220 : 228),
  'small sizes': (share) => 100 * share,
  'middling sizes': (share) => 2000 * share,
  'sizes of every order': (share) => 10 * 2000 ** share,
}

for (const [name, lengthOf] of Object.entries(LENGTHS)) {
  test(`a cache stays dense through a long churn of ${name}`, () => {
    const bytes = 1 << 20
    const [cache, random] = [new SharedCache(u32, blob, { bytes }), seeded(4)]
    const lengths = Array.from({ length: 1024 }, () => Math.floor(lengthOf(random())))
    const keys = (4 * 1024 * bytes) / lengths.reduce((sum, length) => sum + length + 48, 0)
    for (let step = 0; step < 6 * keys; step++) {
      const key = Math.floor(keys * random())
      cache.set(key, bytesOf(lengths[key % 1024]))
    }
    const allowed = [...cache.values()].reduce((sum, { length }) => sum + 1.2 * (4 + length) + 48, 0)
    assert.ok(allowed >= bytes, `It holds ${allowed / bytes} of what it should`)
  })
}

test('no live entry is evicted while expired ones hold a twentieth of the room', (t) => {
  let now = 0
  t.mock.method(Date, 'now', () => now)
  const cache = new SharedCache(u32, blob, { bytes: 1 << 20 })
  for (let key = 0; key < 6000; key++) cache.set(key, bytesOf(100), key % 10 === 0 ? 10 : Infinity)
  now = 10
  assert.deepEqual([cache.size, cache.stats({ estimate: true }).size], [5400, 6000])
  let added = 0
  while (cache.stats({ estimate: true }).evictions === 0) cache.set(10_000 + added++, bytesOf(100))
  assert.ok(added >= 1200 && cache.stats({ estimate: true }).size === cache.size, `${added} were added`)
})

test('a cache learns to keep entries that are first read a while after they were written', () => {
  const cache = new SharedCache(u32, blob, { bytes: 1 << 18 })
  let misses = 0
  for (let key = 1000; key < 30_000; key++) {
    cache.set(key, bytesOf(100))
    for (let read = 0; read < 4; read++) if (!cache.get(key - 800) && key > 20_000) misses++
  }
  assert.equal(misses, 0)
})

test('no set looks at more than a few pages, whether all entries are new or all are used', (t) => {
  for (const used of [false, true]) {
    const cache = new SharedCache(u32, blob, { bytes: 8 << 20 })
    const { keeper } = cache._table.writer.pages
    const opening = t.mock.method(keeper, 'opening')
    let most = 0
    for (let key = 0; key < 80_000; key++) {
      if (cache.set(key, bytesOf(100)) && used) cache.get(key)
      most = Math.max(most, opening.mock.callCount())
      opening.mock.resetCalls()
    }
    assert.ok(cache.stats().evictions > 10_000 && most > 0 && most <= 32, `${most} pages`)
  }
})

test("compute does not run again because its function's own writes have moved the entry", () => {
  const cache = new SharedCache(u32, blob, { bytes: 1 << 16 })
  for (let key = 1000; key >= 0; key--) cache.set(key, bytesOf(100))
  const birthOf = () => cache._table.findHeading(cache._key.become(0)).birth
  const [before, runs] = [birthOf(), []]
  cache.compute(0, () => {
    for (let key = 1001; key < 3000; key++) cache.set(key, bytesOf(100)).get(0)
    runs.push(birthOf() !== before)
    return bytesOf(1)
  })
  assert.deepEqual([runs, cache.get(0).length], [[true], 1])
})

test('touch never costs the entry itself', () => {
  const cache = new SharedCache(u32, blob, { bytes: 1 << 16 })
  for (let round = 1; round < 30; round++) {
    cache.set(0, bytesOf(22_000))
    for (let key = 1; key < 20; key++) cache.set(100 * round + key, bytesOf(100)).get(100 * round + key)
    assert.ok(cache.touch(0, 60_000))
  }
  cache.set(0, bytesOf(30_000))
  assert.throws(() => cache.touch(0), { code: 'ERR_MESSAGE_TOO_LARGE' })
  assert.ok(cache.has(0))
})

test('a cache can always replace a value of over half its room', () => {
  const [cache, large] = [new SharedCache(u32, blob, { bytes: 2 << 20 }), new Uint8Array(1_100_000)]
  for (let key = 1; key < 40_000; key++) {
    cache.set(key, bytesOf(200)).get(key)
    if (key % 1500 === 0) assert.ok(cache.set(0, large).get(0) && cache.set(0, large).has(0))
  }
})

test('the counters of a full map go on counting', () => {
  const map = new SharedMap(u32, u32, { bytes: 1 << 16 })
  let count = 0
  assert.throws(
    () => {
      for (;;) map.add(count++)
    },
    { code: 'ERR_OUT_OF_MEMORY' },
  )
  for (let key = 0; key < count - 1; key++) {
    assert.equal(map.add(key), 2)
    if (key % 100 === 0) assert.throws(() => map.set(count, 1), { code: 'ERR_OUT_OF_MEMORY' })
  }
})

test('the room of invalidated entries is used again, however often they had been read', () => {
  const cache = new SharedCache(u32, blob, { bytes: 1 << 20 })
  for (let key = 0; key < 5000; key++) cache.set(key, bytesOf(100), { tags: key % 5 ? ['old'] : [] }).get(key)
  cache.invalidate('old')
  for (let key = 5000; key < 9500; key++) cache.set(key, bytesOf(100))
  assert.deepEqual([cache.size, cache.stats().evictions], [5500, 0])
})

test('large values do not push out the tag that they all have', () => {
  const [cache, random] = [new SharedCache(u32, blob, { bytes: 1 << 18 }), seeded(5)]
  for (let round = 0; round < 10_000; round++) {
    const key = Math.floor(200 * random())
    assert.ok(cache.set(key, bytesOf(30_000 ** random()), { tags: ['pages'] }).has(key))
  }
})

/** A cache in which `count` entries that nobody reads take a quarter of the room. */
function quarterFull(options) {
  const cache = new SharedCache(u32, blob, { bytes: 1 << 20 })
  for (let key = 0; key < 1000; key++) cache.set(key, bytesOf(200), options?.(key))
  return cache
}

test('tags that no entry has any more push out nothing, and those in use stay', () => {
  const cache = quarterFull((key) => ({ tags: [`kept ${key}`] }))
  for (let round = 0; round < 60_000; round++) cache.set(5000, bytesOf(1), { tags: [`${round}`] })
  assert.deepEqual([cache.size, cache.stats().evictions], [1001, 0])
})

test('invalidated entries give way before live ones', () => {
  const cache = quarterFull()
  for (let round = 1; round <= 30_000; round++) {
    cache.set(5000 + round, bytesOf(200), { tags: ['a'] })
    if (round % 100 === 0) cache.invalidate('a')
  }
  assert.ok(cache.size >= 850, `${cache.size} are left`)
})

test('a cache whose room is all tags still takes entries', () => {
  const cache = new SharedCache(u32, blob, { bytes: 8192 })
  for (let round = 0; round < 2000; round++)
    cache.set(round, bytesOf(round % 50 === 0 ? 5000 : 1), {
      tags: Array.from({ length: 16 }, (_, n) => `${round} ${n}`),
    })
  assert.ok(cache.set(0, bytesOf(5000)).has(0))
})

test('a cache is as dense as promised for sizes that are rounded most', () => {
  for (const length of [1, 33, 65, 97]) {
    const cache = new SharedCache(u32, blob, { bytes: 1 << 20 })
    const promised = 2 ** 20 / (1.2 * (4 + length) + 48)
    for (let key = 0; key < 3 * promised; key++) cache.set(key, bytesOf(length))
    assert.ok(cache.size >= promised, `${cache.size} of ${promised} with ${length} bytes`)
  }
})
