import { ageStore } from '../harness/internals.js'
import { followsModel, refuse } from '../harness/model.js'

/** Small enough that its pages are swept again and again, and large enough that a cache never evicts. */
const BYTES = 0x10000
const KEYS = ['', 'a', 'b', 'é€', 'long'.repeat(100)]
const TAGS = ['x', 'y']
const DEFAULT_TTL = 50
const STEPS = { steps: 400, seeds: 4 }

/** What a map or a cache should hold. An entry is `{ value, expiry, tags }`. */
class Entries {
  now = 0
  #all = new Map()

  constructor(ttl) {
    this.ttl = ttl
  }

  get live() {
    return [...this.#all].filter(([, { expiry }]) => expiry > this.now)
  }

  find(key) {
    return new Map(this.live).get(key)
  }

  put(key, value, options) {
    const { ttl = this.ttl, tags = [] } = typeof options === 'number' ? { ttl: options } : (options ?? {})
    this.#all.set(key, { value, expiry: this.now + ttl, tags })
    return value
  }

  /** Keeps the expiry and the tags of an entry that is there. */
  change(key, value, options) {
    const entry = this.find(key)
    if (entry) entry.value = value
    return entry ? value : this.put(key, value, options)
  }

  remove(key) {
    const value = this.find(key)?.value
    this.#all.delete(key)
    return value
  }
}

const someKey = (_, { pick }) => [pick(KEYS)]
const someOptions = ({ pick, below }) =>
  pick([undefined, 1 + below(100), { ttl: Infinity }, { tags: [pick(TAGS)] }, { ttl: 1 + below(100), tags: TAGS }])
const plainly = (name, args, model, weight) => ({
  weight,
  args,
  real: (things, _, ...given) => things[name](...given),
  model: (entries, _, ...given) => model(entries, ...given),
})
const getOrPut = (entries, key, value, options) => entries.find(key)?.value ?? entries.put(key, value, options)

function callsFor(valueOf, optionsOf) {
  const someEntry = (_, dice) => [dice.pick(KEYS), valueOf(dice), optionsOf(dice)]
  return {
    set: {
      weight: 6,
      args: someEntry,
      real: (map, _, ...given) => void map.set(...given),
      model: (entries, _, ...given) => void entries.put(...given),
    },
    setBadly: { args: someKey, real: (map, _, key) => map.set(key), model: () => refuse('ERR_INVALID_TYPE') },
    get: plainly('get', someKey, (entries, key) => entries.find(key)?.value),
    has: plainly('has', someKey, (entries, key) => !!entries.find(key)),
    delete: plainly('delete', someKey, (entries, key) => entries.remove(key) !== undefined),
    take: plainly('take', someKey, (entries, key) => entries.remove(key)),
    clear: plainly('clear', undefined, (entries) => KEYS.forEach((key) => entries.remove(key))),
    getOrInsert: plainly('getOrInsert', someEntry, getOrPut),
    setIfAbsent: plainly('setIfAbsent', someEntry, (entries, key, ...rest) => {
      const isNew = !entries.find(key)
      getOrPut(entries, key, ...rest)
      return isNew
    }),
    getOrInsertComputed: {
      args: someEntry,
      real: (map, _, key, value, options) => map.getOrInsertComputed(key, () => value, options),
      model: (entries, _, ...given) => getOrPut(entries, ...given),
    },
    compute: {
      weight: 3,
      args: (_, dice) => [dice.pick(KEYS), dice.pick([undefined, valueOf(dice), valueOf(dice)]), optionsOf(dice)],
      real(map, _, key, value, options) {
        const seen = []
        return [map.compute(key, (old) => (seen.push(old), value), options), seen]
      },
      model(entries, _, key, value, options) {
        const seen = [entries.find(key)?.value]
        if (value === undefined) entries.remove(key)
        else entries[options === undefined ? 'change' : 'put'](key, value, options)
        return [value, seen]
      },
    },
  }
}

const addFor = (optionsOf) =>
  plainly(
    'add',
    (_, dice) => [dice.pick(KEYS), dice.pick([undefined, -3, 100]), optionsOf(dice)],
    (entries, key, delta = 1, options) => {
      const sum = (entries.find(key)?.value ?? 0) + delta
      return sum < 0 || sum > 255 ? refuse('ERR_OUT_OF_RANGE') : entries.change(key, sum, options)
    },
    6,
  )

const cacheCalls = {
  wait: {
    weight: 3,
    args: (_, { below }) => [below(40)],
    real: (_, { clock }, milliseconds) => void clock.tick(milliseconds),
    model: (entries, _, milliseconds) => void (entries.now += milliseconds),
  },
  peek: plainly('peek', someKey, (entries, key) => entries.find(key)?.value),
  remainingTtl: plainly(
    'remainingTtl',
    someKey,
    (entries, key) => entries.find(key) && entries.find(key).expiry - entries.now,
    3,
  ),
  touch: plainly(
    'touch',
    (_, { pick, below }) => [pick(KEYS), pick([undefined, 1 + below(100)])],
    (entries, key, ttl = entries.ttl) => {
      const entry = entries.find(key)
      if (entry) entry.expiry = entries.now + ttl
      return !!entry
    },
  ),
  invalidate: plainly(
    'invalidate',
    (_, { pick }) => [pick(TAGS)],
    (entries, tag) => entries.live.forEach(([key, { tags }]) => tags.includes(tag) && entries.remove(key)),
  ),
}

const byKey = ([a], [b]) => (a < b ? -1 : 1)
const VALUES = {
  u8: ({ below }) => below(256),
  string: ({ below, pick }) => pick(['v', '€']).repeat(below(pick([10, 300, 1500]))),
}

for (const [type, valueOf] of Object.entries(VALUES)) {
  for (const name of ['SharedMap', 'SharedCache']) {
    const isCache = name === 'SharedCache'
    const optionsOf = isCache ? someOptions : () => undefined
    const options = { bytes: BYTES, ...(isCache && { ttl: DEFAULT_TTL }) }
    followsModel(
      {
        name: `A ${name} of ${type}`,
        make: ({ library, random }) =>
          ageStore(new library[name](library.string, library[type], options), library, random),
        start: () => new Entries(options.ttl ?? Infinity),
        observe: (map) => [map.size, [...map].sort(byKey)],
        expect: ({ live }) => [live.length, live.map(([key, { value }]) => [key, value]).sort(byKey)],
        calls: {
          ...callsFor(valueOf, optionsOf),
          ...(type === 'u8' && { add: addFor(optionsOf) }),
          ...(isCache && cacheCalls),
        },
      },
      STEPS,
    )
  }
}

const someText = (_, { below }) => ['s'.repeat(below(900))]

function replace(state, value) {
  const previous = state.value
  Object.assign(state, { value, version: state.version + 1 })
  return previous
}

followsModel({
  name: 'A Snapshot',
  make: ({ library, random }) => ageStore(new library.Snapshot(library.string, '', { bytes: 1000 }), library, random),
  start: () => ({ value: '', version: 0 }),
  observe: (snapshot) => ({ value: snapshot.get(), version: snapshot.version }),
  expect: (state) => state,
  calls: {
    set: plainly('set', someText, (state, text) => void replace(state, text)),
    setTooMuch: { real: (snapshot) => snapshot.set('s'.repeat(1000)), model: () => refuse('ERR_MESSAGE_TOO_LARGE') },
    update: {
      real: (snapshot) => snapshot.update((text) => `${text.slice(0, 800)}u`),
      model: (state) => replace(state, `${state.value.slice(0, 800)}u`),
    },
    changedAsync: {
      real: (snapshot, { options }) => snapshot.changedAsync(options),
      *model(state) {
        const { version } = state
        yield { until: () => state.version !== version }
        return state.value
      },
    },
  },
})
