import { costsStayFlat, times } from '../harness/cost.js'
import { withFixedHash } from '../harness/internals.js'

const BYTES_EACH = 256

function holding(name, count, options) {
  return (library, size) => {
    const map = withFixedHash(new library[name](library.u32, library.u32, { bytes: BYTES_EACH * size }), library)
    // The calls use key 1. It has its chain to itself, so that luck does not count as growth.
    const bucketOf = (key) => map._table.store.bucketOf(map._key.become(key).hash)
    times(count(size), (key) => (key === 1 || bucketOf(key) !== bucketOf(1)) && map.set(key, key, options))
    return map
  }
}

const calls = {
  get: (map) => map.get(1),
  'a get that misses': (map) => map.get(1e9),
  set: (map) => map.set(1, 2),
  add: (map) => map.add(1),
  compute: (map) => map.compute(1, (value = 0) => value + 1),
  setIfAbsent: (map) => map.setIfAbsent(1, 2),
  take: { ready: (map) => map.set(1, 1), run: (map) => map.take(1) },
  size: (map) => map.size,
  'an estimate': (map) => map.stats({ estimate: true }),
}

costsStayFlat({
  name: 'A SharedMap',
  size: 1000,
  states: { empty: holding('SharedMap', () => 1), 'well filled': holding('SharedMap', (size) => size / 2) },
  calls,
})

costsStayFlat({
  name: 'A SharedCache',
  size: 1000,
  states: {
    'well filled': holding('SharedCache', (size) => size / 2),
    tagged: holding('SharedCache', (size) => size / 2, { ttl: 1000, tags: ['all'] }),
  },
  calls: { ...calls, touch: (cache) => cache.touch(1), invalidate: (cache) => cache.invalidate('all') },
  grows: [
    { call: 'size', in: ['tagged'], doc: 'docs/collections.md', says: '`size` and `stats()` look at each entry' },
  ],
})

costsStayFlat({
  name: 'A Snapshot',
  size: 100_000,
  states: { small: (library, bytes) => new library.Snapshot(library.u32, 0, { bytes }) },
  calls: { get: (held) => held.get(), set: (held) => held.set(1), update: (held) => held.update((old) => old + 1) },
})
