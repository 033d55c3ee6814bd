import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { runInNewContext } from 'node:vm'
import { MessageChannel, receiveMessageOnPort } from 'node:worker_threads'
import * as library from 'portable-atomics'
import { everyBackend, freshLibrary, libraryOn } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { make, TYPES, TYPES_WITH_ARRAYS, valueOf } from '../support/types.js'

const { AtomicU32, revive, share } = library

function post(message) {
  const { port1, port2 } = new MessageChannel()
  try {
    port1.postMessage(message)
    return receiveMessageOnPort(port2).message
  } finally {
    port1.close()
  }
}

const roundTrip = (value) => revive(post(share(value)))

function assertSameCell(copy, original) {
  assert.ok(copy instanceof AtomicU32)
  assert.equal(copy.fetchAdd(1) + 1, original.load())
}

const sharing = (await everyBackend()).filter(([backend]) => backend !== 'local')

describe('every type arrives on the same bytes', () => {
  for (const [from, sender] of sharing) {
    for (const [to, receiver] of sharing) {
      test(`from ${from} to ${to}`, () => {
        const send = (value) => receiver.revive(post(sender.share(value)))
        for (const type of TYPES) {
          const cell = make(sender, type, valueOf(sender, type, 1))
          const copy = send(cell)
          assert.ok(copy instanceof receiver[type.name])
          assert.deepEqual(copy.swap(valueOf(receiver, type, 2)), valueOf(receiver, type, 1))
          assert.deepEqual(cell.load(), valueOf(sender, type, 2))
        }
        for (const type of TYPES_WITH_ARRAYS) {
          for (const padded of [false, true]) {
            const array = new sender[`${type.name}Array`](3, { padded })
            const copy = send(array)
            copy.store(2, valueOf(receiver, type, 1))
            assert.ok(copy instanceof receiver[`${type.name}Array`])
            assert.deepEqual([copy.length, copy.padded, array.load(2)], [3, padded, valueOf(sender, type, 1)])
          }
        }
      })
    }
  }
})

test('a pointer keeps its step, and views, elements and bits keep their place', () => {
  const pointer = new library.AtomicPtr(library.AtomicF64)
  roundTrip(pointer).fetchPtrAdd(2)
  assert.equal(pointer.load(), 16)
  const handles = [
    AtomicU32.view(new SharedArrayBuffer(16), 8),
    new library.AtomicU32Array(3).at(2),
    new library.AtomicF32().asBits(),
  ]
  for (const handle of handles) assertSameCell(roundTrip(handle), handle)
  assert.equal(roundTrip(new library.AtomicU8Array(0)).length, 0)
})

test('finds handles in objects, arrays, Map and Set, and leaves the original alone', () => {
  const cell = new AtomicU32()
  const bare = Object.assign(Object.create(null), { cell })
  const original = { list: [0, [{ cell }]], map: new Map([[cell, { cell }]]), set: new Set([[cell]]), bare }
  const { list, map, set, bare: bareCopy } = roundTrip(original)
  const found = [list[1][0].cell, [...map.keys()][0], [...map.values()][0].cell, [...set][0][0], bareCopy.cell]
  assert.equal(new Set(found).size, 1)
  assertSameCell(found[0], cell)
  assert.equal(original.list[1][0].cell, cell)
  assert.ok(original.map.has(cell))
})

test('finds handles in containers of another realm', () => {
  const cell = new AtomicU32()
  const copy = roundTrip(runInNewContext('({ list: [new Map([[1, new Set([cell])]])] })', { cell }))
  assertSameCell([...copy.list[0].get(1)][0], cell)
})

test('keeps cycles and repeated references', () => {
  const root = { cell: new AtomicU32(), map: new Map(), list: [] }
  root.map.set(root, root.map)
  root.list.push(root.list, root.map)
  const copy = roundTrip(root)
  assert.equal(copy.map.get(copy), copy.map)
  assert.equal(copy.list[0], copy.list)
  assert.equal(copy.list[1], copy.map)
  assertSameCell(copy.cell, root.cell)
})

test('works at a depth that would overflow the stack', () => {
  const cell = new AtomicU32()
  let chain = cell
  for (let depth = 0; depth < 50_000; depth++) chain = [chain]
  // Structured cloning has a limit of its own, so this parcel is not posted.
  let copy = revive(share(chain))
  while (Array.isArray(copy)) copy = copy[0]
  assertSameCell(copy, cell)
})

test('leaves everything else to structured cloning', () => {
  const sparse = Object.assign(new Array(3), { 1: 'x', extra: true })
  const values = [undefined, null, -0, 1n, 'text', new Date(5), /a/g, Uint8Array.of(1), sparse, { empty: undefined }]
  for (const value of [...values, values]) assert.deepEqual(roundTrip(value), value)
})

test('data that looks like a parcel, or has a __proto__ key, stays data', () => {
  const cell = new AtomicU32()
  const lookalike = { kind: 'AtomicU32', id: 'x', byteOffset: 0, portableAtomics: 1, nodes: [] }
  assert.deepEqual(roundTrip({ cell, lookalike }).lookalike, lookalike)

  const copy = roundTrip({ ['__proto__']: { cell } })
  assert.equal(Object.getPrototypeOf(copy), Object.prototype)
  assertSameCell(Object.getOwnPropertyDescriptor(copy, '__proto__').value.cell, cell)
})

test('a parcel can be revived many times, nested in another, and passed on', async () => {
  const cell = new AtomicU32()
  const parcel = post(share({ cell }))
  for (let round = 0; round < 3; round++) assertSameCell(revive(parcel).cell, cell)
  assertSameCell(revive(roundTrip({ parcel }).parcel).cell, cell)
  const relay = await freshLibrary()
  assertSameCell(revive(post(relay.share(relay.revive(parcel)))).cell, cell)
})

test('a memory that arrives twice is recognised', async () => {
  const receiver = await freshLibrary()
  const array = new library.AtomicU32Array(2)
  const [first, second] = [0, 1].map((index) => receiver.revive(post(share(array.at(index)))))
  assert.equal(first.memory, second.memory)
})

test('a handle in the grown part of a known memory arrives', async () => {
  const receiver = await freshLibrary()
  const memory = new WebAssembly.Memory({ initial: 1, maximum: 2, shared: true })
  const early = receiver.revive(post(share(AtomicU32.view(memory))))
  memory.grow(1)
  const cell = AtomicU32.view(memory, 0x10000)
  receiver.revive(post(share(cell))).store(5)
  assert.deepEqual([early.load(), cell.load()], [0, 5])
})

test('posting a handle without share fails at the sender', () => {
  class Holder {
    cell = new AtomicU32()
  }
  const handles = [
    ...TYPES.map((type) => make(library, type)),
    ...TYPES_WITH_ARRAYS.map(({ name }) => new library[`${name}Array`](1)),
    new library.ShardedCounter(),
    new Holder(),
  ]
  for (const handle of handles) {
    for (const send of [post, structuredClone]) {
      assert.throws(() => send({ handle }), { name: 'DataCloneError', message: /share\(\)/ })
    }
  }
})

test('refuses memory that the receiver would get a copy of', async () => {
  for (const memory of [new ArrayBuffer(4), new WebAssembly.Memory({ initial: 1 })]) {
    refuses(() => share([AtomicU32.view(memory)]), 'ERR_NOT_SHARED', /SharedArrayBuffer/)
  }
  const local = await libraryOn('local')
  refuses(() => local.share(new local.AtomicU32()), 'ERR_NOT_SHARED', /Opener-Policy.*Embedder-Policy/)
})

test('refuses a parcel of another version by name', () => {
  const parcel = post(share(new AtomicU32()))
  assert.equal(parcel.portableAtomics, 1)
  refuses(() => revive({ ...parcel, portableAtomics: 2 }), 'ERR_PARCEL_VERSION', /version 2.*version 1/)
  parcel.nodes[0].kind = 'AtomicU256'
  refuses(() => revive(parcel), 'ERR_PARCEL_VERSION', /AtomicU256/)
})

test('refuses what is no parcel, or one that went through JSON', () => {
  const flattened = JSON.parse(JSON.stringify(share(new AtomicU32())))
  for (const value of [undefined, null, 1, 'parcel', {}, [], new AtomicU32(), { portableAtomics: 1 }, flattened]) {
    refuses(() => revive(value), 'ERR_INVALID_PARCEL', /share\(\)/)
  }
})
