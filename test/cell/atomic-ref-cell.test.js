import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { inspect } from 'node:util'
import { bytesOf, everyBackend, memoryFor } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { TYPES, valueOf } from '../support/types.js'

const MOST = 65_535
const halves = (all) => [all.slice(0, all.length >> 1), all.slice(all.length >> 1)]

for (const [backend, library] of await everyBackend()) {
  const { array, AtomicCell, AtomicMaybeUninit, AtomicRefCell, AtomicU32, BorrowError, BorrowMutError, bytes } = library
  const { fieldOf, struct, u8, u32, utf8 } = library
  const Point = struct({ x: u32, y: u32 }, { name: 'Point' })
  const Shape = struct({ id: u32, name: utf8(4), at: Point, data: bytes(8), path: array(Point, 2) }, { name: 'Shape' })

  /** A cell, and its `[readers, writers]` in place. */
  function watched(layout) {
    const memory = memoryFor(backend)
    return [AtomicRefCell.of(layout).view(memory), new Uint16Array(memory.buffer ?? memory, 0, 2)]
  }
  const assertCounts = (counts, readers, writers) => assert.deepEqual([...counts], [readers, writers])

  describe(backend, () => {
    test('there are many readers or one writer, and a conflict says which', () => {
      const cell = new AtomicRefCell(u32, 1)
      const conflict = (borrow, Class, how) => {
        assert.throws(borrow, Class)
        assert.throws(borrow, {
          name: Class.name,
          code: 'ERR_BORROWED',
          message: new RegExp(`already ${how} borrowed.*Mutex`),
        })
      }
      const first = cell.borrow()
      for (const reader of [first, first.clone(), cell.tryBorrow()]) {
        conflict(() => cell.borrowMut(), BorrowMutError, 'immutably')
        assert.deepEqual([cell.tryBorrowMut(), reader.value], [undefined, 1])
        reader.release()
      }
      const writer = cell.tryBorrowMut()
      writer.value++
      conflict(() => cell.borrow(), BorrowError, 'mutably')
      conflict(() => cell.borrowMut(), BorrowMutError, 'mutably')
      assert.deepEqual([cell.tryBorrow(), cell.tryBorrowMut()], [undefined, undefined])
      writer[Symbol.dispose]()
      assert.equal(cell.borrow().value, 2)
    })

    test('a second release does nothing, nor does one of a consumed guard', () => {
      const [cell, counts] = watched(Shape)
      const [first, second] = [cell.borrow(), cell.borrow()]
      second.map((shape) => shape.at)
      for (const guard of [first, first, second]) guard.release()
      assertCounts(counts, 1, 0)
    })

    test('writing through a shared borrow throws', () => {
      const cell = new AtomicRefCell(Shape)
      const guard = cell.borrow()
      const shape = guard.value
      const before = bytesOf(cell.memory, cell.byteOffset + 8, Shape.byteLength).slice()
      for (const write of [
        () => (guard.value = { ...Shape.read(shape), id: 1 }),
        () => Shape.write(shape, { ...Shape.read(shape), id: 1 }),
        () => (shape.id = 1),
        () => (shape.name = 'a'),
        () => (shape.at = { x: 1, y: 1 }),
        () => (shape.at.x = 1),
        () => (fieldOf(shape, 'id').value = 1),
        () => shape.data.set(0, 1),
        () => shape.data.slice(1).fill(1),
        () => shape.data.copyFrom([1]),
        () => shape.data.copyFrom(Uint8Array.of(1)),
        () => shape.data.copyFrom(bytes(1).create([1])),
        () => ([...shape.path][1].y = 1),
        () => (guard.clone().map((shape) => fieldOf(shape, 'id')).value = 1),
        () =>
          guard
            .clone()
            .mapSplit((shape) => halves(shape.data))[1]
            .value.set(0, 1),
        () => (new AtomicRefCell(u32).borrow().value = 1),
      ]) {
        refuses(write, 'ERR_READ_ONLY', /borrowMut/)
      }
      assert.deepEqual(bytesOf(cell.memory, cell.byteOffset + 8, Shape.byteLength), before)
    })

    test('atomics and cells inside a shared borrow still work', () => {
      const cell = new AtomicRefCell(
        struct({ hits: AtomicU32, whole: AtomicCell.of(Point), inner: AtomicRefCell.of(u8) }),
      )
      const guard = cell.borrow()
      guard.value.hits.add(1)
      guard.value.whole.store({ x: 2, y: 3 })
      const inner = guard.value.inner.borrowMut()
      inner.value = 4
      inner.release()
      assert.deepEqual(cell.toJSON(), { hits: 1, whole: { x: 2, y: 3 }, inner: 4 })
    })

    const endings = {
      release: (guard) => guard.release(),
      map: (guard) => guard.map((all) => all),
      filterMap: (guard) => guard.filterMap(() => undefined),
      mapSplit: (guard) => guard.mapSplit((shape) => [shape.at, shape.data]),
      tryMapSplit: (guard) => guard.tryMapSplit((shape) => [shape.at, shape.data]),
      ...(backend !== 'local' && { share: library.share }),
    }
    for (const [ending, end] of Object.entries(endings)) {
      test(`after ${ending}, any use of the guard or its views throws`, () => {
        for (const borrow of ['borrow', 'borrowMut']) {
          const guard = new AtomicRefCell(Shape)[borrow]()
          const shape = guard.value
          const { at, data } = shape
          const [box, empty, element, iterator] = [
            fieldOf(shape, 'id'),
            data.slice(8),
            shape.path.get(1),
            data[Symbol.iterator](),
          ]
          iterator.next()
          end(guard)
          const uses = [
            ...Object.values(endings)
              .slice(1)
              .map((again) => () => again(guard)),
            ...[guard, shape, at, data, box, empty].map((each) => () => JSON.stringify(each)),
            ...['id', 'name', 'at', 'data'].flatMap((name) => [() => shape[name], () => fieldOf(shape, name)]),
            ...['length', 'memory', 'byteOffset'].map((name) => () => data[name]),
            ...['slice', 'toArray', 'unsafeTypedArray'].map((name) => () => data[name]()),
            ...[[1], Uint8Array.of(1), bytes(1).create()].map((source) => () => data.copyFrom(source)),
            ...[[], new Uint8Array(8)].map((target) => () => data.copyTo(target)),
            () => guard.value,
            () => (guard.value = {}),
            () => (shape.id = 1),
            () => (shape.name = ''),
            () => (shape.at = { x: 1, y: 1 }),
            () => element.x,
            () => box.value,
            () => (box.value = 1),
            () => data.get(0),
            () => data.set(0, 1),
            () => data.fill(1),
            () => fieldOf(data, 0),
            () => [...empty],
            () => iterator.next(),
            () => Point.read(at),
            () => Point.create(at),
            () => bytes(8).create().copyFrom(data),
          ]
          if (borrow === 'borrow') uses.push(() => guard.clone())
          for (const use of uses) assert.throws(use, { code: 'ERR_RELEASED' }, String(use))
          for (const each of [guard, shape, data, box, empty]) assert.match(inspect(each), /<released>$/)
        }
      })
    }

    test('atomics of every type end with the guard that they came from', () => {
      for (const type of TYPES) {
        const cell = new AtomicRefCell(library[type.name])
        const guard = cell.borrowMut()
        const [atomic, one] = [guard.value, valueOf(library, type, 1)]
        const bits = atomic.asBits?.()
        guard.release()
        const methods = Object.getOwnPropertyNames(library[type.name].prototype)
        for (const method of methods.filter((name) =>
          /^(load|store|swap|compare|fetch[^U]|bit|add|toJSON)/.test(name),
        )) {
          const count = /^(load|toJSON|fetch(Not|Neg|Abs))$/.test(method) ? 0 : /^compare|Unless/.test(method) ? 2 : 1
          const operands = new Array(count).fill(method.startsWith('bit') ? 0 : one)
          assert.throws(() => atomic[method](...operands), { code: 'ERR_RELEASED' }, `${type.name}.${method}`)
        }
        refuses(() => atomic.update(() => one), 'ERR_RELEASED')
        if (bits) refuses(() => bits.load(), 'ERR_RELEASED')
        if (atomic.wait) refuses(() => atomic.wait(0, { timeout: 0 }), 'ERR_RELEASED')
        assert.deepEqual(cell.borrow().value.load(), valueOf(library, type, 0))
      }
    })

    test('cells end with the guard that they came from, and their own guards are released', () => {
      const cell = new AtomicRefCell(
        struct({
          small: AtomicCell.of(u8),
          large: AtomicCell.of(Shape),
          raw: AtomicMaybeUninit.of(library.u128),
          inner: AtomicRefCell.of(bytes(2)),
        }),
      )
      const outer = cell.borrow()
      const { small, large, raw, inner } = outer.value
      const parts = inner.borrowMut().mapSplit(halves)
      const view = parts[0].value
      outer.release()
      for (const each of [small, large, raw]) refuses(() => each.load(), 'ERR_RELEASED')
      for (const use of [() => small.store(1), () => inner.tryBorrow(), () => parts[1].value, () => view.get(0)]) {
        refuses(use, 'ERR_RELEASED')
      }
      assert.equal(cell.borrowMut().value.inner.borrowMut().value.length, 2)
    })

    test('a release in the middle of an assignment stops it', () => {
      const cell = new AtomicRefCell(Point)
      const guard = cell.borrowMut()
      refuses(
        () =>
          (guard.value = {
            x: 1,
            get y() {
              guard.release()
              return 1
            },
          }),
        'ERR_RELEASED',
      )
      assert.deepEqual(cell.toJSON(), { x: 0, y: 0 })
    })

    test('map and filterMap narrow a borrow and keep it', () => {
      const [cell, counts] = watched(Shape)
      const y = cell
        .borrowMut()
        .map((shape) => shape.path)
        .filterMap((path) => path.get(1))
        .map((at) => fieldOf(at, 'y'))
      y.value = 7
      assertCounts(counts, 0, 1)
      assert.equal(
        y.filterMap(() => undefined),
        undefined,
      )
      assertCounts(counts, 0, 0)
      assert.equal(cell.borrow().value.path.get(1).y, 7)
    })

    test('halves split again and again, and the last release frees the cell', () => {
      const [cell, counts] = watched(bytes(64))
      let parts = [cell.borrowMut()]
      while (parts.length < 64) parts = parts.flatMap((part) => part.mapSplit(halves))
      assertCounts(counts, 0, 64)
      parts.forEach((part, index) => {
        assert.equal(cell.tryBorrow(), undefined)
        part.value.set(0, index)
        refuses(() => part.value.set(1, 0), 'ERR_OUT_OF_BOUNDS')
        part.release()
      })
      assert.deepEqual(cell.borrow().value.toArray(), [...parts.keys()])
    })

    test('a mutable split refuses exactly the ranges that overlap, and a shared one none', () => {
      const cell = new AtomicRefCell(array(u32, 3))
      const ranges = [0, 1, 2, 3].flatMap((start) => [0, 1, 2, 3].slice(start).map((end) => [start, end]))
      for (const [a, b] of ranges.flatMap((a) => ranges.map((b) => [a, b]))) {
        const split = (guard) =>
          guard.mapSplit((all) => [all.slice(...a), all.slice(...b)]).forEach((part) => part.release())
        split(cell.borrow())
        const guard = cell.borrowMut()
        if ([0, 1, 2].some((index) => [a, b].every(([start, end]) => start <= index && index < end))) {
          refuses(() => split(guard), 'ERR_INVALID_PART', /overlap/)
          guard.release()
        } else split(guard)
      }
    })

    test('after a refused part or a throw, the guard and its views stay valid and no count leaks', () => {
      const [cell, counts] = watched(Shape)
      const guard = cell.borrowMut()
      const shape = guard.value
      const alias = Shape.view(cell.memory, 8)
      for (const method of ['mapSplit', 'tryMapSplit']) {
        for (const [part, message] of [
          [shape, /overlap/],
          [fieldOf(shape.at, 'y'), /overlap/],
          [Point.create(), /outside/],
          [alias.data, /outside/],
          [new AtomicU32(), /outside/],
          [shape.id, /fieldOf/],
          [shape.data.unsafeTypedArray(), /must be a view/],
        ]) {
          refuses(() => guard[method](({ at }) => [at, part]), 'ERR_INVALID_PART', message)
        }
        for (const bad of [undefined, [shape.at], [shape.at, shape.data, shape.path]]) {
          refuses(() => guard[method](() => bad), 'ERR_INVALID_TYPE', /two parts/)
        }
      }
      for (const method of ['map', 'filterMap'])
        refuses(() => guard[method](() => alias), 'ERR_INVALID_PART', /outside/)
      for (const method of ['map', 'filterMap', 'mapSplit', 'tryMapSplit']) {
        assert.throws(() => guard[method](() => assert.fail('own error')), /own error/)
        refuses(() => guard[method](), 'ERR_INVALID_TYPE')
      }
      shape.id = 5
      assert.equal(guard.value.id, 5)
      assertCounts(counts, 0, 1)
    })

    test("one half cannot take its sibling's part", () => {
      const [left, right] = new AtomicRefCell(bytes(4)).borrowMut().mapSplit(halves)
      refuses(() => left.mapSplit((own) => [own, right.value]), 'ERR_INVALID_PART', /outside/)
      refuses(() => left.map(() => right.value), 'ERR_INVALID_PART', /outside/)
    })

    test('atomics and cells can be parts', () => {
      const Both = struct({ next: library.AtomicPtr.of(Point), inner: AtomicRefCell.of(u8) })
      const guard = new AtomicRefCell(Both, { inner: 3 }).borrowMut()
      refuses(() => guard.mapSplit((both) => [both.next, both]), 'ERR_INVALID_PART', /overlap/)
      const [next, inner] = guard.mapSplit((both) => [both.next, both.inner])
      next.value.fetchPtrAdd(1)
      assert.deepEqual([next.value.load(), inner.value.borrow().value], [8, 3])
    })

    test('a function that ends its own guard makes no further one', () => {
      const [cell, counts] = watched(bytes(4))
      for (const [end, left] of [
        [(guard) => guard.release(), 0],
        [(guard) => guard.mapSplit(halves), 2],
      ]) {
        const guard = cell.borrowMut()
        const sabotage = (all) => {
          const parts = halves(all)
          end(guard)
          return parts
        }
        refuses(() => guard.mapSplit(sabotage), 'ERR_RELEASED')
        assertCounts(counts, 0, left)
      }
    })

    for (const [borrow, half] of [
      ['borrow', 0],
      ['borrowMut', 1],
    ]) {
      test(`the count of ${borrow} stops at ${MOST}`, () => {
        const [cell, counts] = watched(bytes(4))
        const whole = cell[borrow]()
        counts[half] = MOST - 1
        const [left, right] = whole.mapSplit(halves)
        const view = left.value
        assert.equal(left.tryMapSplit(halves), undefined)
        refuses(() => left.mapSplit(halves), 'ERR_COUNT_OVERFLOW', /65535/)
        if (borrow === 'borrow') {
          refuses(() => left.clone(), 'ERR_COUNT_OVERFLOW')
          refuses(() => cell.borrow(), 'ERR_COUNT_OVERFLOW')
        }
        assert.deepEqual([cell.tryBorrow(), cell.tryBorrowMut(), view.get(0)], [undefined, undefined, 0])
        assert.deepEqual([counts[half], counts[1 - half]], [MOST, 0])
        right.release()
        assert.equal(left.tryMapSplit(halves).length, 2)
      })
    }

    test('any number of failed attempts is harmless', () => {
      const [cell, counts] = watched(u8)
      const writer = cell.borrowMut()
      for (let attempt = 0; attempt < 70_000; attempt++)
        assert.equal(cell.tryBorrow() ?? cell.tryBorrowMut(), undefined)
      assertCounts(counts, 0, 1)
      writer.release()
      assertCounts(counts, 0, 0)
    })

    test('toJSON and inspection leave a borrow as it is', () => {
      const [cell, counts] = watched(Point)
      const writer = cell.borrowMut()
      writer.value = { x: 1, y: 2 }
      assert.equal(inspect(cell), 'AtomicRefCell<Point>(<mutably borrowed>)')
      assert.throws(() => JSON.stringify(cell), BorrowError)
      assert.deepEqual(
        [JSON.stringify(writer), inspect(writer)],
        ['{"x":1,"y":2}', 'AtomicRefMut { value: Point { x: 1, y: 2 } }'],
      )
      assertCounts(counts, 0, 1)
      writer.release()
      for (const readers of [0, 1, MOST]) {
        counts[0] = readers
        assert.deepEqual(
          [JSON.stringify(cell), inspect(cell)],
          ['{"x":1,"y":2}', 'AtomicRefCell<Point>({ x: 1, y: 2 })'],
        )
        assertCounts(counts, readers, 0)
      }
    })
  })
}
