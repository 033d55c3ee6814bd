// Thread 0 may die before any step. Each model holds a protocol to what its file says of that.

import assert from 'node:assert/strict'
import { f32, Heap, Mutex, OnceCell, recoverLocks, ringBuffer, RwLock, struct, u32 } from 'portable-atomics'
import { model } from 'portable-atomics/check'

const dying = (definition) =>
  model({ killable: [0], after: (_, results) => results.map((result) => result ?? 'died').join(' '), ...definition })
const recover = (lock, dead) => recoverLocks(dead, lock)
const raise = (guard) => (guard.value++, guard.poisoned ? 'poisoned' : 'clean')

export const lockWord = dying({
  setup: () => new Mutex(u32),
  threads: [0, 1].map(() => (lock) => lock.withLock(raise)),
  recover,
})

export const writer = dying({
  setup: () => new RwLock(u32),
  threads: [
    (lock) => lock.withWrite(raise),
    (lock) => lock.withRead(({ poisoned }) => (poisoned ? 'poisoned' : 'clean')),
  ],
  recover,
})

export const onceCell = dying({
  setup: () => new OnceCell(struct({ by: u32, twice: u32 })),
  threads: [1, 2].map((by) => (cell) => {
    const value = cell.getOrInit(() => ({ by, twice: 2 * by }))
    assert.equal(value.twice, 2 * value.by)
    return value.by
  }),
  recover,
})

/** The survivor waits for nobody, and at most the victim's own page is lost. */
export const allocator = dying({
  setup: () => new Heap({ bytes: 2048 }),
  threads: [0, 1].map(() => (heap) => {
    const address = heap.alloc(512)
    new Uint8Array(heap.memory)[address] = 1
    heap.free(address)
  }),
  after: (heap) => `${heap.stats().usedBytes} lost`,
})

/** The consumer sees whole writes or nothing. */
export const ring = dying({
  setup: () => ringBuffer(f32, 4),
  threads: [
    ([producer]) => void [producer.write(Float32Array.of(1, 2)), producer.write(Float32Array.of(3, 4))],
    ([, consumer]) => {
      const target = new Float32Array(4)
      return target.subarray(0, consumer.read(target)).join()
    },
  ],
  after: (_, [, seen]) => seen,
})
