// Where an engine's own behaviour would surprise a user of the library.

import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { everyBackend } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { runFixture } from '../support/fixture.js'

const fixture = (name) => new URL(`fixtures/${name}.js`, import.meta.url)

for (const [backend, library] of await everyBackend()) {
  const { array, AtomicCell, AtomicU32Array, f64, struct, u32, utf8 } = library

  describe(`on ${backend}`, () => {
    test('a NaN that was loaded matches, whatever its sign', () => {
      for (const name of ['AtomicF16', 'AtomicF32', 'AtomicF64']) {
        for (const cell of [new library[name](NaN), new library[`${name}Array`](2).fill(NaN).at(1)]) {
          cell.fetchNeg()
          assert.equal(cell.compareAndSet(0, 1), false)
          assert.equal(cell.compareAndSet(cell.load(), 1), true)
          assert.equal(cell.compareAndSet(NaN, 2), false)
        }
      }
    })

    test("a cell's loaded value matches, whatever NaN or malformed text its bytes hold", () => {
      const buffer = new SharedArrayBuffer(64)
      new Uint8Array(buffer).fill(0xff, 0, 12)
      const cell = AtomicCell.of(struct({ x: f64, name: utf8(12) })).view(buffer)
      assert.equal(cell.compareAndSet(cell.load(), { x: 1, name: 'a' }), true)
    })

    test('brackets on an array throw and point to its methods', () => {
      const [counts, plain] = [new AtomicU32Array(2), array(u32, 2).create()]
      for (const index of [0, 5, -1, 0.5]) {
        refuses(() => (counts[index] = 5), 'ERR_INVALID_TYPE', /store\(index, value\)/)
        refuses(() => counts[index]++, 'ERR_INVALID_TYPE', /load\(index\)/)
        refuses(() => (plain[index] = 5), 'ERR_INVALID_TYPE', /set\(index, value\)/)
      }
      assert.deepEqual([counts.toArray(), plain.toArray(), counts.then], [[0, 0], [0, 0], undefined])
    })

    test('a view on a buffer that has shrunk or is detached throws ERR_DETACHED, and writes nothing', () => {
      const Row = struct({ id: u32, name: utf8(8), list: array(u32, 100) })
      const buffer = new ArrayBuffer(Row.byteLength, { maxByteLength: 1024 })
      const row = Row.view(buffer, 0)
      const { list } = row
      buffer.resize(8)
      const whole = { id: 1, name: '', list: Array(100).fill(1) }
      const uses = [
        () => row.name,
        () => (row.name = 'a'),
        () => list.get(0),
        () => list.fill(1),
        () => Row.write(row, whole),
      ]
      for (const use of uses) refuses(use, 'ERR_DETACHED')
      assert.deepEqual([...new Uint8Array(buffer)], Array(8).fill(0))
      buffer.resize(Row.byteLength)
      list.set(99, 7)
      assert.equal(list.get(99), 7)
      structuredClone(buffer, { transfer: [buffer] })
      refuses(() => row.id, 'ERR_DETACHED')
    })
  })
}

test('using works with a Symbol.dispose that is polyfilled after the import', () => {
  assert.deepEqual(runFixture(fixture('late-dispose')), { heldBefore: true, heldAfter: false })
})
