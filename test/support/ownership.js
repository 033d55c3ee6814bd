import assert from 'node:assert/strict'

export const LIMIT = 2 ** 32 - 1

/** A small heap, and a check that the test has left nothing in it. */
export function heapFor(t, { Heap }, bytes = 1 << 20) {
  const heap = new Heap({ bytes })
  t.after(() => assert.deepEqual(heap.stats(), { bytes, usedBytes: 0, allocations: 0 }))
  return heap
}

/** The two counts of a value, to preset. `weak` is one more than the number of `Weak`s while there is an `Arc`. */
export function countsOf({ AtomicU32 }, arc) {
  const [strong, weak] = [16, 12].map((before) => AtomicU32.view(arc.heap.memory, arc.asPtr() - before))
  return { strong, weak }
}

export function releaseAll(...handles) {
  for (const handle of handles) handle.release()
}

/** Takes every free byte, and returns the function that gives them back. */
export function exhaust(heap) {
  const addresses = []
  for (const bytes of [512, 256, 160, 128, 96, 80, 64, 48, 32, 16]) {
    assert.throws(
      () => {
        for (;;) addresses.push(heap.alloc(bytes))
      },
      { code: 'ERR_OUT_OF_MEMORY' },
    )
  }
  return () => addresses.forEach((address) => heap.free(address))
}
