import { isMainThread } from 'node:worker_threads'
import { MemPool } from '@thi.ng/malloc'
import { Arc, Heap, struct, u32 } from 'portable-atomics'
import { addTwice } from '../support/baselines.js'
import { compare, heading } from '../support/compare.js'
import type { Loop } from '../support/timing.js'
import { duet } from '../support/duet.js'
import { useEveryType, useManyLayouts } from '../support/warm.js'

const churn =
  (heap: Heap, bytes = 48): Loop =>
  (count) => {
    for (let i = 0; i < count; i++) heap.free(heap.alloc(bytes))
  }

const shared = isMainThread ? new Heap() : undefined
const { together } = duet(
  import.meta.url,
  () => shared as Heap,
  (heap) => {
    useEveryType()
    useManyLayouts()
    return { together: churn(heap) }
  },
)
heading('Ownership')

const heap = new Heap()
const Point = struct({ x: u32, y: u32 })
const point = new Arc(Point, { x: 1 })
await compare({
  name: 'Arc clone and release, against two Atomics.add',
  target: 2,
  ours(count) {
    for (let i = 0; i < count; i++) point.clone().release()
  },
  baseline: addTwice,
})

const far = new Arc(Point, { x: 1 }, { heap })
await compare({
  name: 'Arc clone and release, in a heap on a plain buffer',
  ours(count) {
    for (let i = 0; i < count; i++) far.clone().release()
  },
  baseline: addTwice,
})

const pool = new MemPool({ size: 1 << 20 })
await compare({
  name: 'alloc and free, against @thi.ng/malloc',
  target: 1.5,
  ours: churn(heap),
  baseline(count) {
    for (let i = 0; i < count; i++) pool.free(pool.malloc(48))
  },
})

const blocks = new Uint32Array(256)
await compare({
  name: 'the same, replacing one of 256 live blocks',
  target: 1.5,
  ours(count) {
    for (let i = 0; i < 256; i++) blocks[i] = heap.alloc(48)
    for (let i = 0; i < count; i++) {
      const index = (i * 97) & 255
      heap.free(blocks[index] as number)
      blocks[index] = heap.alloc(48)
    }
    for (const address of blocks) heap.free(address)
  },
  baseline(count) {
    for (let i = 0; i < 256; i++) blocks[i] = pool.malloc(48)
    for (let i = 0; i < count; i++) {
      const index = (i * 97) & 255
      pool.free(blocks[index] as number)
      blocks[index] = pool.malloc(48)
    }
    for (const address of blocks) pool.free(address)
  },
})

await compare({
  name: 'new Arc and release, against alloc and free',
  ours(count) {
    for (let i = 0; i < count; i++) new Arc(Point, undefined, { heap }).release()
  },
  baseline: churn(heap),
})

await compare({
  name: 'alloc and free shared by two threads, against one',
  target: 1,
  count: 200_000,
  ours: (count) => together(count / 2),
  baseline: churn(shared as Heap),
})

/** Replaces blocks all over a heap that holds `live` of them. */
function replacing(live: number, bytes: number): Loop {
  const own = new Heap({ bytes: 2 ** 31 })
  const addresses = Uint32Array.from({ length: live }, () => own.alloc(bytes))
  let index = 0
  return (count) => {
    for (let i = 0; i < count; i++) {
      index = (index + 7919) % live
      own.free(addresses[index] as number)
      addresses[index] = own.alloc(bytes)
    }
  }
}

for (const bytes of [48, 500]) {
  const name = `${bytes}-byte blocks, a million live against 10,000`
  await compare({ name, ours: replacing(1e6, bytes), baseline: replacing(1e4, bytes), count: 100_000 })
}
