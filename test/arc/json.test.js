import assert from 'node:assert/strict'
import { test } from 'node:test'
import { Arc, Heap, isize, lazy, slice, struct, u64, usize, Weak } from 'portable-atomics'

const Link = struct({
  id: u64,
  sizes: Arc.of(slice(usize)),
  step: isize,
  next: Arc.of(lazy(() => Link)),
  back: Weak.of(lazy(() => Link)),
})
const last = { id: '2', sizes: [1, 2], step: -1, next: null, back: null }
const json = { id: '1', sizes: null, step: 0, next: last, back: null }

test('Arc.fromJSON reads what toJSON writes, and leaves nothing after an error', () => {
  const heap = new Heap({ bytes: 4096 })
  const arc = Arc.fromJSON(Link, json, { heap })
  assert.deepEqual([JSON.parse(JSON.stringify(arc)), arc.value.next.value.id], [json, 2n])
  arc.release()
  assert.throws(() => Arc.fromJSON(Link, { ...json, next: { ...last, step: 'x' } }, { heap }), /step needs a number/)
  assert.equal(heap.stats().allocations, 0)
})
