import assert from 'node:assert/strict'
import { AtomicU32, blob, channel, recoverLocks, SharedCache, SharedMap, Snapshot, string, u32 } from 'portable-atomics'
import { linearizable, model } from 'portable-atomics/check'

const SMALL = { bytes: 8192 }

class Reference extends Map {
  compute(key, fn) {
    return this.set(key, fn(this.get(key))).get(key)
  }

  add(key) {
    return this.compute(key, (value = 0) => value + 1)
  }

  take(key) {
    const value = this.get(key)
    this.delete(key)
    return value
  }

  invalidate() {
    this.clear()
  }
}

const newMap = (type = u32) => new SharedMap(u32, type, SMALL)

/** Under the checker, every collection hashes alike. */
function keysByBucket() {
  const { _table: table, _key: key } = newMap()
  const bucketOf = (n) => table.store.bucketOf(key.become(n).hash)
  const all = Array.from({ length: 1000 }, (_, n) => n)
  return { CHAIN: all.filter((n) => bucketOf(n) === bucketOf(0)), APART: all.find((n) => bucketOf(n) !== bucketOf(0)) }
}
const { CHAIN, APART } = keysByBucket()

const filled = (map, count) => CHAIN.slice(0, count).reduce((same, key, index) => same.set(key, 10 + index), map)
const mapModel = (count, threads, more) =>
  linearizable({
    setup: () => filled(newMap(), count),
    reference: () => filled(new Reference(), count),
    threads,
    after: (map, results) => (assert.equal(map.size, [...map].length), results.map(String).join(' | ')),
    ...more,
  })
const get = (key) => (map) => map.get(key)
const set = (key, value) => (map) => void map.set(key, value)
/** The next write then sweeps the page, and takes its first hole. */
const letPagesGo = (map) => map._table?.writer.pages.closeIdle()
const recover = (thing, dead) => recoverLocks(dead, thing)

/** A key of another bucket takes the bytes that one has just left, under a reader who is on the way there and under a writer. */
const reusing = (key) => [set(key, 7), letPagesGo, set(APART, 8)]
export const reader = mapModel(2, [[get(CHAIN[1])], reusing(CHAIN[1])])
export const pins = mapModel(1, [[(map) => map.delete(0)], [...reusing(0), get(APART)]], { killable: [0] })

/** An entry is removed while another is linked behind it. */
export const chain = mapModel(1, [[(map) => map.take(0)], [set(CHAIN[1], 1), get(CHAIN[1]), get(0)]], { killable: [0] })

export const computing = mapModel(1, [[(map) => map.compute(0, (value) => 2 * value)], [(map) => map.add(0), get(0)]], {
  killable: [0],
})

/** Nobody recovers, and the size must still be that of the entries. */
export const killedWriter = mapModel(0, [[set(0, 1)], [(map) => map.add(0), get(0)]], { killable: [0] })

/** Two writers replace a value of two pages, and one may die. Afterwards no room is missing. */
export const recovery = model({
  setup: () => newMap(string).set(0, 'o'.repeat(600)),
  threads: ['a', 'b'].map((letter) => (map) => void map.set(0, letter.repeat(600))),
  killable: [0],
  recover,
  after(map) {
    const value = map.take(0)
    assert.equal(value, value[0].repeat(600))
    assert.deepEqual(map.stats({ estimate: true }), newMap(string).stats())
    map.set(0, 'x'.repeat(map._table.store.plan.mostPayloadBytes - 16))
    return value[0]
  },
})

/** A page that is filed while another thread mends the nodes above it can be found afterwards. */
const tournamentOf = (cache) => cache._table.writer.pages.keeper.expiring
export const tournament = model({
  setup() {
    const cache = new SharedCache(u32, u32, SMALL)
    tournamentOf(cache).enter(9, -5, 0)
    tournamentOf(cache).remove(9)
    return cache
  },
  threads: [(cache) => tournamentOf(cache).enter(10, -3, 0), (cache) => tournamentOf(cache).best(1, 0)],
  after: (cache, [, found]) => (assert.equal(tournamentOf(cache).best(1, 0), 10), found),
})

/** Each set evicts. Whatever is left is whole, and can be found. */
export const eviction = model({
  setup: () =>
    [1, 4, 5, 6, 7, 8, 9].reduce(
      (cache, key) => cache.set(key, new Uint8Array(940).fill(key)),
      new SharedCache(u32, blob, SMALL),
    ),
  threads: [2, 3].map((key) => (cache) => void cache.set(key, new Uint8Array(400).fill(key))),
  killable: [0],
  after(cache) {
    const keys = [...cache.keys()]
    assert.deepEqual(
      keys.map((key) => [...new Set(cache.get(key))]),
      [...new Set(keys)].map((key) => [key]),
    )
    assert.equal(cache.size, keys.length)
    return keys.includes(1) ? 'kept' : 'evicted'
  },
})

/** Does to key 0 what an eviction does to a survivor. Its page is the writer's own, and the spare one is new. */
function move({ _table: table, _key: key }) {
  if (!table) return
  const { writer, rules, store } = table
  const { entry } = table.findHeading(key.become(0))
  writer.enter()
  if (entry >> store.plan.pageShift === 1 && writer.record === 1) rules.mover.move(entry, store.words.load(entry))
  writer.leave()
}

const movingModel = (more) =>
  linearizable({
    setup() {
      const cache = new SharedCache(u32, u32, SMALL).set(0, 10)
      const { pages, sheets } = cache._table.writer
      sheets.retake(3)
      pages.openUnused(3)
      sheets.leave(3)
      return cache
    },
    reference: () => new Reference([[0, 10]]),
    threads: [[move], [(cache) => cache.compute(0, (value) => value + 1), get(0)]],
    ...more,
    after: (cache) => (
      assert.deepEqual([cache.get(0), cache.size], [11, 1]),
      cache._table.store.words.load(0) > 2 ? 'moved' : 'stayed'
    ),
  })

export const moving = movingModel()
export const killedMover = movingModel({ killable: [0], recover })

/** Key 0 stays invalidated, though another thread gives its tag to a new entry. */
const TAGGED = { tags: ['tag'] }
export const tags = linearizable({
  setup: () => new SharedCache(u32, u32, SMALL).set(0, 1, TAGGED),
  reference: () => new Reference([[0, 1]]),
  threads: [[(cache) => void cache.set(APART, 2, TAGGED)], [(cache) => cache.invalidate('tag'), get(0)]],
  killable: [0],
  after: (_, [, results]) => String(results.at(-1)),
})

export const fetching = model({
  setup: () => new SharedCache(u32, u32, SMALL),
  threads: [1, 2].map((value) => (cache) => cache.fetch(0, () => value)),
  killable: [0],
  recover,
  after: (_, [first, second]) => (assert.equal(first ?? second, second), second),
})

/** One thread loads from a source. The other changes that, and removes the key. From then on, nobody gets the old value. */
function overtaking(remove, setup = (cache) => cache) {
  const fetchFrom = ({ cache, source }) => cache.fetch(0, () => source.load(), TAGGED)
  return model({
    setup: () => ({ cache: setup(new SharedCache(u32, u32, { ...SMALL, staleTtl: 1000 })), source: new AtomicU32(1) }),
    threads: [
      fetchFrom,
      async (things) => {
        things.source.store(2)
        remove(things.cache)
        assert.equal(await fetchFrom(things), 2)
      },
    ],
    after: ({ cache }, [first]) => (assert.equal(cache.get(0), 2), first),
  })
}

/** No time passes in a model's setup, so the value is stored as one that was fresh until now. */
function setStale(cache) {
  cache._store(
    0,
    1,
    cache._heading({ ttl: 0, staleTtl: 1000, hashes: cache._lifetimes.hashesOf(TAGGED.tags) }),
    { entry: 0 },
    false,
  )
  return cache
}

export const deleting = overtaking((cache) => cache.delete(0))
export const invalidating = overtaking((cache) => cache.invalidate('tag'))
export const taking = overtaking((cache) => cache.take(0))
export const clearing = overtaking((cache) => cache.clear())
export const reloading = overtaking((cache) => cache.delete(0), setStale)
export const invalidatingStale = overtaking((cache) => cache.invalidate('tag'), setStale)

/** A failure from before the removal is not remembered after it. */
export const failing = model({
  setup: () => ({ cache: new SharedCache(u32, u32, { ...SMALL, failureTtl: 1000 }), source: new AtomicU32(1) }),
  threads: [
    ({ cache, source }) =>
      cache.fetch(0, () => (source.load() === 1 ? Promise.reject(0) : 2), TAGGED).catch(() => 'failed'),
    async ({ cache, source }) => {
      source.store(2)
      cache.invalidate('tag')
      assert.equal(await cache.fetch(0, () => 2).catch(() => 'failed'), 2)
    },
  ],
  after: (_, [first]) => first,
})

/**
 * The checker fires no backstop, so these threads take the turns of theirs by hand. The first either ends in time, or loses its turn
 * and stores nothing. If it dies, nobody recovers it.
 */
const loadersOf = (cache) => cache._fetches().turns.loaders
export const renewal = model({
  setup: () => new SharedCache(u32, u32, SMALL),
  threads: [
    (cache) => cache.fetch(0, () => (loadersOf(cache).tick(), 1)),
    async (cache) => {
      const fetched = cache.fetch(0, () => 2)
      for (let look = 0; look < 9; look++) loadersOf(cache).tick()
      return fetched
    },
  ],
  killable: [0],
  after: (cache, [, second]) => (assert.equal(cache.get(0), second), second),
})

/** The second thread looks nine times while the first is in its load. One that shows life keeps its turn, and one that does not stores nothing. */
const watching = (showsLife) =>
  model({
    setup: () => ({ cache: new SharedCache(u32, u32, SMALL), looked: channel(u32, 1), mayLook: channel(u32, 1) }),
    threads: [
      ({ cache, looked, mayLook }) =>
        cache.fetch(0, () => {
          for (let look = 0; look < 9; look++) {
            mayLook[0].send(look)
            looked[1].recv()
            if (showsLife) loadersOf(cache).tick()
          }
          return 1
        }),
      async ({ cache, looked, mayLook }) => {
        let fetched
        for (let look = 0; look < 9; look++) {
          mayLook[1].recv()
          fetched ??= cache.fetch(0, () => 2)
          loadersOf(cache).tick()
          if (look === 8 && !showsLife) await fetched
          looked[0].send(look)
        }
        return fetched
      },
    ],
    after: ({ cache }, [, second]) => (assert.deepEqual([cache.get(0), second], showsLife ? [1, 1] : [2, 2]), second),
  })

export const keptTurn = watching(true)
export const lostTurn = watching(false)

export const snapshot = model({
  setup: () => new Snapshot(u32, 0, { bytes: 4 }),
  threads: [0, 1].map(() => (value) => value.update((old) => old + 1)),
  killable: [0],
  after: (value, _, killed) => (assert.ok(value.get() >= 2 - killed.length), value.get()),
})

/** Once one reader has found a change in the store, another that keeps its copy sees it too, whatever becomes of the writer. */
const read = (value) => value.get()
export const snapshotReaders = linearizable({
  setup: () => new Snapshot(u32, 0, { bytes: 4 }),
  reference: (held = 0) => ({ get: () => held, set: (value) => void (held = value) }),
  threads: [[(value) => value.set(1)], [read, read], [read]],
  killable: [0],
  after: (_, [, first]) => first.join(),
})

export const expiry = model({
  setup: () => new SharedCache(u32, u32, { bytes: 16_384 }),
  threads: [
    async (cache) => {
      const before = cache.set(1, 1, { ttl: 1000 }).has(1)
      await new Promise((resolve) => setTimeout(resolve, 5000))
      return [before, cache.has(1)].join()
    },
  ],
  after: (_, [seen]) => seen,
})
