import assert from 'node:assert/strict'
import { test } from 'node:test'
import * as library from 'portable-atomics'
import { refuses } from '../support/errors.js'

const { AtomicCell, AtomicRefCell, bytes, fieldOf, Float128, MaybeUninit, revive, share, struct, u32, utf8 } = library
const Item = struct({ id: u32 }, { name: 'Item' })

test('a damaged description or guard is refused with a code', () => {
  const described = (...entries) => ({ details: JSON.stringify([entries, [entries.length - 1]]) })
  for (const changes of [
    described(['struct', null]),
    described(['u8', 0], ['struct', { name: 'S', fields: ['a', 'a', 'b'] }, 0, 0]),
    described(['u8', 0], ['struct', { name: 'S', fields: [true, 'true'] }, 0, 0]),
    { kind: 'AtomicRef', details: undefined },
    { kind: 'AtomicU8Array', details: null },
  ]) {
    const parcel = share(u32.create())
    Object.assign(parcel.nodes[0], changes)
    refuses(() => revive(parcel), 'ERR_INVALID_PARCEL')
  }
})

test('an object that is no record does not pass for an empty one', () => {
  for (const value of [Promise.resolve({ id: 1 }), new Date(), new AtomicCell(Item, { id: 1 }), u32.create(1)]) {
    refuses(() => Item.create(value), 'ERR_INVALID_TYPE', /Item/)
  }
})

test('a narrowed guard still names its field', () => {
  const guard = new AtomicRefCell(Item).borrowMut().map((item) => fieldOf(item, 'id'))
  refuses(() => (guard.value = -1), 'ERR_OUT_OF_RANGE', /Item\.id/)
})

test('an empty value can be viewed in an empty shared memory', () => {
  const memory = new SharedArrayBuffer(0)
  assert.equal(utf8(0).view(memory).value, '')
  assert.equal(bytes(0).view(memory).unsafeTypedArray().length, 0)
})

for (const value of [Float128.fromNumber(1), MaybeUninit.of(u32, 1)]) {
  test(`a ${value.constructor.name} crosses threads`, () => {
    assert.ok(revive(structuredClone(share(value))) instanceof value.constructor)
  })
}

test('a guard that is posted bare names share, whatever else it holds', () => {
  const { Mutex, RwLock } = library
  const guards = [new AtomicRefCell(u32).borrowMut(), new Mutex().lock(), new RwLock().read(), new RwLock().write()]
  for (const guard of guards) assert.throws(() => structuredClone(guard), /share\(\)/)
})
