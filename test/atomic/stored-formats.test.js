// JSON and the bytes in a user's buffer outlive a release, so both are spelt out here.

import assert from 'node:assert/strict'
import { test } from 'node:test'
import * as library from 'portable-atomics'
import { bitPatterns, floatPatterns, holds } from '../support/arbitraries.js'
import { bytesOf, everyBackend, memoryFor } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { BINARY } from '../support/ieee.js'
import { decode } from '../support/reference.js'
import { make, TYPES } from '../support/types.js'

// The type, the value (as text for AtomicF128), its JSON, and its bytes.
const CASES = [
  ['AtomicBool', true, 'true', '01'],
  ['AtomicBool', false, 'false', '00'],
  ['AtomicI8', -128, '-128', '80'],
  ['AtomicU8', 255, '255', 'ff'],
  ['AtomicI16', -2, '-2', 'feff'],
  ['AtomicU16', 0xfe01, '65025', '01fe'],
  ['AtomicI32', -2147483647, '-2147483647', '01000080'],
  ['AtomicU32', 0xfe030201, '4261609985', '010203fe'],
  ['AtomicIsize', -2, '-2', 'feffffff'],
  ['AtomicUsize', 2 ** 32 - 2, '4294967294', 'feffffff'],
  ['AtomicPtr', 0x80000010, '2147483664', '10000080'],
  ['AtomicI64', 1n - 2n ** 63n, '"-9223372036854775807"', '0100000000000080'],
  ['AtomicU64', 1n, '"1"', '0100000000000000'],
  ['AtomicU64', 2n ** 64n - 2n, '"18446744073709551614"', 'feffffffffffffff'],
  ['AtomicI128', 1n - 2n ** 127n, '"-170141183460469231731687303715884105727"', '01000000000000000000000000000080'],
  ['AtomicU128', 2n ** 64n + 2n, '"18446744073709551618"', '02000000000000000100000000000000'],
  ['AtomicF16', 0.0999755859375, '0.0999755859375', '662e'],
  ['AtomicF16', NaN, '"NaN"', '007e'],
  ['AtomicF16', -Infinity, '"-Infinity"', '00fc'],
  ['AtomicF32', Math.fround(0.1), '0.10000000149011612', 'cdcccc3d'],
  ['AtomicF32', NaN, '"NaN"', '0000c07f'],
  ['AtomicF32', -0, '"-0"', '00000080'],
  ['AtomicF64', 0.1, '0.1', '9a9999999999b93f'],
  ['AtomicF64', 5e-324, '5e-324', '0100000000000000'],
  ['AtomicF64', NaN, '"NaN"', '000000000000f87f'],
  ['AtomicF64', Infinity, '"Infinity"', '000000000000f07f'],
  ['AtomicF64', -0, '"-0"', '0000000000000080'],
  ['AtomicF128', '0.1', '"0.1"', '9a99999999999999999999999999fb3f'],
  ['AtomicF128', '-2', '"-2"', '000000000000000000000000000000c0'],
  ['AtomicF128', '-0', '"-0"', '00000000000000000000000000000080'],
  ['AtomicF128', 'NaN', '"NaN"', '0000000000000000000000000080ff7f'],
  ['AtomicF128', '-Infinity', '"-Infinity"', '0000000000000000000000000000ffff'],
]

const hex = (bytes) => Buffer.from(bytes).toString('hex')

for (const [backend, library] of await everyBackend()) {
  const cases = CASES.map((row) => (typeof row[1] === 'string' ? row.with(1, library.Float128.parse(row[1])) : row))

  test(`bytes are those of the C type on ${backend}`, () => {
    for (const [name, value, , bytes] of cases) {
      const [written, read] = [memoryFor(backend), memoryFor(backend)]
      library[name].view(written, 16).store(value)
      assert.equal(hex(bytesOf(written, 16, bytes.length / 2)), bytes, name)
      bytesOf(read, 16).set(Buffer.from(bytes, 'hex'))
      assert.deepEqual(library[name].view(read, 16).load(), value)
    }
  })

  test(`elements lie end to end, after a 128-bit lock, or a cache line apart on ${backend}`, () => {
    for (const [name, padded, offset] of [
      ['AtomicU16Array', false, 4],
      ['AtomicU16Array', true, 128],
      ['AtomicU128Array', false, 64],
      ['AtomicU128Array', true, 128],
    ]) {
      const memory = memoryFor(backend)
      library[name].view(memory, 0, 3, { padded }).store(2, 0x0201)
      assert.equal(hex(bytesOf(memory, 0, offset + 2)), `${'00'.repeat(offset)}0102`)
    }
  })

  test(`JSON of scalars and arrays on ${backend}`, () => {
    for (const [name, value, json] of cases) {
      const cell = library[name].fromJSON(JSON.parse(json))
      assert.ok(cell instanceof library[name])
      assert.deepEqual([cell.load(), JSON.stringify(cell)], [value, json])
      if (name === 'AtomicPtr') continue
      const array = library[`${name}Array`].fromJSON(JSON.parse(`[${json},${json}]`), { padded: true })
      assert.deepEqual(
        [array.toArray(), JSON.stringify(array), array.padded],
        [[value, value], `[${json},${json}]`, true],
      )
    }
  })
}

test('any value survives JSON', () => {
  for (const type of TYPES.filter(({ name }) => name !== 'AtomicF128')) {
    const patterns = type.kind === 'float' ? floatPatterns(BINARY[type.width]) : bitPatterns(type.width)
    const survives = (bits) => {
      const value = decode(type, bits)
      assert.equal(library[type.name].fromJSON(JSON.parse(JSON.stringify(make(library, type, value)))).load(), value)
    }
    holds([patterns], survives, 200)
  }
})

test('fromJSON refuses what toJSON cannot have written', () => {
  for (const { name } of TYPES) {
    for (const json of [undefined, null, {}, [1]]) refuses(() => library[name].fromJSON(json), 'ERR_INVALID_TYPE')
  }
  for (const json of ['', ' 1', '0x10', '1.5', '1n', '-1', '18446744073709551616', 2 ** 53]) {
    refuses(() => library.AtomicU64.fromJSON(json), 'ERR_OUT_OF_RANGE')
  }
  for (const name of ['AtomicF16', 'AtomicF32', 'AtomicF64', 'AtomicF128']) {
    for (const json of ['', ' 1', 'nan', '0x10', 'one']) refuses(() => library[name].fromJSON(json), 'ERR_OUT_OF_RANGE')
  }
  refuses(() => library.AtomicU8.fromJSON('1'), 'ERR_INVALID_TYPE')
  refuses(() => library.AtomicU8Array.fromJSON([1, 256]), 'ERR_OUT_OF_RANGE')
  refuses(() => library.AtomicU8Array.fromJSON({ length: 1, 0: 1 }), 'ERR_INVALID_TYPE')
})
