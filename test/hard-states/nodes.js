// A value with a destructor and with fields that own, and the audit of a heap of such values after a kill.

import assert from 'node:assert/strict'
import { countAt, strongCountAt } from '../harness/internals.js'

export const HEAP_BYTES = 0x4000

/** The ids of the values whose destructor has run a second time, in any thread. */
const destroyedTwice = []

/** A node's id must be above those of the nodes that it owns. */
export function defineNode({ Arc, AtomicU32, lazy, struct, u32, Weak }) {
  const self = lazy(() => Node)
  const fields = { id: u32, drops: AtomicU32, next: Arc.of(self), other: Arc.of(self), back: Weak.of(self) }
  const drop = ({ id, drops }) => drops.fetchAdd(1) > 0 && destroyedTwice.push(id)
  const Node = struct(fields, { name: 'Node', drop })
  return { Node }
}

export const newNode = (heap, { library, layouts }, fields) => new library.Arc(layouts.Node, fields, { heap })

/** A heap whose every byte has been used, so that a new block has to be zeroed. */
export function usedHeap({ Heap }, options) {
  destroyedTwice.length = 0
  const heap = new Heap({ bytes: HEAP_BYTES, ...options })
  const address = heap.alloc(HEAP_BYTES)
  new Uint8Array(heap.memory, address, HEAP_BYTES).fill(0xa5)
  heap.free(address)
  return heap
}

/** Asserts that a node and all that it owns are alive. */
export function assertAlive(node) {
  const address = node.asPtr()
  const { id, drops, next, other } = node.value
  const blocks = node.heap.liveAllocations()
  const isAllocated = blocks.some((block) => block.address < address && address < block.address + block.byteLength)
  assert.ok(
    isAllocated && node.strongCount() > 0 && drops.load() === 0,
    `Node ${id} was destroyed while it had an owner`,
  )
  for (const owned of [next, other]) if (owned) assertAlive(owned)
}

export function assertNoneDestroyedTwice() {
  assert.ok(destroyedTwice.length === 0, `The destructor of node ${destroyedTwice[0]} ran twice`)
}

const mayLoseCount = ({ from, to, done }) => (done ? to === from + 1 : to === from - 1 && from > 1)

/** Gives back the one count that each death may have lost: that which it had just raised, or was about to lower from above 1. */
function forgive(heap, { library: { Arc, Weak }, layouts: { Node }, deaths }) {
  function rank({ address, strong }) {
    if (!strong) return -1
    const node = Arc.fromRaw(Node, address, { heap })
    const { id } = node.value
    node.intoRaw()
    return id
  }
  function leftOver({ buffer, byteOffset }) {
    const count = buffer === heap.memory && countAt(heap, byteOffset)
    return count && (!count.strong || strongCountAt(heap, count.address) > 0) ? count : undefined
  }
  // Owners go first, since a count that is left may be theirs and not lost.
  const ownersFirst = (one, other) => rank(leftOver(other)) - rank(leftOver(one))
  const suspects = deaths.flatMap(({ cut }) => cut.filter(mayLoseCount).filter(leftOver).sort(ownersFirst).slice(0, 1))
  for (const write of suspects.sort(ownersFirst)) {
    const count = leftOver(write)
    if (count) (count.strong ? Arc : Weak).fromRaw(Node, count.address, { heap }).release()
  }
}

/** Releases the survivor's nodes, and asserts that the heap is then as new. */
export function auditHeap(heap, nodes, context) {
  for (const node of nodes) {
    assertAlive(node)
    node.release()
  }
  forgive(heap, context)
  assertNoneDestroyedTwice()
  const { usedBytes, allocations } = heap.stats()
  assert.ok(usedBytes === 0 && allocations === 0, `${allocations} blocks and ${usedBytes} bytes have leaked`)
  const whole = new Uint8Array(heap.memory, heap.alloc(HEAP_BYTES), HEAP_BYTES)
  assert.ok(Buffer.alloc(HEAP_BYTES).equals(whole), 'A new block is not zeroed')
}
