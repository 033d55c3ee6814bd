import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import * as library from 'portable-atomics'
import { scalarOf } from '../support/scalar-of.js'
import { race, TEAMS } from '../support/threads.js'
import { codecOf } from './workloads.js'

const TYPES = Object.keys(library).flatMap(
  (name) => /^Atomic(Bool|Ptr|[IUF]\d+|[IU]size)$/.exec(name)?.slice(1, 2) ?? [],
)
const THREADS = 3

/** A zeroed scalar and array of each type. */
const everyCell = () =>
  TYPES.flatMap((type) => [
    { type, cell: new library[`Atomic${type}`]() },
    ...(type === 'Ptr' ? [] : [{ type, cell: new library[`Atomic${type}Array`](2) }]),
  ])

function contend(workload, cells, backends) {
  const module = new URL('./workloads.js', import.meta.url).href
  const state = { module, workload, cells, threads: THREADS, arrivals: new library.AtomicU32Array(cells.length) }
  const body = async (state, _, index) => (await import(state.module))[state.workload](state, index)
  return race(THREADS, body, state, { backends })
}

/** The value whose bytes all equal `byte`. For a binary128, its bits. */
function repeated(type, byte) {
  const value = library[`Atomic${type === 'F128' ? 'U128' : type}`].view(new Uint8Array(32).fill(byte, 0, 16).buffer)
  return value.load()
}

test('every atomic type takes part', () => assert.equal(TYPES.length, 18))

for (const [team, backends] of Object.entries(TEAMS)) {
  describe(`${team} threads`, () => {
    test('lose no update', async () => {
      const cells = everyCell()
      const changes = await contend('modify', cells, backends)
      cells.forEach(({ type, cell }, position) => {
        const expected = changes.reduce((sum, ofThread) => sum + ofThread[position], 0n)
        assert.equal(codecOf(type).decode(scalarOf(cell).load()), expected, cell.constructor.name)
      })
    })

    test('see no torn value', async () => {
      const cells = everyCell().filter(({ type }) => library[`Atomic${type}`].byteLength > 1)
      for (const entry of cells) {
        const { type, cell } = entry
        entry.values = [repeated(type, 0x35), repeated(type, 0xca)]
        scalarOf(cell).store(type === 'F128' ? library.Float128.fromBits(entry.values[0]) : entry.values[0])
      }
      for (const strays of await contend('overwrite', cells, backends)) {
        cells.forEach(({ cell }, position) => assert.deepEqual(strays[position], [], cell.constructor.name))
      }
    })

    test('leave neighbouring narrow values alone', async () => {
      const cells = ['Bool', 'I8', 'U8', 'I16', 'U16', 'F16', 'I32', 'F32'].map((type) => {
        const cell = new library[`Atomic${type}Array`](THREADS + 1)
        cell.store(THREADS, codecOf(type).encode(1n))
        return { type, cell }
      })
      const surprises = await contend('keepOwn', cells, backends)
      cells.forEach(({ type, cell }, position) => {
        for (const ofThread of surprises) assert.equal(ofThread[position], 0, type)
        assert.equal(codecOf(type).decode(cell.load(THREADS)), 1n, type)
      })
    })
  })
}
