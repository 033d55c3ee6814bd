import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { everyBackend, libraryOn, memoryFor } from '../support/backends.js'
import { elementOf, runVectors } from '../support/conformance.js'
import { ALL_PASS, VECTORS } from '../support/vectors.js'

function assertPasses({ checked, failures }) {
  assert.deepEqual(failures, [])
  assert.ok(checked > 50)
}

for (const [backend, library] of await everyBackend()) {
  describe(`Rust's results on ${backend}`, () => {
    const memory = memoryFor(backend)
    const shapes = {
      scalars: (type) => new library[type](),
      views: (type) => library[type].view(memory, 64),
      arrays: (type) => elementOf(new library[`${type}Array`](3), 1),
      'padded arrays': (type) => elementOf(new library[`${type}Array`](3, { padded: true }), 2),
      'elements from at()': (type) => new library[`${type}Array`](3).at(1),
    }
    for (const [shape, makeCell] of Object.entries(shapes)) {
      test(shape, () => {
        assert.deepEqual(runVectors(library, VECTORS, makeCell), ALL_PASS)
        const sizes = { AtomicI32: 'AtomicIsize', AtomicU32: 'AtomicUsize' }
        assertPasses(runVectors(library, VECTORS, (type) => sizes[type] && makeCell(sizes[type])))
      })
    }

    test('AtomicPtr', () => {
      const pointer = new library.AtomicPtr()
      Object.assign(pointer, { fetchAdd: pointer.fetchByteAdd, fetchSub: pointer.fetchByteSub })
      assertPasses(
        runVectors(library, VECTORS, (type, name) => (type === 'AtomicU32' && name in pointer ? pointer : undefined)),
      )
    })
  })
}

test('the runner reports a wrong result, a wrong value left behind and a throw', async () => {
  const rows = [
    'header',
    'AtomicU8 fetchAdd 1 2 0 3',
    'AtomicU8 fetchAdd 1 2 1 4',
    'AtomicF16 fetchNeg 0x0000 - 0x8000 0x8000',
    'AtomicF16 fetchNeg 0x0000 - 0x0000 nan',
    'AtomicU8 swap 1 256 1 0',
  ]
  const { failures } = runVectors(await libraryOn('wasm'), rows.join('\n').replaceAll(' ', '\t'))
  assert.deepEqual(
    failures.map((line) => /: (\w+)/.exec(line)[1]),
    ['returned', 'left', 'returned', 'left', 'threw'],
  )
})
