import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import * as library from 'portable-atomics'
import { refuses } from '../support/errors.js'

const { Arc, array, AtomicU32, bool, bytes, f32, padded, struct, u8, u16, u32, u128, utf8 } = library

const Pair = struct({ a: u8, b: u32 })
const list = (values, element = u16) => struct({ list: array(element, values.length) }).create({ list: values }).list

test('behaves as an ordinary array under any series of operations', () => {
  const index = fc.nat(40)
  const step = fc.tuple(fc.constantFrom('set', 'fill', 'move', 'copyFrom'), index, index, index, fc.nat(255))
  const elements = [
    [u16, (n) => n],
    [u128, (n) => BigInt(n) << 100n],
    [bool, (n) => n % 2 === 1],
    [padded(u8), (n) => n],
    [utf8(3), String],
    [Pair, (n) => ({ a: n, b: n * 1000 })],
    [bytes(3), (n) => [n, 0, n]],
  ]
  fc.assert(
    fc.property(fc.constantFrom(...elements), fc.array(step, { maxLength: 12 }), ([element, make], steps) => {
      const model = Array.from({ length: 41 }, (_, n) => make(n))
      const view = array(element, 41).create(model)
      for (const [operation, a, b, c, n] of steps) {
        const [start, end] = [Math.min(a, b), Math.max(a, b)]
        const to = Math.min(c, 41 - (end - start))
        if (operation === 'set') {
          view.set(a, (model[a] = make(n)))
        } else if (operation === 'fill') {
          view.slice(start, end).fill(make(n))
          model.fill(make(n), start, end)
        } else {
          view.copyFrom(operation === 'move' ? view.slice(start, end) : model.slice(start, end), to)
          model.copyWithin(to, start, end)
        }
      }
      assert.deepEqual(view.toArray(), model)
    }),
    { numRuns: 300 },
  )
})

test('a slice is a view with bounds of its own', () => {
  const view = list([1, 2, 3, 4, 5])
  const inner = view.slice(1).slice(1, 3)
  inner.set(0, 9)
  assert.deepEqual([[...inner], view.get(2), inner.length, inner.byteOffset - view.byteOffset], [[9, 4], 9, 2, 4])
  refuses(() => inner.get(2), 'ERR_OUT_OF_BOUNDS', /\.list has no index 2/)
  for (const range of [[-1], [3], [0, 3], [2, 1], [0.5]]) {
    refuses(() => inner.slice(...range), 'ERR_OUT_OF_BOUNDS', /\.list/)
  }
})

test('a bad index names the field', () => {
  const view = list([1, 2])
  for (const use of [
    (index) => view.get(index),
    (index) => view.set(index, 9),
    (index) => library.fieldOf(view, index),
  ]) {
    for (const index of [-1, 2, 0.5, NaN, 2 ** 32]) refuses(() => use(index), 'ERR_OUT_OF_BOUNDS', /\.list/)
    for (const index of ['0', 0n, undefined]) refuses(() => use(index), 'ERR_INVALID_TYPE', /\.list/)
  }
  assert.deepEqual(view.toArray(), [1, 2])
})

test('brackets are refused, since they would miss the memory', () => {
  const view = list([1, 2])
  refuses(() => view[0], 'ERR_INVALID_TYPE', /\.list.*get\(index\)/)
  refuses(() => (view.slice(1)[7] = 9), 'ERR_INVALID_TYPE', /\.list.*set\(index, value\)/)
  assert.deepEqual([Array.from(view), view.then], [[1, 2], undefined])
})

test('copies in bulk to and from typed arrays, which unsafeTypedArray aliases', () => {
  const classes = { i8: Int8Array, u8: Uint8Array, i16: Int16Array, u16: Uint16Array, i32: Int32Array }
  Object.assign(classes, {
    u32: Uint32Array,
    i64: BigInt64Array,
    u64: BigUint64Array,
    f32: Float32Array,
    f64: Float64Array,
  })
  for (const [name, Class] of Object.entries(classes)) {
    const typed = (...values) => Class.from(values, name === 'i64' || name === 'u64' ? BigInt : Number)
    const view = array(library[name], 4).create(typed(1))
    view.copyFrom(typed(2, 3), 2)
    const [target, alias] = [new Class(4), view.slice(1).unsafeTypedArray()]
    view.slice(1).copyTo(target, 1)
    alias[0] = typed(7)[0]
    assert.deepEqual([target, alias, view.toArray()], [typed(0, 0, 2, 3), typed(7, 2, 3), [...typed(1, 7, 2, 3)]])
  }
  refuses(() => list([], Pair).unsafeTypedArray(), 'ERR_INVALID_TYPE', /get and set/)
})

test('copies from other kinds of array by value, and into ordinary ones', () => {
  const view = list([0, 0, 0], f32)
  view.copyFrom(Uint8ClampedArray.of(1))
  view.copyFrom(list([2, 3]), 1)
  const target = ['kept']
  view.copyTo(target, 1)
  assert.deepEqual(target, ['kept', 1, 2, 3])
  assert.deepEqual(bytes(2).create(Buffer.from('hi')).toArray(), [104, 105])
})

test('a bulk copy that fails writes nothing', () => {
  const view = list([1, 2, 3])
  refuses(() => view.copyFrom([9, 9, 65536]), 'ERR_OUT_OF_RANGE', /\.list\[2\]/)
  refuses(() => view.copyFrom(Int16Array.of(9, -1)), 'ERR_OUT_OF_RANGE', /\.list\[1\]/)
  refuses(() => view.copyFrom([9, undefined]), 'ERR_INVALID_TYPE', /\.list\[1\]/)
  refuses(() => view.copyFrom(Uint16Array.of(9, 9), 2), 'ERR_OUT_OF_BOUNDS', /\.list/)
  refuses(() => view.copyFrom([9], -1), 'ERR_OUT_OF_BOUNDS', /\.list/)
  refuses(() => view.copyFrom(new Set([9])), 'ERR_INVALID_TYPE', /\.list/)
  refuses(() => view.fill(-1), 'ERR_OUT_OF_RANGE', /\.list/)
  refuses(() => view.copyTo(new Uint16Array(2)), 'ERR_OUT_OF_BOUNDS', /\.list/)
  refuses(() => view.copyTo(new Uint8Array(3)), 'ERR_INVALID_TYPE', /Uint16Array/)
  assert.deepEqual(view.toArray(), [1, 2, 3])

  const pairs = list([{ a: 1, b: 2 }], Pair)
  refuses(() => pairs.set(0, { a: 9, b: -1 }), 'ERR_OUT_OF_RANGE', /\.list\.b/)
  refuses(() => pairs.copyFrom([{ a: 9, b: -1 }]), 'ERR_OUT_OF_RANGE', /\.list\[0\]\.b/)
  assert.deepEqual(pairs.toArray(), [{ a: 1, b: 2 }])
})

test('fill checks its value even with no element to write, however large', () => {
  const view = array(bytes(5000), 1).create()
  view.slice(0, 0).fill(new Uint8Array(5000).fill(1))
  refuses(() => view.slice(0, 0).fill([1]), 'ERR_OUT_OF_RANGE')
  assert.equal(view.get(0).get(0), 0)
})

test('atomic elements are changed one by one', () => {
  const view = list([1, 2], AtomicU32)
  view.get(1).add(1)
  for (const write of [() => view.set(0, 9), () => view.fill(9), () => view.copyFrom(view)]) {
    refuses(write, 'ERR_READ_ONLY', /\.list/)
  }
  assert.deepEqual(view.toArray(), [1, 3])
})

test('a view makes nothing per element', () => {
  // Far more elements than the heap has room for objects. The pages stay untouched.
  const length = 250_000_000
  const view = array(Pair, length).view(new SharedArrayBuffer(8 * length))
  view.get(length - 1).b = 7
  assert.equal(library.revive(library.share(view.slice(1))).get(length - 2).b, 7)
})

test('each element has its destructor run, even one of no size', () => {
  let drops = 0
  new Arc(array(struct({}, { name: 'Marker', drop: () => drops++ }), 3)).release()
  assert.equal(drops, 3)
})
