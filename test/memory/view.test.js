import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { runInNewContext } from 'node:vm'
import { bytesOf, everyBackend } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { TYPES, TYPES_WITH_ARRAYS, valueOf } from '../support/types.js'

const PAGE = 0x10000
const wasmMemory = (shared, initial = 1) => new WebAssembly.Memory({ initial, maximum: initial + 2, shared })

const MEMORIES = {
  'a SharedArrayBuffer': () => new SharedArrayBuffer(PAGE),
  'an ArrayBuffer': () => new ArrayBuffer(PAGE),
  'a buffer of another realm': () => runInNewContext(`new SharedArrayBuffer(${PAGE})`),
  'a shared WebAssembly.Memory': () => wasmMemory(true),
  'an unshared WebAssembly.Memory': () => wasmMemory(false),
}

const GROWING = {
  'a shared WebAssembly.Memory': [() => wasmMemory(true), (memory) => memory.grow(1)],
  'an unshared WebAssembly.Memory': [() => wasmMemory(false), (memory) => memory.grow(1)],
  // A clone is a second object for the same memory, as another thread would hold.
  'a WebAssembly.Memory through a clone': [() => wasmMemory(true), (memory) => structuredClone(memory).grow(1)],
  'a SharedArrayBuffer': [
    () => new SharedArrayBuffer(PAGE, { maxByteLength: 2 * PAGE }),
    (memory) => memory.grow(2 * PAGE),
  ],
  'an ArrayBuffer': [() => new ArrayBuffer(PAGE, { maxByteLength: 2 * PAGE }), (memory) => memory.resize(2 * PAGE)],
}

for (const [backend, library] of await everyBackend()) {
  const { AtomicU8, AtomicU8Array, AtomicU32, AtomicU32Array } = library

  /** Swaps 1 into a cell that holds 0, and reads it back. */
  const assertWorks = (type, cell) => {
    const [zero, one] = [0, 1].map((n) => valueOf(library, type, n))
    assert.deepEqual([cell.swap(one), cell.swap(zero)], [zero, one])
  }

  describe(`view on ${backend}`, () => {
    for (const [kind, makeMemory] of Object.entries(MEMORIES)) {
      test(`reaches both ends of ${kind}, and no further`, () => {
        const memory = makeMemory()
        for (const type of TYPES) {
          const Class = library[type.name]
          const last = PAGE - type.byteLength
          for (const byteOffset of [0, last]) {
            bytesOf(memory)
              .fill(0xa5)
              .fill(0, byteOffset, byteOffset + type.byteLength)
            const cell = Class.view(memory, byteOffset)
            assert.equal(cell.memory, memory)
            assert.equal(cell.byteOffset, byteOffset)
            assertWorks(type, cell)
            const outside = bytesOf(memory, byteOffset === 0 ? type.byteLength : 0, last)
            assert.ok(Buffer.alloc(last, 0xa5).equals(outside), `${type.name} wrote outside itself`)
          }
          for (const byteOffset of [last + type.size, 2 ** 32, -type.size, 0.5, NaN, Infinity]) {
            refuses(() => Class.view(memory, byteOffset), 'ERR_OUT_OF_BOUNDS')
          }
          if (type.size > 1) refuses(() => Class.view(memory, type.size / 2), 'ERR_MISALIGNED')
        }
      })
    }

    test('attaching writes nothing', () => {
      const memory = wasmMemory(true)
      const bytes = bytesOf(memory, 0, 128).fill(0xa5)
      for (const { name } of TYPES) library[name].view(memory)
      for (const { name } of TYPES_WITH_ARRAYS) library[`${name}Array`].view(memory, 0, 2)
      assert.deepEqual(new Set(bytes), new Set([0xa5]))
    })

    test('fits a buffer of exactly its size, or of an odd size', () => {
      for (const type of TYPES) {
        for (const spare of [0, 3])
          assertWorks(type, library[type.name].view(new SharedArrayBuffer(type.byteLength + spare)))
        refuses(() => library[type.name].view(new SharedArrayBuffer(type.byteLength - 1)), 'ERR_OUT_OF_BOUNDS')
      }
    })

    test('an array takes the given length, or all the whole elements that fit', () => {
      for (const { name, size, byteLength } of TYPES_WITH_ARRAYS) {
        const Class = library[`${name}Array`]
        const memory = new SharedArrayBuffer(size + 4 * byteLength - 1)
        assert.deepEqual([Class.view(memory, size).length, Class.view(memory, size, 2).length], [3, 2])
        assert.equal(Class.view(new SharedArrayBuffer(200), 0, undefined, { padded: true }).length, 3)
        assert.equal(Class.view(new ArrayBuffer(0)).length, 0)
        refuses(() => Class.view(memory, size, 4), 'ERR_OUT_OF_BOUNDS')
        refuses(() => Class.view(memory, 1024), 'ERR_OUT_OF_BOUNDS')
        refuses(() => Class.view(memory, 0, -1), 'ERR_OUT_OF_RANGE')
        if (size > 1) refuses(() => Class.view(memory, 1, 1), 'ERR_MISALIGNED')
      }
    })

    test('refuses what is no memory or no offset', () => {
      for (const Class of [AtomicU32, AtomicU32Array]) {
        for (const memory of [undefined, null, 64, {}, new Int32Array(4), new DataView(new ArrayBuffer(8))]) {
          refuses(() => Class.view(memory), 'ERR_INVALID_TYPE')
        }
        for (const offset of ['0', 0n, null]) refuses(() => Class.view(new ArrayBuffer(8), offset), 'ERR_INVALID_TYPE')
      }
    })

    for (const [kind, [makeMemory, grow]] of Object.entries(GROWING)) {
      test(`old and new views work after growing ${kind}`, () => {
        for (const type of TYPES) {
          const Class = library[type.name]
          const memory = makeMemory()
          const old = Class.view(memory, 64)
          const one = valueOf(library, type, 1)
          old.store(one)
          refuses(() => Class.view(memory, PAGE), 'ERR_OUT_OF_BOUNDS')
          grow(memory)
          assert.deepEqual(old.swap(valueOf(library, type, 0)), one)
          assertWorks(type, Class.view(memory, 2 * PAGE - type.byteLength))
          assertWorks(type, Class.view(memory, 64))
          assertWorks(type, old)
          assert.equal(AtomicU8Array.view(memory).length, 2 * PAGE)
        }
      })
    }

    test('a buffer that shrinks keeps the views that still fit, and refuses the others', () => {
      for (const type of TYPES) {
        const memory = new ArrayBuffer(128, { maxByteLength: 128 })
        const [kept, cut] = [0, 64].map((byteOffset) => library[type.name].view(memory, byteOffset))
        memory.resize(64 + type.size - 1)
        assertWorks(type, kept)
        refuses(() => cut.load(), 'ERR_DETACHED')
        refuses(() => cut.store(valueOf(library, type, 1)), 'ERR_DETACHED')
        memory.resize(128)
        assertWorks(type, cut)
      }
    })

    test('a detached buffer is refused', () => {
      for (const type of TYPES) {
        for (const options of [undefined, { maxByteLength: 128 }]) {
          const memory = new ArrayBuffer(64, options)
          const cell = library[type.name].view(memory)
          const one = valueOf(library, type, 1)
          structuredClone(memory, { transfer: [memory] })
          for (const use of [() => cell.load(), () => cell.store(one), () => cell.compareExchange(one, one)]) {
            // A buffer of fixed length goes straight to `Atomics`, whose own error has no code.
            if (options || backend === 'local' || backend === 'critical-section') refuses(use, 'ERR_DETACHED')
            else assert.throws(use, { name: 'TypeError', message: /detached/ })
          }
          refuses(() => library[type.name].view(memory), 'ERR_OUT_OF_BOUNDS')
        }
      }
    })

    test('offsets past 2 GiB are not taken as negative', () => {
      // Only the pages that are touched become resident.
      const memory = wasmMemory(true, 0x8001)
      TYPES.forEach((type, index) => {
        const byteOffset = 2 ** 31 + 64 * index
        const cell = library[type.name].view(memory, byteOffset)
        assertWorks(type, cell)
        cell.store(valueOf(library, type, 1))
        assert.ok(bytesOf(memory, byteOffset, type.size).some(Boolean), type.name)
      })
      AtomicU8Array.view(memory).store(2 ** 31 + 4000, 9)
      assert.equal(AtomicU8.view(memory, 2 ** 31 + 4000).load(), 9)
    })
  })
}
