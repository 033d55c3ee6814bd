// Bytes and JSON outlive a release, so they are written out here in full.

import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { bytesOf, everyBackend, memoryFor } from '../support/backends.js'

const hex = (memory, at, length) => Buffer.from(bytesOf(memory, at, length)).toString('hex')

const SCALARS = [
  ['bool', true, '01', 'true'],
  ['i8', -128, '80', '-128'],
  ['u8', 255, 'ff', '255'],
  ['i16', -2, 'feff', '-2'],
  ['u16', 0x1234, '3412', '4660'],
  ['i32', -0x80000000, '00000080', '-2147483648'],
  ['u32', 0xfffffffe, 'feffffff', '4294967294'],
  ['i64', -2n, 'feffffffffffffff', '"-2"'],
  ['u64', 0x8000000000000001n, '0100000000000080', '"9223372036854775809"'],
  ['i128', -(2n ** 127n), '00000000000000000000000000000080', '"-170141183460469231731687303715884105728"'],
  ['i128', -2n, 'feffffffffffffffffffffffffffffff', '"-2"'],
  ['u128', 2n ** 64n + 2n, '02000000000000000100000000000000', '"18446744073709551618"'],
  ['f16', 1.5, '003e', '1.5'],
  ['f16', NaN, '007e', '"NaN"'],
  ['f32', -0, '00000080', '"-0"'],
  ['f32', NaN, '0000c07f', '"NaN"'],
  ['f64', -Infinity, '000000000000f0ff', '"-Infinity"'],
  ['f64', 0.1, '9a9999999999b93f', '0.1'],
  ['f64', NaN, '000000000000f87f', '"NaN"'],
]

for (const [backend, library] of await everyBackend()) {
  const { array, AtomicCell, AtomicMaybeUninit, AtomicRefCell, bytes, MaybeUninit, struct, u8, u16, u32, u64 } = library

  describe(backend, () => {
    test('each scalar has its bytes and its JSON, and touches no neighbour', () => {
      const memory = memoryFor(backend)
      for (const [name, value, expected, json] of SCALARS) {
        const layout = library[name]
        bytesOf(memory, 0, 64).fill(0xaa)
        const box = layout.view(memory, 16)
        box.value = value
        assert.equal(hex(memory, 15, layout.byteLength + 2), `aa${expected}aa`, name)
        assert.equal(box.value, value)
        assert.equal(JSON.stringify(box), json)
        assert.equal(layout.fromJSON(JSON.parse(json)).value, value)
      }
    })

    test('a struct is its fields in order, with zeros as padding', () => {
      const Record = struct({
        tag: u8,
        id: u32,
        name: library.utf8(5),
        at: array(struct({ x: u16, y: u8 }), 2),
        n: u64,
      })
      const value = {
        tag: 1,
        id: 0x05040302,
        name: 'é!',
        at: [
          { x: 6, y: 7 },
          { x: 8, y: 9 },
        ],
        n: 10n,
      }
      const memory = memoryFor(backend)
      bytesOf(memory, 0, 64).fill(0xaa)
      const view = Record.view(memory, 8)
      assert.equal(view.id, 0xaaaaaaaa)
      Record.write(view, value)
      assert.equal(hex(memory, 7, 34), 'aa0100000002030405c3a921000000060007000800090000000a00000000000000aa')
      const json = '{"tag":1,"id":84148994,"name":"é!","at":[{"x":6,"y":7},{"x":8,"y":9}],"n":"10"}'
      assert.equal(JSON.stringify(view), json)
      assert.deepEqual(Record.read(Record.fromJSON(JSON.parse(json))), value)
    })

    test('atomics and cells in a struct are their contents in JSON', () => {
      const All = struct({
        hits: library.AtomicU64,
        next: library.AtomicPtr.of(u32),
        cell: AtomicCell.of(struct({ a: u64, b: library.f32 })),
        raw: AtomicMaybeUninit.of(u16),
        data: AtomicRefCell.of(bytes(2)),
        far: library.padded(library.bool),
      })
      const view = All.create({ hits: 1, next: 8, cell: { a: 2, b: NaN }, raw: 0x0304, data: [5, 6], far: true })
      const json = '{"hits":"1","next":8,"cell":{"a":"2","b":"NaN"},"raw":[4,3],"data":[5,6],"far":true}'
      assert.equal(JSON.stringify(view), json)
      assert.equal(JSON.stringify(All.fromJSON(JSON.parse(json))), json)
    })

    test('an AtomicCell is its value, and above 8 bytes a stamp and a request after it', () => {
      const memory = memoryFor(backend)
      AtomicCell.of(bytes(3)).view(memory, 0).store([1, 2, 3])
      assert.equal(hex(memory, 0, 8), '0102030000000000')
      AtomicCell.of(array(u32, 3)).view(memory, 8).store([4, 5, 6])
      assert.equal(hex(memory, 8, 32), '0400000005000000060000000000000002000000000000000000000000000000')
    })

    test('an AtomicMaybeUninit is its integer', () => {
      const memory = memoryFor(backend)
      AtomicMaybeUninit.of(u32).view(memory, 0).store(MaybeUninit.of(u32, 0x04030201))
      assert.equal(hex(memory, 0, 8), '0102030400000000')
    })

    test('an AtomicRefCell is its readers, its writers, a count of mutable borrows, and the data', () => {
      const memory = memoryFor(backend)
      const cell = AtomicRefCell.of(bytes(2)).view(memory)
      const halves = cell.borrowMut().mapSplit((all) => [all.slice(0, 1), all.slice(1)])
      halves[1].value.set(0, 9)
      assert.equal(hex(memory, 0, 12), '000002000100000000090000')
      for (const half of halves) half.release()
      cell.borrow().clone().clone()
      assert.equal(hex(memory, 0, 12), '030000000100000000090000')
    })
  })
}
