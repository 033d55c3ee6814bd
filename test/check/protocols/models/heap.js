// Each user checks that its block is zero and then writes to it, so bytes with two users at once show as a race.

import assert from 'node:assert/strict'
import { Heap } from 'portable-atomics'
import { model } from 'portable-atomics/check'
import { unless } from './parts.js'

const PAGE = 512

/** Only the first and last byte in each page, which is enough since blocks are contiguous. */
function use(heap, bytes) {
  const address = heap.alloc(bytes)
  const data = new DataView(heap.memory, address, bytes)
  for (let start = 0; start < bytes; start += PAGE) {
    for (const at of [start, Math.min(start + PAGE, bytes) - 1]) {
      assert.equal(data.getUint8(at), 0, 'a new block must be zero')
      data.setUint8(at, 1)
    }
  }
  return address
}

/** Allocates blocks of these sizes, and then frees them. */
const borrow =
  (...sizes) =>
  ({ heap }) =>
    sizes.map((bytes) => use(heap, bytes)).forEach((address) => heap.free(address))

const borrowIfRoom = (bytes) => (state) => unless('ERR_OUT_OF_MEMORY', 'full', () => borrow(bytes)(state))
const freeGiven = ({ heap, given }, thread) => heap.free(given[thread])

/** Setup allocates the `given` blocks for threads to free, and `kept` pages before them that stay taken throughout. */
function heapModel({ pages, kept = 0, given = [] }, ...threads) {
  return model({
    setup() {
      const heap = new Heap({ bytes: pages * PAGE })
      // Runs are taken from the top, so this one leaves the kept pages the bottom.
      const above = kept && heap.alloc((pages - kept) * PAGE)
      const keep = kept && heap.alloc(kept * PAGE)
      if (above) heap.free(above)
      return { heap, keep, given: given.map((bytes) => use(heap, bytes)) }
    },
    threads,
    after({ heap, keep }, results) {
      if (keep) heap.free(keep)
      assert.equal(heap.stats().usedBytes, 0, 'pages were lost')
      heap.free(use(heap, pages * PAGE))
      return results.map((result) => result ?? 'ok').join(' ')
    },
  })
}

export const smallBlocks = heapModel({ pages: 2 }, borrow(256, 256), borrow(256))
export const smallCrowd = heapModel({ pages: 3 }, borrow(16), borrow(16), borrow(16))
/** The last free gives the page back while another thread takes a slot in it. */
export const remoteFrees = heapModel({ pages: 2, given: [128, 128] }, freeGiven, freeGiven, borrow(128))
/** The large block needs the empty page that the other thread has kept, and wants to use again. */
export const sweepAgainstReuse = heapModel(
  { pages: 1 },
  (state) => borrowIfRoom(16)(state) ?? borrowIfRoom(16)(state),
  borrowIfRoom(PAGE),
)
/** Runs that cross a word of the page map, so that a claim can fail half way. */
export const overlappingRuns = heapModel({ pages: 35, kept: 31 }, borrow(2 * PAGE), borrow(2 * PAGE))
export const claimUndone = heapModel(
  { pages: 34, kept: 30, given: [2 * PAGE] },
  (state, thread) => freeGiven(state, thread) ?? borrowIfRoom(3 * PAGE)(state),
  borrowIfRoom(2 * PAGE),
)
export const mixedCrowd = heapModel({ pages: 5 }, borrow(16), borrow(48), borrow(2 * PAGE))

const freeOnce = ({ heap, given }) => unless('ERR_INVALID_ADDRESS', 'refused', () => heap.free(given[0]))
export const doubleFree = heapModel({ pages: 2, given: [2 * PAGE] }, freeOnce, freeOnce)
