import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { bytesOf, everyBackend } from '../support/backends.js'
import { make, TYPES } from '../support/types.js'

const LINE = 64
const KINDS = {
  wasm: WebAssembly.Memory,
  atomics: SharedArrayBuffer,
  local: ArrayBuffer,
  'critical-section': SharedArrayBuffer,
}

for (const [backend, library] of await everyBackend()) {
  const { AtomicU8Array, AtomicU32, AtomicU32Array } = library

  describe(`the pool on ${backend}`, () => {
    test('hands out the memory that the backend works on, a slab to many values', () => {
      const memories = new Set(Array.from({ length: 100 }, () => new AtomicU32().memory))
      assert.ok(memories.size <= 2)
      for (const memory of memories) assert.ok(memory instanceof KINDS[backend])
    })

    test('no two objects share a cache line', () => {
      const handles = [0, 1, 63, 64, 65, 1000].flatMap((length) => [
        new AtomicU8Array(length),
        ...TYPES.map((type) => make(library, type)),
      ])
      const taken = new Map(handles.map(({ memory }) => [memory, new Set()]))
      for (const { memory, byteOffset, constructor, byteLength = constructor.byteLength } of handles) {
        assert.equal(byteOffset % LINE, 0)
        for (let line = byteOffset; line < byteOffset + byteLength; line += LINE) {
          assert.ok(!taken.get(memory).has(line))
          taken.get(memory).add(line)
        }
      }
    })

    test('values start at zero and keep their own contents across many slabs', () => {
      const cells = Array.from({ length: 600_000 }, (_, index) => {
        const cell = new AtomicU32()
        assert.equal(cell.swap(index + 1), 0)
        return cell
      })
      assert.ok(new Set(cells.map(({ memory }) => memory)).size > 2)
      assert.ok(cells.every((cell, index) => cell.load() === index + 1))
    })

    test('arrays of any size are zeroed, whole and apart', () => {
      const lengths = [2 ** 17 - 1, 2 ** 17, 2 ** 17 + 1, 2 ** 17, 2 ** 18, 2 ** 18 + 1, 3_000_001]
      const arrays = lengths.map((length, index) => {
        const array = new AtomicU32Array(length)
        const bytes = bytesOf(array.memory, array.byteOffset, 4 * length)
        assert.ok(Buffer.alloc(4 * length).equals(bytes))
        bytes.fill(index + 1)
        return array
      })
      arrays.forEach((array, index) => {
        for (const at of [0, array.length - 1]) assert.equal(array.load(at), 0x01010101 * (index + 1))
      })
    })
  })
}
