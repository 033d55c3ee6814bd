/** The collections beside a native `Map` and other packages, in a crowded program. */

import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { isMainThread, MessageChannel, type MessagePort } from 'node:worker_threads'
import { open } from 'lmdb'
import { LRUCache } from 'lru-cache'
import { anyValue, AtomicU32, f64, SharedCache, SharedMap, Snapshot, string, u32 } from 'portable-atomics'
import OtherMap from 'sharedmap'
import { compare, heading, row } from '../support/compare.js'
import { duet } from '../support/duet.js'
import { FloorMap } from '../support/floor-map.js'
import { receive } from '../support/ports.js'
import { type Loop, repeat, repeatOn } from '../support/timing.js'
import { useEveryType, useManyLayouts } from '../support/warm.js'

const KEYS = 100_000
const keysOf = (length: number): string[] =>
  JSON.parse(JSON.stringify(Array.from({ length }, (_, n) => `user:${n * 7919}:session`))) as string[]
const keys = keysOf(KEYS)
const page = JSON.parse(JSON.stringify('x'.repeat(200))) as string

/** Goes through the keys in a scattered order, and on from where it was. */
function overKeys(use: (key: string, step: number) => unknown, all = keys): Loop {
  let at = 0
  const next = (): string => {
    at = (at + 7919) % all.length
    return all[at] as string
  }
  return repeatOn(next, use)
}

function filled<Map extends { set(key: string, value: number): unknown }>(map: Map, all = keys): Map {
  all.forEach((key, index) => map.set(key, index))
  return map
}

type Numbers = SharedMap<typeof string, typeof f64>

const mixed = (map: Numbers): Loop => overKeys((key, step) => (step % 10 ? map.get(key) : map.set(key, step)))
const ports = isMainThread ? new MessageChannel() : undefined
const shared = isMainThread ? filled(new SharedMap(string, f64, { bytes: 64 << 20 })) : undefined
const both = duet(
  import.meta.url,
  () => ({ map: shared as Numbers, port: ports?.port2 as MessagePort }),
  ({ map, port }) => {
    useEveryType()
    useManyLayouts()
    const pages = new Map(keys.map((key) => [key, page]))
    const ask = (own: MessagePort): Loop =>
      overKeys((key) => {
        own.postMessage(key)
        return receive(own)
      })
    return {
      mixed: mixed(map),
      asked: ports ? ask(ports.port1) : repeat(() => port.postMessage(pages.get(receive(port) as string))),
    }
  },
  ports && [ports.port2],
)

for (const other of [new SharedMap(u32, anyValue), new SharedCache(u32, anyValue)])
  repeat((n) => other.set(n % 99, [n]).get(n % 99))(20_000)
const ours = shared as Numbers
const [native, other] = [filled(new Map<string, number>()), filled(new OtherMap(2 * KEYS, 24, 16))]
const [get, set] = [overKeys((key) => ours.get(key)), overKeys((key, step) => ours.set(key, step))]

heading('SharedMap with 100,000 string keys')
const floor = filled(new FloorMap())
const floorSet = overKeys((key, step) => floor.set(key, step))
await compare({ name: 'get, against the floor', target: 1.4, ours: get, baseline: overKeys((key) => floor.get(key)) })
await compare({ name: 'set, against the floor', target: 1.8, ours: set, baseline: floorSet })
await compare({
  name: "add, against the floor's set",
  target: 1.8,
  ours: overKeys((key) => ours.add(key)),
  baseline: floorSet,
})
await compare({ name: 'get, against Map', target: 5, ours: get, baseline: overKeys((key) => native.get(key)) })
await compare({
  name: 'set, against Map',
  target: 5,
  ours: set,
  baseline: overKeys((key, step) => native.set(key, step)),
})
await compare({ name: 'get, against sharedmap', target: 0.25, ours: get, baseline: overKeys((key) => other.get(key)) })
await compare({
  name: 'set, against sharedmap',
  target: 0.25,
  ours: set,
  baseline: overKeys((key, step) => other.set(key, step)),
})
const alone = mixed(ours)
await compare({
  name: '90% reads on two threads, against one',
  target: 1 / 1.6,
  ours: both.mixed,
  baseline: (count) => alone(2 * count),
})

/** With numbers as keys, so that no collection of this program's own strings is timed. */
function longestCall(): number {
  const growing = new SharedMap(u32, f64, { bytes: 64 << 20 })
  let longest = 0
  for (let key = 0; key < 1_000_000; key++) {
    const started = performance.now()
    growing.set(key, key)
    longest = Math.max(longest, performance.now() - started)
  }
  return longest
}
row('the longest call as one grew, in ms', longestCall(), 10, 1)

const million = keysOf(1_000_000)
const large = filled(new SharedMap(string, f64, { bytes: 128 << 20 }), million)
await compare({
  name: 'get among a million, against 100,000',
  target: 2,
  ours: overKeys((key) => large.get(key), million),
  baseline: get,
})
await compare({
  name: 'set among a million, against 100,000',
  target: 2,
  ours: overKeys((key, step) => large.set(key, step), million),
  baseline: set,
})
row(
  'bytes for each entry beyond key and value',
  (filled(new SharedMap(string, f64)).stats().usedBytes - keys.join('').length) / KEYS - 8,
  40,
  1,
)

heading('SharedCache and Snapshot')
const cache = new SharedCache(string, string, { bytes: 64 << 20 })
for (const key of keys) cache.set(key, page)
const hit = overKeys((key) => cache.get(key))
const folder = mkdtempSync(join(tmpdir(), 'portable-atomics-lmdb-'))
const database = open<string, string>({ path: folder, encoding: 'string' })
database.transactionSync(() => keys.forEach((key) => database.putSync(key, page)))
await compare({ name: 'a hit, against lmdb', target: 0.6, ours: hit, baseline: overKeys((key) => database.get(key)) })
await database.close()
rmSync(folder, { recursive: true })
/** `compare` takes no async loops. Nanoseconds for each of many calls, one after the other. */
async function timeAwaited(call: (key: string) => unknown): Promise<number> {
  const started = performance.now()
  for (let step = 0; step < KEYS; step++) await call(keys[(step * 7919) % KEYS] as string)
  return (1e6 * (performance.now() - started)) / KEYS
}
const render = (): string => page
for (const [form, options] of Object.entries({
  '': undefined,
  ' with options': { ttl: 60_000, staleTtl: 600_000, tags: ['pages'] },
  ' with limits': { timeout: 1000, signal: new AbortController().signal },
})) {
  const pairs: [number, number][] = []
  for (let turn = 0; turn < 7; turn++) {
    pairs.push([
      await timeAwaited((key) => cache.fetch(key, render, options)),
      await timeAwaited((key) => cache.get(key)),
    ])
  }
  const [fetched = NaN, got = NaN] = pairs.sort(([a, b], [c, d]) => a / b - c / d)[3] ?? []
  row(`a hit by fetch${form}, against get and await`, fetched, got, 1.5)
}
const roomy = new LRUCache<string, string>({ max: KEYS })
for (const key of keys) roomy.set(key, page)
await compare({ name: 'a hit, against lru-cache', ours: hit, baseline: overKeys((key) => roomy.get(key)) })
await compare({
  name: 'a hit, against asking a thread',
  target: 0.1,
  count: 5000,
  ours: hit,
  baseline: both.asked,
})
const [full, lru] = [new SharedCache(string, string, { bytes: 8 << 20 }), new LRUCache<string, string>({ max: 30_000 })]
await compare({
  name: 'a set that evicts, against lru-cache',
  target: 6,
  ours: overKeys((key) => full.set(key, page)),
  baseline: overKeys((key) => lru.set(key, page)),
})
const [settings, word] = [new Snapshot(anyValue, { level: 'info' }), new AtomicU32()]
await compare({
  name: 'Snapshot.get, against an atomic load',
  target: 1.5,
  ours: repeat(() => settings.get()),
  baseline: repeat(() => word.load()),
})
