import assert from 'node:assert/strict'
import { test } from 'node:test'
import {
  Arc,
  AtomicCell,
  AtomicF64Array,
  AtomicU32Array,
  AtomicU64Array,
  channel,
  revive,
  share,
  struct,
  u8,
} from 'portable-atomics'
import { freshLibrary } from '../support/backends.js'
import { refuses } from '../support/errors.js'

const Stats = struct({ kind: u8, counts: AtomicU32Array.of(3), sums: AtomicF64Array.of(2) })

test('an atomic array lies in a struct as in C, and works there and through a parcel', () => {
  const memory = new SharedArrayBuffer(32)
  const stats = Stats.view(memory)
  stats.counts.add(2, 5)
  revive(structuredClone(share(stats))).sums.add(1, 0.5)
  assert.ok(stats.counts instanceof AtomicU32Array)
  assert.deepEqual([Stats.byteLength, new Uint32Array(memory)[3], new Float64Array(memory)[3]], [32, 5, 0.5])
})

test('it takes first values, and survives JSON and a copy', () => {
  const Wide = struct({ all: AtomicU64Array.of(2) })
  const arc = new Arc(Wide, { all: [2n ** 63n] })
  const other = arc.clone()
  other.makeMut().all.store(1, 7n)
  assert.deepEqual(Wide.read(Wide.fromJSON(JSON.parse(JSON.stringify(other)))), { all: [2n ** 63n, 7n] })
  const { all } = arc.value
  assert.equal(all.load(1), 0n)
  arc.release()
  refuses(() => all.load(0), 'ERR_RELEASED')
})

test('bad lengths, values and places are refused', async () => {
  refuses(() => AtomicU32Array.of(-1), 'ERR_OUT_OF_RANGE')
  refuses(() => Stats.create({ counts: [1, 2, 3, 4] }), 'ERR_OUT_OF_RANGE', /has 3 elements/)
  refuses(() => Stats.create({ counts: [1, -2] }), 'ERR_OUT_OF_RANGE', /counts\[1\]/)
  for (const use of [() => channel(Stats, 1), () => new AtomicCell(AtomicU32Array.of(1))])
    refuses(use, 'ERR_INVALID_LAYOUT')
  const other = await freshLibrary()
  refuses(() => struct({ all: other.AtomicU32Array.of(1) }), 'ERR_INVALID_LAYOUT', /another copy/)
})
