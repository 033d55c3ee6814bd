import assert from 'node:assert/strict'
import { blob, recoverLocks, SharedCache, SharedMap, Snapshot, string, u32 } from 'portable-atomics'
import { linearizable, model } from 'portable-atomics/check'

class Reference extends Map {
  compute(key, fn) {
    return this.set(key, fn(this.get(key))).get(key)
  }
}

const filled = (map, count) => Array.from({ length: count }).reduce((same, _, key) => same.set(key, 10 + key), map)
const mapModel = (count, threads, more) =>
  linearizable({
    setup: () => filled(new SharedMap(u32, u32, { bytes: 8192 }), count),
    reference: () => filled(new Reference(), count),
    threads,
    after: (map, results) => (assert.equal(map.size, [...map].length), results.map(String).join(' | ')),
    ...more,
  })
const get = (key) => (map) => map.get(key)
const set = (key, value) => (map) => void map.set(key, value)
const raise = (map) => map.compute(0, (value = 0) => value + 1)

/** The deleted entry's bytes are used again for another value, under the reader. */
export const reuse = mapModel(1, [[get(0)], [(map) => map.delete(0), set(0, 7), set(0, 8)]])
const hashOf = (key) => new SharedMap(u32, u32, { bytes: 8192 })._key.become(key).hash
/** A key of the other bucket takes the bytes that key 0 has just left. */
const OTHER = [1, 2, 3, 4, 5, 6, 7, 8].find((key) => (hashOf(key) ^ hashOf(0)) < 0)
export const neighbour = mapModel(1, [[get(0)], [set(0, 7), set(OTHER, 8)]])
export const computing = mapModel(1, [[raise], [raise]])
export const killedWriter = mapModel(0, [[set(0, 1)], [raise, get(0)]], { killable: [0] })

/** Keys of one bucket: fifteen that fill it, and two that split it. */
const crowd = () => {
  const keys = []
  for (let key = 0, map = new SharedMap(u32, u32, { bytes: 8192 }); keys.length < 17; key++) {
    if (map._key.become(key).hash >= 0) keys.push(key)
  }
  return keys
}
const CROWD = crowd()
const crowded = (map) => CROWD.slice(2).reduce((same, key) => same.set(key, 1), map)
export const growth = linearizable({
  setup: () => crowded(new SharedMap(u32, u32, { bytes: 8192 })),
  reference: () => crowded(new Map()),
  threads: [[set(CROWD[0], 2)], [set(CROWD[1], 3), get(CROWD[0]), get(CROWD[1])]],
  killable: [0],
  after: (map, [, results]) => `${results} ${map.size}`,
})

/** Each set evicts. Whatever is left is whole, and can be found. */
export const eviction = model({
  setup: () => new SharedCache(u32, blob, { bytes: 8192 }).set(1, new Uint8Array(1000).fill(1)),
  threads: [2, 3].map((key) => (cache) => void cache.set(key, new Uint8Array(1000).fill(key))),
  killable: [0],
  after(cache) {
    const keys = [...cache.keys()]
    assert.deepEqual(
      keys.map((key) => [...new Set(cache.get(key))]),
      [...new Set(keys)].map((key) => [key]),
    )
    return keys.length === 3 ? 'kept' : 'evicted'
  },
})

export const fetching = model({
  setup: () => new SharedCache(u32, u32, { bytes: 8192 }),
  threads: [1, 2].map((value) => (cache) => cache.fetch(0, () => value)),
  killable: [0],
  recover: (cache, dead) => recoverLocks(dead, cache),
  after: (_, [first, second]) => (assert.equal(first ?? second, second), second),
})

export const snapshot = model({
  setup: () => new Snapshot(u32, 0, { bytes: 4 }),
  threads: [0, 1].map(() => (value) => value.update((old) => old + 1)),
  killable: [0],
  after: (value, _, killed) => (assert.ok(value.get() >= 2 - killed.length), value.get()),
})

/** A reader that keeps its copy still sees a change that has returned. */
export const snapshotReader = linearizable({
  setup: () => new Snapshot(u32, 0, { bytes: 4 }),
  reference: (held = 0) => ({ get: () => held, set: (value) => void (held = value) }),
  threads: [[(value) => value.set(1)], [(value) => value.get(), (value) => value.get()]],
  after: (_, [, read]) => read.join(),
})

/** The allocator's words lie before the map's own. */
export const usage = model({
  setup: () => new SharedMap(u32, u32, { bytes: 8192 }),
  threads: [(map) => void map.set(1, 1), (map) => [map.stats().usedBytes, map.stats().usedBytes]],
  after: (_, [, [first, second]]) => (first === second ? 'same' : 'changed'),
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

/** An entry moves out of a run that is being cleared, while another thread reads and replaces it. */
export const clearing = linearizable({
  setup() {
    const cache = new SharedCache(u32, string, { bytes: 16_384 })
    cache.set(1, 'a'.repeat(600)).get(1)
    return cache
  },
  reference: () => new Map([[1, 'a']]),
  threads: [
    [(cache) => cache._space?.makeRoom(1024, false)],
    [(cache) => cache.get(1)?.at(-1), (cache) => void cache.set(1, 'b'), (cache) => cache.get(1)?.at(-1)],
  ],
  after: (cache) => (assert.equal(cache.get(1), 'b'), cache.size),
})

/** Recovery frees a large entry that was never linked, and none that another writer has replaced. */
export const drafts = model({
  setup: () => new SharedMap(u32, string, { bytes: 8192 }),
  threads: ['a', 'b'].map((letter) => (map) => void map.set(0, letter.repeat(300))),
  killable: [0],
  recover(map, dead) {
    const { allocator } = map._space
    allocator.free = (address) =>
      assert.ok(Object.getPrototypeOf(allocator).free.call(allocator, address), 'freed twice')
    recoverLocks(dead, map)
    delete allocator.free
  },
  after(map) {
    assert.ok(map._space.allocator.isBlock(map._table.search(map._key.become(0), false).entry), 'freed in use')
    return map.get(0)[0]
  },
})
