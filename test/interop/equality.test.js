import assert from 'node:assert/strict'
import { test } from 'node:test'
import { inspect, isDeepStrictEqual } from 'node:util'
import * as library from 'portable-atomics'
import { makersOf } from './fixtures/handles.js'

for (const [name, make] of Object.entries(makersOf(library))) {
  test(`two of ${name} that differ are not deeply equal`, () => {
    const one = make(1)
    assert.deepEqual([isDeepStrictEqual(one, make(2)), isDeepStrictEqual(one, one)], [false, true])
    assert.notDeepEqual(one, make(2))
    one.release?.()
    assert.ok(inspect([one, Object.entries(one).length, Object.prototype.toString.call(one)]))
  })
}

test('equal atomics are', () => assert.deepStrictEqual(new library.AtomicU32(1), new library.AtomicU32(1)))
