/** The collections beside a native `Map` and other packages, in a crowded program. */

import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { isMainThread, MessageChannel, type MessagePort } from 'node:worker_threads'
import { open } from 'lmdb'
import { LRUCache } from 'lru-cache'
import { anyValue, AtomicU32, blob, f64, SharedCache, SharedMap, Snapshot, string, u32 } from 'portable-atomics'
import OtherMap from 'sharedmap'
import { compare, heading, row } from '../support/compare.js'
import { duet } from '../support/duet.js'
import { receive } from '../support/ports.js'
import { type Loop, repeat, repeatOn } from '../support/timing.js'
import { useEveryType, useManyLayouts } from '../support/warm.js'

const KEYS = 100_000
const keysOf = (length: number): string[] =>
  JSON.parse(JSON.stringify(Array.from({ length }, (_, n) => `user:${n}`))) as string[]
const keys = keysOf(KEYS)
const page = 'x'.repeat(200)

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

const mixed = (map: SharedMap<typeof string, typeof f64>): Loop =>
  overKeys((key, step) => (step % 10 ? map.get(key) : map.set(key, step)))
const ports = isMainThread ? new MessageChannel() : undefined
const both = duet(
  import.meta.url,
  () => ({ map: filled(new SharedMap(string, f64)), port: ports?.port2 as MessagePort }),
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
const ours = filled(new SharedMap(string, f64))
const folder = mkdtempSync(join(tmpdir(), 'portable-atomics-lmdb-'))
const database = open<number, string>({ path: folder })
database.transactionSync(() => filled({ set: (key: string, value: number) => database.putSync(key, value) }))
const [native, other] = [filled(new Map<string, number>()), filled(new OtherMap(2 * KEYS, 16, 16))]
const [get, set] = [overKeys((key) => ours.get(key)), overKeys((key, step) => ours.set(key, step))]

heading('SharedMap with 100,000 string keys')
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
await compare({ name: 'get, against lmdb', target: 0.7, ours: get, baseline: overKeys((key) => database.get(key)) })
await database.close()
rmSync(folder, { recursive: true })
const alone = mixed(ours)
await compare({
  name: '90% reads on two threads, against one',
  target: 1 / 1.6,
  ours: both.mixed,
  baseline: (count) => alone(2 * count),
})

const million = keysOf(1_000_000)
const large = new SharedMap(string, f64, { bytes: 128 << 20 })
const times = new Float64Array(million.length)
million.forEach((key, index) => {
  const started = performance.now()
  large.set(key, index)
  times[index] = performance.now() - started
})
await compare({
  name: 'get among a million, against 100,000',
  target: 2,
  ours: overKeys((key) => large.get(key), million),
  baseline: get,
})
row('the longest call as it grew, in ms', times.sort().at(-1) as number, 10, 1)
row('bytes for each entry beyond key and value', (ours.stats().usedBytes - keys.join('').length) / KEYS - 8, 40, 1)

heading('SharedCache and Snapshot')
const cache = new SharedCache(string, string, { bytes: 64 << 20 })
for (const key of keys) cache.set(key, page)
await compare({
  name: 'a hit, against asking a thread',
  target: 0.1,
  count: 5000,
  ours: overKeys((key) => cache.get(key)),
  baseline: both.asked,
})
const [full, lru] = [new SharedCache(string, string, { bytes: 8 << 20 }), new LRUCache<string, string>({ max: 25_000 })]
await compare({
  name: 'a set that evicts, against lru-cache',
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

/** A million requests by Zipf's law with an exponent of 1. With `scans`, a fifth of them are runs of keys that never come again. */
function* trace(scans: boolean): Generator<number> {
  for (let step = 0, state = 1; step < 1_000_000; step++) {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0
    yield scans && step % 50_000 < 10_000 ? KEYS + step : Math.floor(KEYS ** (state / 2 ** 32))
  }
}

heading('Misses on a Zipf trace, against lru-cache', '%')
for (const scans of [false, true]) {
  const shared = new SharedCache(u32, blob, { bytes: 1 << 20 })
  const value = new Uint8Array(100)
  for (const key of trace(scans)) shared.getOrInsert(key, value)
  const recent = new LRUCache<number, true>({ max: shared.size })
  let misses = 0
  for (const key of trace(scans)) if (!recent.get(key)) misses += Number(!!recent.set(key, true))
  row(`${shared.size} entries, ${scans ? 'with' : 'without'} scans`, shared.stats().misses / 1e4, misses / 1e4, 1)
}
