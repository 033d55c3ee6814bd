// The members that are not operations, and the rules that a single call cannot show.

import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { inspect } from 'node:util'
import * as library from 'portable-atomics'
import { bytesOf, everyBackend, memoryFor } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { make, TYPES, TYPES_WITH_ARRAYS, valueOf } from '../support/types.js'

for (const [backend, library] of await everyBackend()) {
  describe(`values on ${backend}`, () => {
    test('each class knows its size, its alignment and whether it locks', () => {
      for (const { name, size, byteLength, width } of TYPES) {
        const lockFree = width <= 64 && backend !== 'critical-section'
        const { byteAlignment, isLockFree, isAlwaysLockFree } = library[name]
        assert.deepEqual(
          [name, library[name].byteLength, byteAlignment, isLockFree, isAlwaysLockFree],
          [name, byteLength, size, lockFree, lockFree],
        )
      }
    })

    test('a new value is zero, or what it was given', () => {
      for (const type of TYPES) {
        assert.deepEqual(make(library, type).load(), valueOf(library, type, 0))
        assert.deepEqual(make(library, type, valueOf(library, type, 7)).load(), valueOf(library, type, 7))
      }
      for (const name of ['AtomicF16', 'AtomicF32', 'AtomicF64']) assert.equal(new library[name](-0).load(), -0)
      assert.equal(new library.AtomicI32(-0).load(), 0)
      assert.equal(new library.AtomicI128(-5).load(), -5n)
    })

    test('update and fetchUpdate run again after a write that came between', () => {
      for (const type of TYPES) {
        const [one, two, three] = [1, 2, 3].map((n) => valueOf(library, type, n))
        for (const method of ['update', 'fetchUpdate']) {
          const cell = make(library, type, one)
          const seen = []
          const result = cell[method]((value) => {
            if (seen.push(value) === 1) cell.store(two)
            return three
          })
          assert.deepEqual(seen, [one, two])
          assert.deepEqual(result, method === 'update' ? two : { ok: true, previous: two })
          assert.deepEqual(cell.load(), three)
        }
      }
    })

    test('update notices a change that only the bits show', () => {
      for (const name of ['AtomicF16', 'AtomicF32', 'AtomicF64']) {
        for (const [start, change] of [
          [0, (cell) => cell.store(-0)],
          [NaN, (cell) => cell.asBits().fetchOr(1)],
        ]) {
          const cell = new library[name](start)
          let calls = 0
          cell.update(() => (calls++ === 0 && change(cell), 5))
          assert.deepEqual([calls, cell.load()], [2, 5])
        }
      }
    })

    test('an error from the function passes through, and leaves the value usable', () => {
      for (const type of TYPES) {
        const one = valueOf(library, type, 1)
        const cell = make(library, type, one)
        for (const method of ['update', 'fetchUpdate']) {
          assert.throws(() => cell[method](() => assert.fail('mine')), { message: 'mine' })
          assert.deepEqual(cell.swap(one), one)
        }
      }
    })

    test('a NaN with a payload is stored as the canonical one', () => {
      const canonical = { AtomicF16: 0x7e00, AtomicF32: 0x7fc00000, AtomicF64: 0x7ff8000000000000n }
      const odd = new Float64Array(BigUint64Array.of(0xfff8dead0000beefn, 0x7ff4000000000001n).buffer)
      const writes = [
        (cell, nan) => cell.store(nan),
        (cell, nan) => cell.swap(nan),
        (cell, nan) => cell.compareExchange(0, nan),
        (cell, nan) => cell.compareAndSet(0, nan),
        (cell, nan) => cell.update(() => nan),
        (cell, nan) => cell.fetchAdd(nan),
        (cell, nan) => cell.fetchSub(nan),
      ]
      for (const [name, bits] of Object.entries(canonical)) {
        for (const nan of odd) {
          assert.equal(new library[name](nan).asBits().load(), bits)
          assert.equal(new library[`${name}Array`](1).fill(nan).asBits().load(0), bits)
          assert.equal(new library[name](NaN).compareAndSet(nan, 1), true)
          for (const write of writes) {
            const cell = new library[name]()
            write(cell, nan)
            assert.equal(cell.asBits().load(), bits, `${name}: ${write}`)
          }
        }
      }
    })

    test('AtomicBool takes any byte but zero as true', () => {
      const memory = memoryFor(backend)
      const flag = library.AtomicBool.view(memory)
      const cases = [
        [() => flag.load(), true],
        [() => flag.fetchNot(), false],
        [() => flag.fetchXor(true), false],
        [() => flag.fetchNand(true), false],
        [() => flag.fetchAnd(true), true],
        [() => flag.compareExchange(true, false), false],
        [() => flag.compareExchange(false, false), true],
        [() => flag.compareAndSet(true, false), false],
        [() => flag.update((value) => !value), false],
      ]
      for (const byte of [2, 0x80, 0xff]) {
        for (const [operation, after] of cases) {
          bytesOf(memory)[0] = byte
          assert.deepEqual([operation(), flag.load()], [true, after], `${byte}: ${operation}`)
        }
      }
    })

    for (const padded of [false, true]) {
      test(`${padded ? 'padded' : 'dense'} arrays: length, fill, at, toArray and iteration`, () => {
        for (const type of TYPES_WITH_ARRAYS) {
          const values = (...list) => list.map((n) => valueOf(library, type, n))
          const [zero, one] = values(0, 1)
          const array = new library[`${type.name}Array`](4, { padded })
          const stride = padded ? 64 : type.byteLength
          assert.deepEqual([array.length, array.byteLength, array.padded], [4, 4 * stride, padded])
          assert.deepEqual(array.toArray(), values(0, 0, 0, 0))
          assert.equal(array.fill(one), array)
          assert.deepEqual(array.fill(zero, 1, 3).toArray(), values(1, 0, 0, 1))

          const element = array.at(2)
          assert.ok(element instanceof library[type.name])
          assert.equal(element.memory, array.memory)
          assert.equal(element.byteOffset, array.byteOffset + 2 * stride)
          element.store(one)
          assert.deepEqual([...array], values(1, 0, 1, 1))
          assert.deepEqual(new library[`${type.name}Array`](0, { padded }).toArray(), [])
        }
      })
    }

    test('asBits is the unsigned atomic on the same bytes', () => {
      for (const { name, width } of TYPES.filter(({ kind }) => kind === 'float')) {
        for (const [float, Bits] of [
          [new library[name](), library[`AtomicU${width}`]],
          [new library[`${name}Array`](3, { padded: true }), library[`AtomicU${width}Array`]],
        ]) {
          const bits = float.asBits()
          assert.ok(bits instanceof Bits)
          for (const key of ['memory', 'byteOffset', 'length', 'padded']) assert.equal(bits[key], float[key])
        }
      }
    })
  })
}

test('a pointer steps by its pointee, which is a byte by default', () => {
  const pointer = new library.AtomicPtr(library.AtomicF64, 16)
  assert.equal(pointer.pointee, library.AtomicF64)
  assert.deepEqual([pointer.fetchPtrAdd(3), pointer.fetchPtrSub(6), pointer.load()], [16, 40, 2 ** 32 - 8])
  const bytes = new library.AtomicPtr()
  assert.deepEqual([bytes.fetchPtrAdd(3), bytes.load()], [0, 3])
})

test('toString and inspect show the value', () => {
  const cases = [
    [new library.AtomicBool(true), 'true', 'AtomicBool(true)'],
    [new library.AtomicI8(-5), '-5', 'AtomicI8(-5)'],
    [new library.AtomicU64(2n ** 63n), '9223372036854775808', 'AtomicU64(9223372036854775808n)'],
    [new library.AtomicF32(-0), '-0', 'AtomicF32(-0)'],
    [new library.AtomicF128(library.Float128.parse('0.1')), '0.1', 'AtomicF128(Float128(0.1))'],
    [new library.AtomicPtr(library.AtomicU8, 255), '255', 'AtomicPtr(0xff)'],
    [new library.AtomicF64Array(2).fill(-0, 1), '0,-0', 'AtomicF64Array(2) [ 0, -0 ]'],
  ]
  for (const [value, text, shown] of cases)
    assert.deepEqual([`${value}`, value.toString(), inspect(value)], [text, text, shown])
  assert.equal(inspect({ hits: new library.AtomicU32(1) }), '{ hits: AtomicU32(1) }')
  assert.match(inspect(new library.AtomicU8Array(1e6)), /^AtomicU8Array\(1000000\) \[[^]{100,600}\] and 999900 more$/)
})

test('arithmetic on a handle throws and points to load()', () => {
  for (const handle of [...TYPES.map((type) => make(library, type)), new library.AtomicU8Array(1)]) {
    for (const use of [(x) => x + 1, (x) => x * 2, (x) => x > 0, (x) => x | 0, (x) => x == 0, Number, BigInt]) {
      refuses(() => use(handle), 'ERR_NO_COERCION', /load\(\)/)
    }
  }
})
