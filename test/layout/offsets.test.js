import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { test } from 'node:test'
import * as library from 'portable-atomics'

const { array, AtomicCell, AtomicMaybeUninit, AtomicRefCell, bytes, fieldOf, padded, revive, share, struct } = library
const { u8, u16, u32, u64, u128, utf8 } = library

const ROWS = readFileSync(new URL('../vectors/c-structs.jsonl', import.meta.url), 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line))

function layoutOf(type) {
  if (typeof type === 'string') return library[type]
  const [kind, ...parts] = type
  if (kind === 'utf8') return utf8(parts[0])
  if (kind === 'struct') return struct(Object.fromEntries(parts.map((part, index) => [`f${index}`, layoutOf(part)])))
  return library[kind](layoutOf(parts[0]), parts[1])
}

test('sizes, alignments and offsets are those of gcc', () => {
  assert.equal(ROWS.length, 200)
  for (const row of ROWS) {
    const layout = layoutOf(row.type)
    const offsets = row.offsets.map((_, index) => layout.offsetOf(`f${index}`))
    assert.deepEqual({ size: layout.byteLength, alignment: layout.byteAlignment, offsets, type: row.type }, row)
  }
})

test('the fields of a view are at those offsets, also after a parcel', () => {
  const memory = new SharedArrayBuffer(0x10000)
  let checked = 0
  for (const { type, offsets } of ROWS) {
    const view = layoutOf(type).view(memory, 64)
    for (const copy of [view, revive(structuredClone(share(view)))]) {
      offsets.forEach((offset, index) => {
        // The view of a struct does not tell where it is.
        const { byteOffset } = fieldOf(copy, `f${index}`)
        if (byteOffset === undefined) return
        assert.equal(byteOffset, 64 + offset)
        checked++
      })
    }
  }
  assert.ok(checked > 1000)
})

test('what C has no type for has a fixed size and alignment', () => {
  for (const [layout, size, alignment] of [
    [struct({}), 0, 1],
    [struct({ flag: u8, wide: library.AtomicU128 }), 48, 16],
    [struct({ flag: u8, next: library.AtomicPtr.of(u64) }), 8, 4],
    [padded(bytes(65)), 128, 64],
    [AtomicCell.of(u8), 1, 1],
    [AtomicCell.of(bytes(2)), 2, 2],
    [AtomicCell.of(bytes(3)), 4, 4],
    [AtomicCell.of(bytes(5)), 8, 8],
    [AtomicCell.of(bytes(8)), 8, 8],
    [AtomicCell.of(bytes(9)), 32, 8],
    [AtomicCell.of(array(u32, 6)), 40, 8],
    [AtomicCell.of(u128), 32, 16],
    [AtomicMaybeUninit.of(u16), 2, 2],
    [AtomicMaybeUninit.of(bytes(8)), 8, 8],
    [AtomicMaybeUninit.of(u128), 32, 16],
    [AtomicRefCell.of(u8), 12, 4],
    [AtomicRefCell.of(u64), 16, 8],
    [AtomicRefCell.of(u128), 32, 16],
  ]) {
    assert.deepEqual([layout.byteLength, layout.byteAlignment], [size, alignment])
  }
})
