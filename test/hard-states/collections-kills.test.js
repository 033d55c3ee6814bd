import assert from 'node:assert/strict'
import { times } from '../harness/cost.js'
import { longestBlob, withFixedHash } from '../harness/internals.js'
import { survivesKills } from '../harness/kills.js'

const BYTES = 8192
const [OLD, NEW] = [1, 2]
const filled = (length, byte) => new Uint8Array(length).fill(byte)

/** The byte that fills a value, which must be whole. */
function byteOf(value) {
  assert.ok(value === undefined || value.every((byte) => byte === value[0]), 'A value is torn')
  return value?.[0] ?? 0
}

const create = (library, name) => withFixedHash(new library[name](library.u32, library.blob, { bytes: BYTES }), library)

/** Its counts are those of its entries, and once it is emptied, all of its room is there. */
function audit({ map }, { library, case: { name } }) {
  const entries = [...map]
  const outcome = byteOf(map.get(0))
  const fresh = create(library, name)
  const { usedBytes } = fresh.stats()
  const sizes = entries.map(([key, value]) => {
    byteOf(value)
    const size = fresh.set(key, value).stats().usedBytes - usedBytes
    fresh.clear()
    return size
  })
  const stats = map.stats({ estimate: true })
  assert.deepEqual([stats.size, stats.usedBytes], [entries.length, sizes.reduce((a, b) => a + b, usedBytes)])
  map.clear()
  assert.equal(map.stats().usedBytes, usedBytes)
  assert.equal(map.set(0, filled(longestBlob(map), 3)).size, 1)
  return outcome
}

const starting =
  (length) =>
  ({ map }) =>
    map.set(0, filled(length, OLD)).set(1, filled(9, OLD))

const cases = {
  'a set of a new key': { call: ({ map }) => map.set(0, filled(9, NEW)), outcomes: [0, NEW] },
  'a set that replaces': { before: starting(9), call: ({ map }) => map.set(0, filled(30, NEW)), outcomes: [OLD, NEW] },
  'a set in place of a value of several pages': {
    before: starting(700),
    call: ({ map }) => map.set(0, filled(600, NEW)),
    outcomes: [OLD, NEW],
  },
  delete: { before: starting(700), call: ({ map }) => map.delete(0), outcomes: [0, OLD] },
  clear: { before: starting(9), call: ({ map }) => map.clear(), outcomes: [0, OLD] },
}

/** Sets keys until the next would have to evict, and uses every third, so that those are moved. */
function fillToTheBrim({ map }, { library }) {
  const twin = create(library, 'SharedCache')
  let count = 0
  while (twin.set(++count, filled(130, OLD)).stats().evictions === 0);
  // The first eviction also sets a spare page aside, and later ones move entries into that.
  for (let key = 1; key < count + 2; key++) if (map.set(key, filled(130, OLD)) && key % 3 === 0) map.get(key)
}

const cacheCases = {
  'sets that evict and move': {
    before: fillToTheBrim,
    call: ({ map }) => map.set(0, filled(400, NEW)),
    outcomes: [0, NEW],
  },
  fetch: { call: ({ map }) => map.fetch(0, () => filled(9, NEW)), outcomes: [0, NEW] },
  touch: { before: starting(9), call: ({ map }) => map.touch(0, 1000), outcomes: [OLD] },
}

for (const [name, own] of Object.entries({ SharedMap: cases, SharedCache: { ...cases, ...cacheCases } })) {
  survivesKills({
    name: `A ${name}`,
    make: ({ library }) => ({ map: create(library, name) }),
    recovers: ({ map }) => [map],
    audit,
    cases: Object.fromEntries(Object.entries(own).map(([title, one]) => [title, { ...one, name }])),
  })
}

const VALUE_BYTES = 600

survivesKills({
  name: 'A Snapshot',
  make: ({ library }) => ({ held: new library.Snapshot(library.blob, filled(500, OLD), { bytes: VALUE_BYTES }) }),
  recovers: ({ held }) => [held],
  audit({ held }, { library }) {
    const outcome = byteOf(held.get())
    assert.deepEqual([held.version, library.revive(library.share(held)).version], [outcome - OLD, outcome - OLD])
    times(30, () => held.set(filled(590, 3)))
    return outcome
  },
  cases: {
    set: { call: ({ held }) => held.set(filled(590, NEW)), outcomes: [OLD, NEW] },
    update: { call: ({ held }) => held.update((own) => own.fill(NEW)), outcomes: [OLD, NEW] },
  },
})
