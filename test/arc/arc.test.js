import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { inspect } from 'node:util'
import { bytesOf, everyBackend } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { exhaust, heapFor, releaseAll } from '../support/ownership.js'

const counts = (handle) => [handle.strongCount(), handle.weakCount()]

for (const [backend, library] of await everyBackend()) {
  const { Arc, AtomicRefCell, AtomicU32, bytes, Heap, lazy, padded, struct, u32, u64, Weak } = library
  const Point = struct({ x: u32, y: u32 })
  const Cyclic = struct({ id: u32, self: Weak.of(lazy(() => Cyclic)), point: Arc.of(Point) })

  describe(`Arc on ${backend}`, () => {
    test('the last Arc ends the value, and the last Weak frees its bytes', (t) => {
      const heap = heapFor(t, library)
      const first = new Arc(Point, { x: 1 }, { heap })
      const [second, weak] = [first.clone(), first.downgrade()]
      assert.deepEqual([counts(first), counts(weak), first.heap], [[2, 1], [2, 1], heap])
      releaseAll(first, first)
      assert.deepEqual([second.value.x, counts(second)], [1, [1, 1]])
      second[Symbol.dispose]()
      assert.deepEqual([weak.upgrade(), weak.upgrade(), counts(weak)], [undefined, undefined, [0, 0]])
      const late = weak.clone()
      releaseAll(weak, weak)
      assert.deepEqual([heap.stats().allocations, counts(late)], [1, [0, 0]])
      late[Symbol.dispose]()
    })

    test('without a heap, a value goes to the default one', () => {
      const arc = new Arc(u32, 3)
      assert.deepEqual([arc.heap === Heap.default, Heap.default.stats().allocations], [true, 1])
      Arc.fromRaw(u32, arc.intoRaw()).release()
      assert.equal(Heap.default.stats().allocations, 0)
    })

    test('new values are zeroed and aligned, and newUninit skips the zeroing', (t) => {
      const heap = heapFor(t, library)
      for (const length of [1, 13, 100, 240, 241, 5000]) {
        const layout = bytes(length)
        const dirty = new Arc(layout, new Uint8Array(length).fill(9), { heap })
        const address = dirty.asPtr()
        dirty.release()
        for (const [make, expected] of [
          [() => Arc.newUninit(layout, { heap }), 9],
          [() => new Arc(layout, undefined, { heap }), 0],
        ]) {
          // Holds on to values until the dirty block comes round again.
          const held = [make()]
          while (held.at(-1).asPtr() !== address) held.push(make())
          assert.deepEqual(new Set(held.at(-1).value), new Set([expected]))
          releaseAll(...held)
        }
      }
      const lines = [1, 2, 3].map((n) => new Arc(padded(u32), n, { heap }))
      for (const line of lines) assert.equal(line.asPtr() % 64, 0)
      releaseAll(...lines)
      for (const layout of [Cyclic, AtomicU32]) refuses(() => Arc.newUninit(layout, { heap }), 'ERR_INVALID_LAYOUT')
    })

    test('plain fields are read-only, while atomics and cells work', (t) => {
      const heap = heapFor(t, library)
      const arc = new Arc(struct({ n: u32, raw: bytes(2), hits: AtomicU32, cell: AtomicRefCell.of(u32) }), {}, { heap })
      const scalar = new Arc(u32, 1, { heap })
      const writes = [() => (arc.value.n = 1), () => arc.value.raw.set(0, 1), () => arc.value.raw.fill(1)]
      for (const write of [...writes, () => (scalar.value = 2)]) refuses(write, 'ERR_READ_ONLY', /getMut/)
      arc.value.hits.add(2)
      const guard = arc.value.cell.borrowMut()
      guard.value = 3
      guard.release()
      assert.equal(JSON.stringify([arc, scalar]), '[{"n":0,"raw":[0,0],"hits":2,"cell":3},1]')
      assert.equal(inspect(scalar), 'Arc { value: 1 }')
      releaseAll(arc, scalar)
      assert.equal(inspect(scalar), 'Arc <released>')
    })

    test('a refused value or option leaks nothing', (t) => {
      const heap = heapFor(t, library)
      const point = new Arc(Point, {}, { heap })
      refuses(() => new Arc(Point, { x: -1 }, { heap }), 'ERR_OUT_OF_RANGE')
      refuses(() => new Arc(Point, { z: 1 }, { heap }), 'ERR_UNKNOWN_FIELD')
      refuses(() => new Arc(struct({ a: Arc.of(Point), b: u64 }), { a: point, b: 'x' }, { heap }), 'ERR_INVALID_TYPE')
      refuses(() => new Arc({}, 1, { heap }), 'ERR_INVALID_LAYOUT')
      refuses(() => new Arc(bytes(2 << 20), undefined, { heap }), 'ERR_OUT_OF_MEMORY')
      for (const options of [heap, 1, { heap: {} }, { heap, sticky: 1 }, { heap, stick: true }]) {
        refuses(() => new Arc(Point, {}, options), 'ERR_INVALID_TYPE')
      }
      const misuses = [() => new Weak(point), () => point.ptrEq(new Weak()), () => new Weak().ptrEq(point)]
      for (const misuse of [...misuses, () => Arc.newCyclic(Point, {}, { heap })]) refuses(misuse, 'ERR_INVALID_TYPE')
      point.release()
    })

    test('ptrEq tells values apart, also at the same address of two heaps', (t) => {
      const [a, b] = [0, 1].map(() => new Arc(u32, 1, { heap: heapFor(t, library) }))
      const [twin, other, weakA, weakB] = [a.clone(), new Arc(u32, 1, { heap: a.heap }), a.downgrade(), b.downgrade()]
      assert.equal(a.asPtr(), b.asPtr())
      assert.deepEqual([a.ptrEq(twin), a.ptrEq(other), a.ptrEq(b)], [true, false, false])
      assert.deepEqual([weakA.ptrEq(weakA), weakA.ptrEq(weakB), weakA.ptrEq(new Weak())], [true, false, false])
      releaseAll(a, b, twin, other, weakA, weakB)
    })

    test('an empty Weak counts nothing, equals another, and survives intoRaw', () => {
      const empty = new Weak()
      assert.deepEqual([empty.upgrade(), counts(empty), counts(empty.clone())], [undefined, [0, 0], [0, 0]])
      const back = Weak.fromRaw(Point, new Weak().intoRaw())
      assert.deepEqual([back.ptrEq(empty), back.asPtr(), counts(back), inspect(back)], [true, 0, [0, 0], 'Weak(empty)'])
    })

    test('intoRaw and fromRaw keep the counts, also after the value has died', (t) => {
      const heap = heapFor(t, library)
      const arc = new Arc(Point, { x: 4 }, { heap })
      const weak = arc.downgrade()
      const address = arc.intoRaw()
      assert.equal(weak.clone().intoRaw(), address)
      assert.deepEqual([counts(weak), bytesOf(heap.memory, address, 1)[0]], [[1, 2], 4])
      Arc.incrementStrongCount(Point, address, { heap })
      const back = Arc.fromRaw(Point, address, { heap })
      assert.deepEqual([counts(back), back.value.x], [[2, 2], 4])
      back.release()
      Arc.decrementStrongCount(Point, address, { heap })
      weak.release()
      for (const method of ['fromRaw', 'incrementStrongCount', 'decrementStrongCount']) {
        refuses(() => Arc[method](Point, address, { heap }), 'ERR_INVALID_ADDRESS')
      }
      const dead = Weak.fromRaw(Point, Weak.fromRaw(Point, address, { heap }).intoRaw(), { heap })
      assert.deepEqual([dead.upgrade(), counts(dead), heap.stats().allocations], [undefined, [0, 0], 1])
      dead.release()
      refuses(() => Weak.fromRaw(Point, address, { heap }), 'ERR_INVALID_ADDRESS')
    })

    test('a raw address is checked against its heap and its layout', (t) => {
      const heap = heapFor(t, library)
      const [arc, raw] = [new Arc(Point, {}, { heap }), heap.alloc(32)]
      for (const Class of [Arc, Weak]) {
        for (const address of [raw, raw + 16, arc.asPtr() + 4, -1, 0.5, NaN, 2 ** 32]) {
          refuses(() => Class.fromRaw(Point, address, { heap }), 'ERR_INVALID_ADDRESS')
        }
        refuses(() => Class.fromRaw(u64, arc.asPtr(), { heap }), 'ERR_INVALID_ADDRESS')
        refuses(() => Class.fromRaw(Point, arc.asPtr()), 'ERR_INVALID_ADDRESS', /{ heap }/)
        refuses(() => Class.fromRaw(Point, arc, { heap }), 'ERR_INVALID_TYPE')
      }
      refuses(() => heap.free(arc.asPtr()), 'ERR_INVALID_ADDRESS')
      heap.free(raw)
      arc.release()
    })

    test('the stale header of a dead value is no value', (t) => {
      const heap = heapFor(t, library)
      const arc = new Arc(Point, {}, { heap })
      const address = arc.asPtr()
      arc.release()
      // Only the byte that was asked for need be zeroed.
      const raw = heap.alloc(1, 32)
      assert.equal(raw, address - 16)
      refuses(() => Weak.fromRaw(Point, address, { heap }), 'ERR_INVALID_ADDRESS')
      heap.free(raw)
    })

    test('the address of an empty value is not that of the next block', (t) => {
      const heap = heapFor(t, library)
      const [first, second] = [0, 1].map(() => new Arc(struct({}), {}, { heap }))
      refuses(() => heap.free(first.asPtr()), 'ERR_INVALID_ADDRESS')
      releaseAll(first, second)
    })

    test('getMut needs the only reference of either kind, and its view ends when another is made', (t) => {
      const heap = heapFor(t, library)
      const arc = new Arc(Point, {}, { heap })
      const others = [() => arc.clone(), () => arc.downgrade(), () => new Arc(Cyclic, { point: arc }, { heap })]
      if (backend !== 'local') others.push(() => library.revive(library.share(arc)))
      for (const another of others) {
        const view = arc.getMut()
        view.x++
        const other = another()
        assert.equal(arc.getMut(), undefined)
        other.release()
        refuses(() => (view.x = 0), 'ERR_RELEASED')
      }
      assert.equal(arc.value.x, others.length)
      arc.release()
    })

    test('makeMut stays in place when alone, copies when shared, and cuts off Weaks', (t) => {
      const heap = heapFor(t, library)
      const point = new Arc(Point, {}, { heap })
      const Doc = struct({ n: u32, hits: AtomicU32, cell: AtomicRefCell.of(u32), point: Arc.of(Point) })
      const arc = new Arc(Doc, { hits: 5, cell: 6, point }, { heap })
      const address = arc.asPtr()
      arc.makeMut().n = 1
      assert.equal(arc.asPtr(), address)

      const [other, watcher] = [arc.clone(), arc.downgrade()]
      arc.makeMut().n = 2
      assert.deepEqual([other.value.n, counts(other), counts(arc), point.strongCount()], [1, [1, 1], [1, 0], 3])
      releaseAll(other, watcher)

      const weak = arc.downgrade()
      const guard = arc.value.cell.borrowMut()
      arc.makeMut().n++
      refuses(() => guard.value, 'ERR_RELEASED')
      assert.deepEqual([weak.upgrade(), counts(weak), counts(arc), point.strongCount()], [undefined, [0, 0], [1, 0], 2])
      assert.equal(JSON.stringify(arc), '{"n":3,"hits":5,"cell":6,"point":{"x":0,"y":0}}')
      releaseAll(arc, weak, point)
    })

    test('makeMut changes nothing if the heap is full, or if the value cannot be copied', (t) => {
      const heap = heapFor(t, library, 8192)
      const point = new Arc(Point, {}, { heap })
      const arc = new Arc(
        struct({ point: Arc.of(Point), n: u32, cell: AtomicRefCell.of(u32) }),
        { point, n: 7 },
        { heap },
      )
      const view = arc.value
      const state = () => [arc.asPtr(), counts(arc), counts(point), view.n, heap.stats()]
      const fails = (check) => {
        const before = state()
        check(() => arc.makeMut())
        assert.deepEqual(state(), before)
      }
      const giveBack = exhaust(heap)
      for (const method of ['clone', 'downgrade']) {
        const other = arc[method]()
        fails((makeMut) => refuses(makeMut, 'ERR_OUT_OF_MEMORY'))
        other.release()
      }
      giveBack()
      const other = arc.clone()
      other.value.cell.borrowMut()
      fails((makeMut) => assert.throws(makeMut, { code: 'ERR_BORROWED' }))
      releaseAll(arc, other, point)
    })

    test('tryUnwrap, intoInner and unwrapOrClone hand the value over', (t) => {
      const heap = heapFor(t, library)
      const arc = new Arc(Point, { x: 1 }, { heap })
      const [second, third, weak] = [arc.clone(), arc.clone(), arc.downgrade()]
      assert.deepEqual([arc.tryUnwrap(), arc.strongCount()], [undefined, 3])
      assert.deepEqual([second.intoInner(), arc.strongCount()], [undefined, 2])
      assert.deepEqual([third.unwrapOrClone(), arc.strongCount()], [{ x: 1, y: 0 }, 1])
      assert.deepEqual([arc.tryUnwrap(), weak.upgrade()], [{ x: 1, y: 0 }, undefined])
      weak.release()
      for (const method of ['intoInner', 'unwrapOrClone']) assert.equal(new Arc(u32, 0, { heap })[method](), 0)
    })

    test('an unwrapped value brings the references in it', (t) => {
      const heap = heapFor(t, library)
      const point = new Arc(Point, {}, { heap })
      const arc = new Arc(Cyclic, { point }, { heap })
      const copy = arc.clone().unwrapOrClone()
      assert.equal(point.strongCount(), 3)
      const taken = arc.intoInner()
      assert.deepEqual([point.strongCount(), taken.point.ptrEq(copy.point), taken.self.asPtr()], [3, true, 0])
      releaseAll(point, copy.point, taken.point)
    })

    test('newCyclic gives a Weak that upgrades only afterwards', (t) => {
      const heap = heapFor(t, library)
      const make = (self) => {
        assert.deepEqual([self.upgrade(), counts(self)], [undefined, [0, 0]])
        return { id: 1, self }
      }
      const arc = Arc.newCyclic(Cyclic, make, { heap })
      const again = arc.value.self.upgrade()
      assert.deepEqual([again.ptrEq(arc), counts(arc)], [true, [2, 1]])
      releaseAll(arc, again)
    })

    test('newCyclic leaks nothing if its callback throws or returns a bad value', (t) => {
      const heap = heapFor(t, library)
      let kept
      const failing = (self) => {
        kept = self.clone()
        throw new Error('no value')
      }
      assert.throws(() => Arc.newCyclic(Cyclic, failing, { heap }), /no value/)
      assert.equal(kept.upgrade(), undefined)
      kept.release()
      refuses(() => Arc.newCyclic(Cyclic, (self) => ({ self, point: 1 }), { heap }), 'ERR_INVALID_TYPE')
    })
  })
}
