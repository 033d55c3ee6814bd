/** A large cache that has been full for long, with mixed sizes and expiry: its longest call, and how much it holds. */

import { blob, SharedCache, u32 } from 'portable-atomics'
import { heading, row } from '../support/compare.js'

const BYTES = 256 << 20
const CALLS = 3_000_000
const SMALL = 1000
/** In milliseconds. */
const LONGEST = 2

const bytes = new Uint8Array(100_000)
/** Most are small, one in 16 has up to 4 kB, and one in 1,024 up to 100 kB. */
const values = Array.from({ length: 1 << 14 }, (_, n) =>
  bytes.subarray(0, (n * 7919) % (n % 1024 === 0 ? bytes.length : n % 16 === 0 ? 4000 : 400)),
)

/** In milliseconds. It is the whole process's, and a stretch without the processor does not count. */
function cpuTime(): number {
  const { user, system } = process.cpuUsage()
  return (user + system) / 1000
}

const cache = new SharedCache(u32, blob, { bytes: BYTES })
const longest: number[] = []
for (let call = 0; call < 2 * CALLS; call++) {
  const key = Math.floor(4_000_000 * Math.random() ** 3)
  const value = values[key % values.length] as Uint8Array
  const ttl = key % 3 === 0 ? 1000 + (key % 20_000) : Infinity
  const [used, started] = [call < CALLS ? 0 : cpuTime(), performance.now()]
  if (cache.has(key)) cache.get(key)
  else cache.set(key, value, ttl)
  const took = performance.now() - started
  if (call >= CALLS && took > 0.05 && value.length <= SMALL) longest.push(Math.min(took, cpuTime() - used))
}

heading('A full cache of 256 MiB', '')
longest.sort((a, b) => b - a)
row('the longest call on a small entry, in ms of CPU', longest[0] ?? 0, LONGEST, 1)
row('the tenth longest', longest[9] ?? 0, LONGEST)
const started = performance.now()
const { size } = cache.stats()
console.log(`stats() took ${(performance.now() - started).toFixed(0)} ms for ${size} entries.`)
let allowed = 0
for (const key of cache.keys()) allowed += 1.2 * (4 + (values[key % values.length] as Uint8Array).length) + 48
row('its MiB, against 1.2 x its data + 48 for each entry', BYTES / 2 ** 20, allowed / 2 ** 20, 1)
