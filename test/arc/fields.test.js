import assert from 'node:assert/strict'
import { test } from 'node:test'
import { inspect } from 'node:util'
import fc from 'fast-check'
import * as library from 'portable-atomics'
import { refuses } from '../support/errors.js'
import { heapFor, releaseAll } from '../support/ownership.js'

const { Arc, array, AtomicCell, AtomicRefCell, lazy, padded, revive, share, struct, u32, u64, Weak } = library
const Node = struct({ id: u32, next: Arc.of(lazy(() => Node)) })

function chain(heap, length) {
  let head
  for (let id = length; id > 0; id--) {
    const next = head
    head = new Arc(Node, { id, next }, { heap })
    next?.release()
  }
  return head
}

test('owning fields are refused where nothing would release them', () => {
  const buffer = new SharedArrayBuffer(256)
  const nested = [Node, array(Weak.of(u32), 2), padded(Arc.of(u32)), AtomicRefCell.of(Node)]
  for (const layout of [Arc.of(u32), Weak.of(u32), ...nested]) {
    const makers = [() => layout.create(), () => layout.view(buffer), () => layout.fromJSON(null)]
    for (const make of [...makers, () => new AtomicRefCell(layout)]) refuses(make, 'ERR_INVALID_LAYOUT', /in an Arc/)
    refuses(() => AtomicCell.of(layout), 'ERR_INVALID_LAYOUT')
  }
  const File = struct({ fd: u32 }, { name: 'File', drop() {} })
  for (const make of [() => File.create(), () => array(File, 1).create(), () => new AtomicCell(File)]) {
    refuses(make, 'ERR_INVALID_LAYOUT')
  }
})

test('a field refuses another heap, layout or kind, and a released handle, and keeps what it had', (t) => {
  const [heap, elsewhere] = [heapFor(t, library), heapFor(t, library)]
  const Holder = struct({ strong: Arc.of(u32), weak: Weak.of(u32) })
  const [good, foreign, wide] = [
    new Arc(u32, 1, { heap }),
    new Arc(u32, 2, { heap: elsewhere }),
    new Arc(u64, 3, { heap }),
  ]
  const weaks = [good, foreign, wide].map((arc) => arc.downgrade())
  const gone = good.clone()
  gone.release()
  const holder = new Arc(Holder, { strong: good, weak: weaks[0] }, { heap })
  for (const [field, value, code] of [
    ['strong', foreign, 'ERR_WRONG_HEAP'],
    ['weak', weaks[1], 'ERR_WRONG_HEAP'],
    ['strong', wide, 'ERR_INVALID_TYPE'],
    ['weak', weaks[2], 'ERR_INVALID_TYPE'],
    ['strong', weaks[0], 'ERR_INVALID_TYPE'],
    ['weak', good, 'ERR_INVALID_TYPE'],
    ['strong', good.asPtr(), 'ERR_INVALID_TYPE'],
    ['strong', gone, 'ERR_RELEASED'],
  ]) {
    refuses(() => (holder.getMut()[field] = value), code)
    refuses(() => new Arc(Holder, { strong: good, [field]: value }, { heap }), code)
  }
  refuses(() => (holder.value.strong = undefined), 'ERR_READ_ONLY')
  refuses(() => Holder.read(holder.value), 'ERR_INVALID_TYPE', /clone/)
  assert.deepEqual([holder.value.strong.value, good.strongCount(), good.weakCount()], [1, 2, 2])
  releaseAll(holder, good, foreign, wide, ...weaks)
})

test('references are released at any depth of arrays, padding and cells', (t) => {
  const heap = heapFor(t, library)
  const leaf = new Arc(u32, 1, { heap })
  const weak = leaf.downgrade()
  const Deep = struct({ list: array(padded(Arc.of(u32)), 3), cell: AtomicRefCell.of(struct({ weak: Weak.of(u32) })) })
  const deep = new Arc(Deep, { list: [leaf, undefined, leaf], cell: { weak } }, { heap })
  assert.deepEqual([leaf.strongCount(), leaf.weakCount()], [3, 2])
  deep.release()
  assert.deepEqual([leaf.strongCount(), leaf.weakCount()], [1, 1])
  releaseAll(leaf, weak)
})

test('a lent handle holds no count, cannot be used up, and can be kept by a clone or a parcel', (t) => {
  const heap = heapFor(t, library)
  const head = chain(heap, 2)
  const lent = head.value.next
  for (const method of ['getMut', 'makeMut', 'tryUnwrap', 'intoInner', 'unwrapOrClone', 'intoRaw']) {
    refuses(() => lent[method](), 'ERR_READ_ONLY', /clone\(\)/)
  }
  lent.release()
  assert.equal(head.value.next.strongCount(), 1)
  const [kept, parcel, weak] = [head.value.next.clone(), share(head.value.next), head.value.next.downgrade()]
  head.release()
  assert.deepEqual([kept.value.id, kept.strongCount()], [2, 2])
  const holder = new Arc(Weak.of(Node), weak, { heap })
  refuses(() => holder.value.intoRaw(), 'ERR_READ_ONLY')
  holder.value.release()
  assert.equal(holder.value.weakCount(), 2)
  releaseAll(kept, revive(parcel), weak, holder)
})

test("the advice of a lent handle's getMut changes the value in place", (t) => {
  const head = chain(heapFor(t, library), 2)
  const view = head.getMut()
  refuses(() => view.next.getMut(), 'ERR_READ_ONLY', /clone\(\), set the field to undefined, call makeMut/)
  const own = view.next.clone()
  const address = own.asPtr()
  view.next = undefined
  own.makeMut().id = 9
  view.next = own
  assert.deepEqual([view.next.value.id, view.next.asPtr()], [9, address])
  releaseAll(own, head)
})

test('a field can be assigned from itself or from what it owns', (t) => {
  const heap = heapFor(t, library)
  const head = chain(heap, 4)
  const view = head.getMut()
  const lent = view.next
  view.next = lent
  view.next = view.next.value.next
  assert.equal(JSON.stringify(head), '{"id":1,"next":{"id":3,"next":{"id":4,"next":null}}}')
  assert.equal(heap.stats().allocations, 3)
  head.release()
})

test('a revived recursive value fits the fields of the local layout, and the other way round', (t) => {
  const heap = heapFor(t, library)
  const Parent = struct({ child: Arc.of(lazy(() => Child)) })
  const Child = struct({ parent: Weak.of(Parent), sibling: Arc.of(lazy(() => Child)) })
  const [parent, child] = [Parent, Child].map((layout) => new Arc(layout, {}, { heap }))
  const [farParent, farChild] = revive(structuredClone(share([parent, child])))
  parent.release()
  farParent.getMut().child = child
  const weak = farParent.downgrade()
  const second = new Arc(Child, { parent: weak, sibling: farChild }, { heap })
  const back = Arc.fromRaw(Child, farParent.value.child.clone().intoRaw(), { heap })
  assert.ok(second.value.sibling.ptrEq(back))
  releaseAll(farParent, farChild, child, weak, second, back)
})

test('a cycle of Arcs can be printed, and is freed once it is broken', (t) => {
  const heap = heapFor(t, library)
  const ring = new Arc(Node, { id: 1 }, { heap })
  ring.getMut().next = ring
  assert.match(inspect(ring), /id: 1/)
  refuses(() => JSON.stringify(ring), 'ERR_LAYOUT_LIMIT', /cycle/)
  // Nothing can write to it any more, so take the field's count by hand.
  new Uint32Array(heap.memory.buffer, ring.asPtr(), 2)[1] = 0
  Arc.decrementStrongCount(Node, ring.asPtr(), { heap })
  ring.release()
})

test('JSON follows a value that is reached twice, and refuses a chain that would overflow the stack', (t) => {
  const heap = heapFor(t, library, 4 << 20)
  const [short, long] = [chain(heap, 1), chain(heap, 50_000)]
  refuses(() => JSON.stringify(long), 'ERR_LAYOUT_LIMIT')
  const pair = new Arc(array(Arc.of(Node), 2), [short, short], { heap })
  assert.equal(JSON.stringify(pair), '[{"id":1,"next":null},{"id":1,"next":null}]')
  releaseAll(short, long, pair)
})

test('releasing a chain of a million nodes does not overflow the stack', (t) => {
  const heap = heapFor(t, library, 64 << 20)
  const head = chain(heap, 1_000_000)
  assert.equal(heap.stats().allocations, 1_000_000)
  head.release()
})

test('nor does releasing one that was walked through lent handles', (t) => {
  const head = chain(heapFor(t, library, 4 << 20), 50_000)
  let last = head
  while (last.value.next) last = last.value.next
  assert.equal(last.value.id, 50_000)
  head.release()
  refuses(() => last.value, 'ERR_RELEASED')
})

test('after any operations, a handle or view shows its own value or throws, and nothing leaks', (t) => {
  const heap = heapFor(t, library)
  const Item = struct({ id: u32, strong: Arc.of(lazy(() => Item)), weak: Weak.of(lazy(() => Item)) })
  const run = (steps) => {
    // Each value gets a new id, and refers strongly to older ones alone, so there is no cycle.
    const [arcs, weaks, views] = [[], [], []]
    let ids = 0
    const keep = (arc) => arc && arcs.push([arc, arc.value.id])
    const create = (strong) => keep(new Arc(Item, { id: ++ids, strong }, { heap }))
    const operations = [
      () => create(),
      (arc) => create(arc),
      (arc) => keep(arc.clone()),
      (arc) => keep(arc.value.strong),
      (arc) => keep(revive(share(arc))),
      (arc) => arc.release(),
      (arc) => arc.release(),
      (arc) => weaks.push(arc.downgrade(), arc.value.weak),
      (arc) => views.push([arc.value, arc.value.id]),
      (arc) => views.push([arc.makeMut(), arc.value.id]),
      (arc) => keep(arc.makeMut().strong),
      (arc, other) => (arc.makeMut().strong = other.value.id < arc.value.id ? other : undefined),
      (arc, other, weak) => (arc.makeMut().weak = weak),
      (arc, other, weak) => keep(weak?.upgrade()),
      (arc, other, weak) => weak?.release(),
      ...['tryUnwrap', 'intoInner', 'unwrapOrClone'].map((method) => (arc) => {
        const value = arc[method]()
        if (value) weaks.push(value.weak)
        keep(value?.strong)
      }),
    ]
    const allowing = (codes, action) => {
      try {
        action()
      } catch (error) {
        if (!codes.includes(error.code)) throw error
      }
    }
    create()
    for (const [operation, a, b] of steps) {
      const recent = (list, back) => list.at(-1 - (back % list.length))
      const operands = [recent(arcs, a)[0], recent(arcs, b)[0], recent(weaks, b)]
      allowing(['ERR_RELEASED', 'ERR_READ_ONLY'], () => operations[operation % operations.length](...operands))
      // Takes whatever was just freed, so that a stale handle would show another id.
      const fillers = [0, 1, 2].map(() => new Arc(Item, { id: 0xffff }, { heap }))
      for (const [arc, id] of arcs.slice(-10)) allowing(['ERR_RELEASED'], () => assert.equal(arc.value.id, id))
      for (const [view, id] of views.slice(-4)) allowing(['ERR_RELEASED'], () => assert.equal(view.id, id))
      releaseAll(...fillers)
    }
    releaseAll(...arcs.map(([arc]) => arc), ...weaks)
    assert.equal(heap.stats().usedBytes, 0)
  }
  const step = fc.noBias(fc.tuple(fc.nat(179), fc.nat(4), fc.nat(6)))
  fc.assert(fc.property(fc.array(step, { maxLength: 60, size: 'max' }), run), { seed: 20_261_221, numRuns: 200 })
})
