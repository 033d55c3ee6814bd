import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import * as library from 'portable-atomics'
import { refuses } from '../support/errors.js'
import { seeded } from '../support/random.js'
import { race, spawn, until } from '../support/threads.js'

const { anyValue, Arc, AtomicU32, blob, f64, i64, list, option, recoverLocks, revive, share } = library
const { SharedCache, SharedMap, Snapshot, string, struct, u8, u32 } = library
const LIMIT = { timeout: 60_000 }
const sorted = (entries) => [...entries].map(String).sort()

describe('a long seeded sequence gives what a Map gives', () => {
  const KEYS = [
    [string, (n) => (n % 7 ? `key ${n}` : `€\ud800${n}`)],
    [u32, (n) => n],
    [i64, (n) => BigInt(-n)],
    [blob, (n) => Buffer.from(String(n))],
  ]
  for (const Class of [SharedMap, SharedCache]) {
    for (const [index, [type, keyOf]] of KEYS.entries()) {
      test(`${Class.name}, keys ${index}`, () => {
        const random = seeded(index)
        const handles = [new Class(type, option(string), { bytes: 1 << 20 })]
        handles.push(revive(structuredClone(share(handles[0]))))
        const expected = new Map()
        for (let step = 0; step < 40_000; step++) {
          const [n, choice, map] = [Math.floor(random() * 5000), random(), handles[step % 2]]
          const [key, value] = [keyOf(n), choice < 0.02 ? null : 'v'.repeat(random() * 90)]
          if (choice < 0.35) (map.set(key, value), expected.set(n, value))
          else if (choice < 0.5) assert.equal(map.delete(key), expected.delete(n))
          else if (choice < 0.6)
            assert.equal(map.getOrInsert(key, value), (expected.has(n) ? expected : expected.set(n, value)).get(n))
          else if (choice < 0.7) {
            const next = expected.get(n) ? undefined : value
            assert.equal(
              map.compute(key, (old) => (assert.equal(old, expected.get(n)), next)),
              next,
            )
            if (next === undefined) expected.delete(n)
            else expected.set(n, next)
          } else
            assert.deepEqual([map.get(key), map.has(key), map.size], [expected.get(n), expected.has(n), expected.size])
          if (step === 30_000) (map.clear(), expected.clear())
        }
        const own = (key) => (type === blob ? Uint8Array.from(key) : key)
        assert.deepEqual(sorted(handles[0]), sorted([...expected].map(([n, value]) => [own(keyOf(n)), value])))
      })
    }
  }
})

test('a full map keeps what it had, can be emptied, and then holds one large value', () => {
  const map = new SharedMap(u32, blob, { bytes: 1 << 18 })
  const random = seeded(1)
  for (let round = 0; round < 20; round++) {
    let count = 0
    const fill = () => {
      for (;;) (map.set(count, new Uint8Array(random() * 2 ** (round % 12))), count++)
    }
    refuses(fill, 'ERR_OUT_OF_MEMORY', /more \{ bytes \}/)
    assert.equal(map.size, count)
    for (let key = 0; key < count; key++) assert.ok(map.delete(key))
    map.set(0, new Uint8Array(200_000)).delete(0)
  }
  refuses(() => map.set(0, new Uint8Array(1 << 18)), 'ERR_MESSAGE_TOO_LARGE', /takes \d+ bytes, and the limit is \d+/)
})

test('an iteration sees each lasting entry once, while the table grows', () => {
  const map = new SharedMap(u32, u8, { bytes: 4 << 20 })
  for (let key = 0; key < 2000; key++) map.set(key, 1)
  let added = 2000
  const seen = []
  for (const key of map.keys()) {
    if (key < 2000) for (seen.push(key); added < 2000 + 15 * seen.length;) map.set(added++, 2)
  }
  assert.deepEqual(
    seen.sort((a, b) => a - b),
    [...Array(2000).keys()],
  )
})

test('bad input and a failing function change nothing', () => {
  const map = new SharedMap(string, struct({ tags: list(u8) })).set('a', { tags: [1] })
  refuses(() => map.set(1, { tags: [] }), 'ERR_INVALID_TYPE', /A key needs a string/)
  refuses(() => map.set('a', { tags: [1, 999] }), 'ERR_OUT_OF_RANGE', /tags\[1\]/)
  refuses(() => map.set('a'), 'ERR_INVALID_TYPE')
  assert.throws(() => map.compute('a', () => assert.fail('own')), /own/)
  refuses(() => new SharedMap(f64, u8), 'ERR_INVALID_LAYOUT', /string, blob or an integer/)
  refuses(() => new SharedMap(u8, Arc.of(u8)), 'ERR_INVALID_LAYOUT')
  refuses(() => new SharedCache(u8, u8, { ttl: 0 }), 'ERR_OUT_OF_RANGE')
  assert.deepEqual([...map], [['a', { tags: [1] }]])
})

test("compute's function may use the map, but not set its own key", () => {
  const map = new SharedMap(u32, u32, { bytes: 8192 })
  let runs = 0
  assert.equal(
    map.compute(0, () => [1, 2, 3, 4, 5, 6].map((key) => map.set(key, ++runs)).length),
    6,
  )
  refuses(() => map.compute(0, () => (map.set(0, 1), 2)), 'ERR_DEADLOCK')
  assert.deepEqual([runs, map.get(0), map.size], [6, 1, 7])
})

test('threads lose no update and read no torn value, while memory is used again beneath them', LIMIT, async () => {
  const [counts, texts] = [new SharedMap(u32, u32), new SharedCache(u32, string, { bytes: 32_768 })]
  await race(
    3,
    ({ counts, texts }, _, thread) => {
      for (let round = 0; round < 30_000; round++) {
        counts.compute(round % 3, (count = 0) => count + 1)
        const key = (round * 7 + thread) % 200
        const text = texts.get(key) ?? String(key % 10)
        if (text !== String(key % 10).repeat(text.length)) throw new Error(`Key ${key} has ${text}`)
        texts.set(key, String(key % 10).repeat(1 + (round % 700)))
      }
    },
    { counts, texts },
  )
  assert.deepEqual([...counts.values()], [30_000, 30_000, 30_000])
})

describe('a cache', () => {
  test('is never full, stays within its bytes, and keeps what is used through a scan', () => {
    const cache = new SharedCache(u32, blob, { bytes: 1 << 20 })
    const random = seeded(2)
    for (let key = 100; key < 20_000; key++) {
      cache.getOrInsert(key % 100, new Uint8Array(100))
      cache.set(key, new Uint8Array(random() * 1000))
    }
    const { hits, misses, evictions, usedBytes, size } = cache.stats()
    assert.deepEqual(
      [hits + misses, misses < 130, evictions + size, usedBytes <= 1 << 20],
      [19_900, true, 19_900 + misses, true],
    )
    for (const length of [800_000, 1, 300_000, 850_000])
      assert.equal(cache.set(length, new Uint8Array(length)).get(length).length, length)
  })

  test('forgets what has expired', (t) => {
    let now = 1000
    t.mock.method(Date, 'now', () => now)
    const cache = new SharedCache(string, u8, { ttl: 10 }).set('short', 1).set('long', 2, { ttl: 20 })
    now += 10
    assert.deepEqual(
      [cache.get('short'), cache.has('short'), cache.size, [...cache]],
      [undefined, false, 1, [['long', 2]]],
    )
    assert.deepEqual([cache.getOrInsert('short', 3), ((now += 10), cache.delete('long'))], [3, false])
  })

  test('loads once for all threads and tasks', LIMIT, async () => {
    const [cache, loads] = [new SharedCache(u32, u32), new AtomicU32()]
    const sums = await race(
      3,
      async ({ cache, loads }) => {
        const load = (key) => new Promise((resolve) => setTimeout(resolve, 5 + 0 * loads.fetchAdd(1), 2 * key))
        return (await Promise.all(Array.from({ length: 100 }, (_, n) => cache.fetch(n % 10, load)))).reduce(
          (a, b) => a + b,
        )
      },
      { cache, loads },
    )
    assert.deepEqual([sums, loads.load()], [[900, 900, 900], 10])
  })

  test('finds room for a large value among the turns of pending loads', LIMIT, async () => {
    const cache = new SharedCache(u32, blob, { bytes: 1 << 20 })
    const [finishers, pending] = [[], []]
    for (let key = 0; key < 8000; key++) {
      cache.set(key, new Uint8Array(100))
      if (key % 500 > 0) continue
      pending.push(cache.fetch(1e6 + key, () => new Promise((resolve) => finishers.push(resolve))))
      await new Promise(setImmediate)
    }
    assert.equal((await cache.fetch(1e7, () => new Uint8Array(700 << 10))).length, 700 << 10)
    // Their turns are still there.
    await assert.rejects(revive(share(cache)).fetch(1e6, assert.fail, { timeout: 20 }), { code: 'ERR_TIMEOUT' })
    for (const finish of finishers) finish(Uint8Array.of(1))
    assert.equal((await Promise.all(pending)).length, 16)
  })

  test('makes room for a value of another size without losing much else', () => {
    for (const size of [1000, 20_000, 200_000]) {
      const cache = new SharedCache(u32, blob, { bytes: 1 << 20 })
      for (let key = 1; key < 40_000; key++) cache.set(key, new Uint8Array(100))
      const before = cache.size
      assert.equal(cache.set(0, new Uint8Array(size)).get(0).length, size)
      assert.ok(cache.size > 0.9 * before - size / 50, `${cache.size} of ${before} are left`)
      assert.equal([...cache.keys()].length, cache.size)
    }
  })

  test('keeps the expiry of an entry through compute', (t) => {
    let time = 0
    t.mock.method(Date, 'now', () => time)
    const cache = new SharedCache(u8, u8, { ttl: 100 })
    const count = (at) => ((time = at), cache.compute(1, (calls = 0) => calls + 1))
    assert.deepEqual([0, 60, 99, 100, 199, 200].map(count), [1, 2, 3, 1, 2, 1])
  })

  test('keeps an entry that compute uses through a scan', () => {
    const cache = new SharedCache(u32, u32, { bytes: 1 << 18 })
    let losses = 0
    for (let key = 100; key < 100_000; key++) {
      cache.set(key, 0)
      if (key % 5 === 0 && cache.compute(key % 100, (calls = 0) => calls + 1) === 1 && key >= 200) losses++
    }
    assert.equal(losses, 0)
  })

  test('keeps the blob key that fetch was called with', async () => {
    const [cache, key] = [new SharedCache(blob, u8), Uint8Array.of(1)]
    const fetched = cache.fetch(key, ([first]) => first)
    key[0] = 2
    assert.deepEqual([await fetched, [...cache]], [1, [[Uint8Array.of(1), 1]]])
  })

  test('refuses more pending loads than it has room for, until they are cleared', LIMIT, async () => {
    const cache = new SharedCache(u32, blob, { bytes: 16_384 })
    const pending = Array.from({ length: 2000 }, (_, key) => () => cache.fetch(key, () => new Promise(() => {})))
    let refusal
    for (const start of pending)
      if (!refusal) await Promise.race([start().catch((error) => (refusal = error)), new Promise(setImmediate)])
    assert.equal(refusal.code, 'ERR_OUT_OF_MEMORY')
    cache.clear()
    assert.equal(cache.set(0, new Uint8Array(100)).size, 1)
  })

  test('passes the turn on when a load fails, and lets a caller give up', LIMIT, async () => {
    const cache = new SharedCache(u8, u8)
    const other = revive(share(cache))
    const outcomes = await Promise.allSettled([
      cache.fetch(1, () => sleep(20).then(() => assert.fail('first'))),
      other.fetch(1, () => 3, { timeout: 1 }),
      cache.fetch(1, () => 4, { signal: AbortSignal.timeout(1) }),
      other.fetch(1, () => 2),
    ])
    assert.deepEqual(
      outcomes.map(({ value, reason }) => value ?? reason.name),
      ['AssertionError', 'TimeoutError', 'TimeoutError', 2],
    )
  })

  for (const recovers of [true, false]) {
    test(`passes a dead loader's turn on, ${recovers ? 'at' : 'without'} recovery`, LIMIT, async () => {
      const [cache, started] = [new SharedCache(u8, u8), new AtomicU32()]
      const { worker } = spawn(({ cache, started }) => cache.fetch(1, () => (started.store(1), started.wait(1))), {
        cache,
        started,
      })
      const id = worker.threadId
      await until(() => started.load() === 1)
      const waiting = cache.fetch(1, () => 7)
      await worker.terminate()
      if (recovers) assert.equal(recoverLocks(id, cache), 1)
      assert.equal(await waiting, 7)
    })
  }
})

describe('a Snapshot', () => {
  test('gives one frozen copy for each version', () => {
    const settings = new Snapshot(anyValue, { levels: ['info'] }, { bytes: 100 })
    const first = settings.get()
    assert.deepEqual([first === settings.get(), Object.isFrozen(first.levels), settings.version], [true, true, 0])
    assert.equal(
      settings.update((own) => (own.levels.push('debug'), own)),
      first,
    )
    refuses(() => settings.set('x'.repeat(100)), 'ERR_MESSAGE_TOO_LARGE')
    assert.deepEqual([settings.get(), settings.version], [{ levels: ['info', 'debug'] }, 1])
  })

  test('loses no update, and wakes those who wait', LIMIT, async () => {
    const pair = new Snapshot(list(u32), [0, 0])
    const changed = pair.changedAsync()
    await race(
      3,
      (pair) => {
        for (let round = 0; round < 5000; round++) pair.update(([left, right]) => [right + 1, left + 1])
      },
      pair,
    )
    assert.deepEqual([(await changed)[0] > 0, pair.get(), pair.version], [true, [15_000, 15_000], 15_000])
  })
})

test('fetch refuses a key that is too long, and evicts nothing', async () => {
  const cache = new SharedCache(string, u8, { bytes: 65_536 }).set('kept', 1)
  await assert.rejects(
    cache.fetch('k'.repeat(40_000), () => 1),
    { code: 'ERR_MESSAGE_TOO_LARGE' },
  )
  assert.equal(cache.get('kept'), 1)
})

test('a value that is set during a load stays', LIMIT, async () => {
  const cache = new SharedCache(u8, u8)
  const fetched = await cache.fetch(0, async () => (await sleep(1), cache.set(0, 2), 1))
  assert.deepEqual([fetched, cache.get(0)], [2, 2])
})

test('a load that fails wakes only the next caller', LIMIT, async (t) => {
  const cache = new SharedCache(u8, u8)
  const search = t.mock.method(cache._table.reader, 'read')
  const results = await Promise.allSettled(
    Array.from({ length: 200 }, (_, n) => cache.fetch(0, () => Promise.reject(n))),
  )
  assert.deepEqual(
    results.map(({ reason }) => reason),
    [...results.keys()],
  )
  assert.ok(search.mock.callCount() < 1000)
})

test('compute keeps the blob key that it was called with', () => {
  const [map, key] = [new SharedMap(blob, u8), Uint8Array.of(1)]
  map.compute(key, () => key.fill(2)[0])
  assert.deepEqual([...map], [[Uint8Array.of(1), 2]])
})

test("update's function may not set the same Snapshot", LIMIT, () => {
  const value = new Snapshot(u8, 0)
  refuses(() => value.update((old) => (value.set(old), 1)), 'ERR_DEADLOCK')
})
