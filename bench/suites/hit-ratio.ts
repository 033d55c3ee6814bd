/**
 * How often a cache misses, beside an LRU that pays 48 bytes for each entry, and beside S3-FIFO with as many entries as ours holds.
 * `BENCH_TRACES` may name a folder of recorded requests: gzipped lists of 32-bit big-endian keys, named `*.u32be.gz`.
 */

import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { blob, SharedCache, u32 } from 'portable-atomics'
import { only } from '../support/compare.js'
import { lruMisses, s3FifoMisses } from '../support/policies.js'
import { LOADS } from '../support/requests.js'

const SETTINGS = [
  { bytes: 1 << 20, valueBytes: 100 },
  { bytes: 2 << 20, valueBytes: 1000 },
  { bytes: 8 << 20, valueBytes: 4000 },
]
const [KEY_BYTES, LRU_BYTES] = [4, 48]
/** In points. */
const S3_FIFO_MARGIN = 1.5
const ENDING = '.u32be.gz'

function recorded(folder: string): [string, () => Uint32Array][] {
  function read(file: string): Uint32Array {
    const bytes = gunzipSync(readFileSync(join(folder, file)))
    return Uint32Array.from({ length: bytes.length / 4 }, (_, index) => bytes.readUInt32BE(4 * index))
  }
  const files = readdirSync(folder).filter((file) => file.endsWith(ENDING))
  return files.map((file) => [file.slice(0, -ENDING.length), () => read(file)])
}

const print = (name: string, cells: string[], verdict = ''): void =>
  console.log(`${name.padEnd(56)}${cells.map((text) => text.padStart(11)).join('')}  ${verdict}`)

const traces = process.env.BENCH_TRACES
print('\nMisses in %', [' ours', 'LRU', 'S3-FIFO'])
for (const [name, requests] of [...(traces ? recorded(traces) : []), ...Object.entries(LOADS)]) {
  for (const { bytes, valueBytes } of only.test(name) ? SETTINGS : []) {
    const entries = Math.floor(bytes / (KEY_BYTES + valueBytes + LRU_BYTES))
    const keys = requests(entries)
    const [cache, value] = [new SharedCache(u32, blob, { bytes }), new Uint8Array(valueBytes)]
    for (const key of keys) if (cache.get(key) === undefined) cache.set(key, value)
    const counts = [cache.stats().misses, lruMisses(keys, entries), s3FifoMisses(keys, cache.size)]
    const shares = counts.map((misses) => ((100 * misses) / keys.length).toFixed(1))
    const [ours = NaN, lru = NaN, s3Fifo = NaN] = shares.map(Number)
    const verdict = ours <= lru && ours <= s3Fifo + S3_FIFO_MARGIN ? 'meets' : 'MISSES'
    print(`${name}, ${valueBytes} bytes in ${bytes >> 20} MiB`, shares, verdict)
  }
}
