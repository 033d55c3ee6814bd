import assert from 'node:assert/strict'
import { survivesKills } from '../harness/kills.js'
import { exhaust } from '../support/ownership.js'
import { assertAlive, assertNoneDestroyedTwice, auditHeap, defineNode, newNode, usedHeap } from './nodes.js'

/** Both threads hold `shared`, which owns another node. */
function makeWith(options) {
  return (context) => {
    const heap = usedHeap(context.library, options)
    const next = newNode(heap, context, { id: 1 })
    const shared = newNode(heap, context, { id: 2, next })
    next.release()
    return { heap, shared }
  }
}

/** The only handle of a node that owns one of its own, and a count of the shared one. */
function ownTree({ heap, shared }, context) {
  const next = newNode(heap, context, { id: 3 })
  const tree = newNode(heap, context, { id: 4, next, other: shared })
  next.release()
  return tree
}

function lastWeak({ heap }, context) {
  const node = newNode(heap, context, { id: 3 })
  const weak = node.downgrade()
  node.release()
  return weak
}

const rawCases = (size, bytes) => ({
  [`alloc of a ${size} block`]: { call: ({ heap }) => heap.alloc(bytes), isCallers: ({ over }) => over },
  [`free of a ${size} block`]: {
    prepare: ({ heap }) => heap.alloc(bytes),
    call: ({ heap }, _, address) => heap.free(address),
    isCallers: ({ begun }) => !begun,
  },
})

const release = (_, context, handle) => handle.release()

const cases = {
  ...rawCases('small', 200),
  ...rawCases('large', 3000),
  'new Arc': { call: ({ heap }, context) => newNode(heap, context, { id: 3 }) },
  'new Arc and release, of several pages': {
    call: ({ heap }, { library: { Arc, bytes } }) => new Arc(bytes(3000), undefined, { heap }).release(),
  },
  'new Arc with Arc fields': {
    call: ({ heap, shared }, context) => newNode(heap, context, { id: 3, next: shared, other: shared }),
  },
  newCyclic: {
    call: ({ heap, shared }, { library, layouts }) =>
      library.Arc.newCyclic(layouts.Node, (back) => ({ id: 3, next: shared, back }), { heap }),
  },
  'clone and release': { call: ({ shared }) => shared.clone().release() },
  'downgrade, upgrade and release': {
    call({ shared }) {
      const weak = shared.downgrade()
      weak.upgrade().release()
      weak.release()
    },
  },
  'the release of a tree': { prepare: ownTree, call: release },
  'the release of the last Weak': { prepare: lastWeak, call: release },
  'a makeMut that copies': { call: ({ shared }) => shared.makeMut() },
  'a makeMut that cuts off a Weak': {
    prepare(things, context) {
      const tree = ownTree(things, context)
      tree.downgrade()
      return tree
    },
    call: (_, context, tree) => tree.makeMut(),
  },
  'an assignment to a field': {
    prepare: ownTree,
    call({ shared }, _, tree) {
      tree.getMut().next = shared
    },
  },
  tryUnwrap: { prepare: ownTree, call: (_, context, tree) => tree.tryUnwrap() },
}

survivesKills({
  name: 'A recoverable Heap',
  define: defineNode,
  make: makeWith({ recoverable: true }),
  recovers: ({ heap }) => [heap],
  audit({ heap, shared }, context) {
    if (context.case.isCallers?.(context.deaths[0])) {
      const raw = heap.liveAllocations().filter(({ byteLength }) => byteLength >= 200)
      if (context.deaths[0].over) assert.equal(raw.length, 1, "The caller's block is gone")
      if (raw.length > 0) heap.free(raw[0].address)
    }
    auditHeap(heap, [shared], context)
  },
  cases,
})

survivesKills({
  name: 'An ordinary Heap stays sound',
  define: defineNode,
  make: makeWith(),
  recovers: () => [],
  audit({ heap, shared }) {
    const before = heap.liveAllocations()
    const giveBack = exhaust(heap)
    const blocks = heap.liveAllocations()
    for (const [index, { address }] of blocks.entries()) {
      const previous = blocks[index - 1]
      assert.ok(!previous || previous.address + previous.byteLength <= address, 'Two blocks overlap')
    }
    assertAlive(shared)
    giveBack()
    assert.deepEqual(heap.liveAllocations(), before)
    shared.release()
    assertNoneDestroyedTwice()
  },
  cases,
})
