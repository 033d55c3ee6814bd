import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import * as library from 'portable-atomics'
import { refuses } from '../support/errors.js'
import { seeded } from '../support/random.js'
import { generators } from './types.js'

const { anyValue, Arc, array, AtomicCell, AtomicU32, blob, channel, f32, f64, Heap, lazy, list, Mutex, option } =
  library
const { revive, share, slice, string, struct, u8, u16, u32, union, Weak } = library

/** The receiver rebuilds the type from a parcel. */
function open(type, options) {
  const [sender, receiver] = channel(type, 4, options)
  const other = revive(structuredClone(share(receiver)))
  receiver.release()
  return [sender, other]
}
function through(type, value) {
  const [sender, receiver] = open(type)
  sender.send(value)
  return receiver.recv()
}

test('seeded random types and values arrive as they were sent', () => {
  for (let seed = 0; seed < 300; seed++) {
    const [type, make] = generators(seeded(seed)).type()
    // Small chunks, so that many messages take several, or slots with room for the small ones.
    const [sender, receiver] = channel(type, seed % 2 ? 8192 : 256, { bytes: 1 << 19 })
    const other = revive(share(receiver))
    for (let round = 0; round < 20; round++) {
      const value = make()
      sender.send(value)
      assert.deepEqual(other.recv(), value, `seed ${seed}`)
    }
  }
})

test('anyValue gives what structuredClone gives', () => {
  const [sender, receiver] = open(anyValue)
  for (let seed = 0; seed < 2000; seed++) {
    const value = generators(seeded(seed)).any()
    sender.send(value)
    assert.deepEqual(receiver.recv(), structuredClone(value), `seed ${seed}`)
  }
})

test('damaged bytes give a value or an error with a code, and the channel goes on', () => {
  let errors = 0
  for (let seed = 0; seed < 1500; seed++) {
    const { type, any, below } = generators(seeded(seed))
    const [inner, make] = seed % 4 === 1 ? [anyValue, () => [any(1), any(1)]] : type()
    const [sender, receiver] = channel(struct({ inner, text: string }), 1, { bytes: 1 << 18 })
    const value = { inner: make(), text: 'end' }
    sender.send(value)
    // The message lies in the first slot, or at the start of the room, which follows the slots and four chunks' words.
    const { region, slots, inlineAt, inlineBytes } = sender._queue()
    const [, , size] = new Uint32Array(region.buffer, slots.offsetOf(0), 3)
    const start =
      size <= inlineBytes ? slots.offsetOf(0) + inlineAt : Math.ceil(slots.offsetOf(slots.count) / 64) * 64 + 64
    const room = new Uint8Array(region.buffer, start)
    for (let flips = 0; flips < 3; flips++) room[below(seed % 2 ? size : 12)] = below(seed % 3 ? 256 : 45)
    try {
      receiver.tryRecv()
    } catch (error) {
      assert.match(String(error.code), /^ERR_(DAMAGED_MESSAGE|OUT_OF_RANGE)$/, `seed ${seed}: ${error.stack}`)
      errors++
    }
    sender.send(value)
    assert.deepEqual(receiver.recv(), value)
  }
  assert.ok(errors > 500, `Only ${errors} were noticed.`)
})

describe('bad input is refused with its path, and nothing is sent', () => {
  const Job = union({ resize: struct({ path: string, widths: list(u16), crop: option(struct({ x: u8 })) }), raw: blob })
  const resize = (fields) => ({ kind: 'resize', value: { path: 'a', widths: [], ...fields } })
  const cycle = { list: [] }
  cycle.list.push(cycle)
  const deep = Array.from({ length: 100_000 }).reduce((inner) => [inner], [])
  const CASES = [
    [Job, resize({ widths: [1, 2, 3, -4] }), /resize\.widths\[3\] cannot hold -4/],
    [Job, resize({ widths: Uint8Array.of(1) }), /resize\.widths needs an array or a Uint16Array/],
    [Job, resize({ path: 7 }), /resize\.path needs a string/],
    [Job, resize({ crop: { x: 'x' } }), /resize\.crop\.x needs a number/],
    [Job, resize({ paht: '' }), /resize has no field "paht"/],
    [Job, { kind: 'raw', value: [1] }, /raw needs a Uint8Array/],
    [Job, { kind: 'toString' }, /no kind "toString". It has: resize, raw/],
    [anyValue, undefined, /needs a value/],
    [anyValue, { a: [{ 'b c'() {} }] }, /a\[0\]\["b c"\] is a function/],
    [anyValue, { when: new URL('a:b') }, /when is an instance of URL/],
    [anyValue, new Map([[1, Symbol('s')]]), /values\(\)\[0\] is Symbol/],
    [anyValue, cycle, /list\[0\] refers to itself/],
    [anyValue, deep, /nests more than 500 deep/],
    [string, 'x'.repeat(2 << 20), /takes 2097156 bytes, and the limit is 1048576/],
  ]
  for (const [type, value, message] of CASES) {
    test(message.source, () => {
      const [sender] = open(type)
      assert.throws(() => sender.send(value), { code: /^ERR_/, message })
      assert.equal(sender.length, 0)
    })
  }

  test('a getter is read once, and may throw or send', () => {
    const [sender, receiver] = open(struct({ first: string, second: string }))
    let reads = 0
    sender.send({
      first: 'a',
      get second() {
        return (sender.send({ first: 'b', second: 'c' }), 'x'.repeat(++reads))
      },
    })
    assert.throws(
      () =>
        sender.send({
          first: 'a',
          get second() {
            throw new Error('own')
          },
        }),
      { message: 'own' },
    )
    assert.deepEqual(
      [receiver.recv(), receiver.recv(), receiver.tryRecv()],
      [{ first: 'b', second: 'c' }, { first: 'a', second: 'x' }, undefined],
    )
  })
})

test('a __proto__ key stays data', () => {
  const value = JSON.parse('{ "__proto__": { "admin": true } }')
  assert.deepEqual(through(anyValue, value), value)
})

test('null is a message, and a field that is left out becomes null', async () => {
  for (const type of [option(u8), option(string)]) {
    const [sender, receiver] = open(type)
    for (const value of [null, undefined, null]) sender.send(value)
    sender.release()
    assert.deepEqual([await receiver.recvAsync(), ...receiver], [null, null, null])
    assert.deepEqual(through(struct({ part: type }), {}), { part: null })
  }
})

test('types recurse through lazy', () => {
  const Tree = struct({ name: string, children: list(lazy(() => Tree)), next: option(lazy(() => Tree)) })
  const leaf = { name: 'leaf', children: [], next: null }
  const tree = { name: 'root', children: [leaf, leaf], next: leaf }
  assert.deepEqual(through(Tree, tree), tree)
})

test('a typed array goes into a list, and a blob is copied at the call', async () => {
  assert.deepEqual(through(struct({ id: u8, all: list(f64) }), { id: 1, all: Float64Array.of(1, 2) }).all, [1, 2])
  const [sender, receiver] = channel(blob, 1)
  const bytes = Uint8Array.of(1)
  const sent = Promise.all([sender.sendAsync(bytes), sender.sendAsync(bytes)])
  bytes[0] = 2
  assert.deepEqual([await receiver.recvAsync(), await receiver.recvAsync()], [Uint8Array.of(1), Uint8Array.of(1)])
  await sent
})

test('a sender waits for bytes as for a slot, and a large message is not overtaken', async () => {
  const [sender, receiver] = channel(blob, 100, { bytes: 1024 })
  assert.deepEqual(
    [600, 600, 100].map((size) => sender.trySend(new Uint8Array(size))),
    [true, false, true],
  )
  const sent = sender.sendAsync(new Uint8Array(1000))
  assert.equal(sender.trySend(new Uint8Array(1)), false)
  const sizes = [await receiver.recvAsync(), await receiver.recvAsync(), await receiver.recvAsync()].map(
    ({ length }) => length,
  )
  assert.deepEqual(sizes, [600, 100, 1000])
  await sent
})

test('a message type cannot be used in place', () => {
  const Named = struct({ name: string })
  for (const use of [
    () => new Mutex(Named),
    () => new Arc(blob),
    () => new AtomicCell(list(u8)),
    () => Named.create(),
    () => string.view(new ArrayBuffer(8)),
  ]) {
    refuses(use, 'ERR_INVALID_LAYOUT', /utf8.*bytes.*slice/)
  }
  refuses(() => channel(list(struct({ hits: AtomicU32 })), 1), 'ERR_INVALID_LAYOUT', /plain/)
})

test('plain options and unions lie as in C, and work in place', () => {
  const Shape = union({ point: struct({}), circle: f64, byte: option(u8) })
  assert.deepEqual([Shape.byteLength, Shape.byteAlignment, option(u8).byteLength], [16, 8, 8])
  const data = new DataView(new ArrayBuffer(16))
  const box = Shape.view(data.buffer)
  assert.deepEqual(box.value, { kind: 'point', value: {} })
  box.value = { kind: 'circle', value: 1.5 }
  assert.throws(() => (box.value = { kind: 'byte', value: 300 }), /byte cannot hold 300/)
  assert.deepEqual([data.getUint32(0, true), data.getFloat64(8, true)], [1, 1.5])
  assert.deepEqual(Shape.fromJSON(JSON.parse(JSON.stringify(box))).value, box.value)
  const cell = new AtomicCell(option(u32))
  assert.deepEqual([cell.compareAndSet(null, 7), cell.swap(null), cell.load()], [true, 7, null])
})

test('references at any depth are cloned, and released when unread or refused', () => {
  const heap = new Heap({ bytes: 1 << 16 })
  const [sender, receiver] = open(struct({ all: list(option(Arc.of(u32))), back: Weak.of(u32), id: u8 }), { heap })
  const arc = new Arc(u32, 7, { heap })
  const back = arc.downgrade()
  assert.throws(() => sender.send({ all: [arc], back, id: -1 }), /id cannot hold/)
  assert.deepEqual([arc.strongCount(), arc.weakCount()], [1, 1])
  for (const id of [1, 2]) sender.send({ all: [arc, null], back, id })
  const message = receiver.recv()
  assert.deepEqual([message.all[0].value, arc.strongCount(), arc.weakCount()], [7, 3, 3])
  for (const owner of [message.all[0], message.back, arc, back, receiver]) owner.release()
  assert.equal(heap.stats().allocations, 0)
})

test('a slice has the length that its Arc was made with, wherever that goes', () => {
  const heap = new Heap({ bytes: 1 << 16 })
  const Samples = slice(f32)
  const [zeros, given] = [480, Float32Array.of(1, 2)].map((value) => new Arc(Samples, value, { heap }))
  const holder = new Arc(array(Arc.of(Samples), 2), [zeros, given], { heap })
  const [sender, receiver] = open(Arc.of(slice(f32)), { heap })
  sender.send(given)
  const copies = [
    receiver.recv(),
    revive(structuredClone(share(given))),
    Arc.fromRaw(Samples, given.clone().intoRaw(), { heap }),
  ]
  given.makeMut().set(0, 9)
  for (const copy of [...copies, holder.value.get(1)]) assert.deepEqual(copy.value.toArray(), [1, 2])
  assert.deepEqual([holder.value.get(0).value.length, given.value.toArray()], [480, [9, 2]])
  for (const owner of [...copies, holder, zeros, given]) owner.release()
  assert.equal(heap.stats().allocations, 0)
  refuses(() => struct({ Samples }), 'ERR_INVALID_LAYOUT', /Arc\.of\(slice/)
  for (const length of [undefined, -1, 1.5]) assert.throws(() => new Arc(Samples, length, { heap }), { code: /^ERR_/ })
})

test('a type whose lazy parts never end is refused', () => {
  const treeOf = (item) =>
    struct({ item, left: list(lazy(() => treeOf(item))), right: option(lazy(() => treeOf(item))) })
  refuses(() => channel(treeOf(u32), 1), 'ERR_LAYOUT_LIMIT', /without end/)
})

test('a transferred array and a subclass of a built-in are refused with their path', () => {
  const gone = new Uint8Array(4)
  structuredClone(gone, { transfer: [gone.buffer] })
  for (const [type, part] of [
    [blob, gone],
    [list(u8), gone],
    [anyValue, gone],
    [anyValue, gone.buffer],
  ]) {
    refuses(() => channel(struct({ part: type }), 1)[0].send({ part }), 'ERR_DETACHED', /part/)
  }
  for (const Class of [class extends Date {}, class extends Array {}]) {
    refuses(() => channel(anyValue, 1)[0].send({ part: new Class() }), 'ERR_INVALID_TYPE', /part/)
  }
  refuses(() => struct({ text: string }, { name: 'Text', drop() {} }), 'ERR_INVALID_LAYOUT')
  refuses(() => struct(new Map([['a', u8]])), 'ERR_INVALID_TYPE')
})

test('a cycle through much data is refused as a cycle', () => {
  const value = { body: new Uint8Array(300_000) }
  value.self = value
  assert.throws(() => open(anyValue)[0].send(value), {
    code: 'ERR_MESSAGE_TOO_DEEP',
    message: /'s self refers to itself/,
  })
})

test('text and variants of fixed size take only the room of their values', () => {
  const { bytes, utf8 } = library
  const Row = struct({ name: utf8(65_536), body: option(bytes(65_536)) })
  const rows = Array.from({ length: 100 }, (_, n) => ({ name: `r€w ${n}`, body: null }))
  assert.deepEqual(through(list(Row), rows), rows)
  const mixed = { name: `${'x'.repeat(900)}’`, body: null }
  const [narrow, inbox] = open(list(Row), { bytes: 1000 })
  narrow.send([mixed])
  assert.deepEqual(inbox.recv(), [mixed])
  const [sender] = open(list(struct({ name: utf8(40) })))
  for (const name of ['€'.repeat(14), 'a'.repeat(41), 'a\0', '\ud800']) {
    refuses(() => sender.send([{ name }]), 'ERR_OUT_OF_RANGE', /\[0\]\.name/)
  }
})

test('a getter may send and store large values while a large message is being put together', () => {
  const Text = library.utf8(9000)
  const [sender, receiver] = channel(struct({ first: Text, second: Text, rest: list(Text) }), 4)
  const cell = new AtomicCell(Text)
  const inner = { first: 'ü'.repeat(3000), second: 'ö'.repeat(4000), rest: [] }
  const outer = { first: 'é'.repeat(2000), second: '€'.repeat(3000), rest: ['ñ'.repeat(4500)] }
  for (let round = 0; round < 3; round++) {
    sender.send({
      ...outer,
      get second() {
        sender.send(inner)
        cell.store(inner.first)
        return outer.second
      },
    })
    assert.deepEqual([receiver.recv(), receiver.recv(), cell.load()], [inner, outer, inner.first])
  }
})

test('a kind of type that has no codec is refused, and not taken for anyValue', () => {
  const unknown = new string.constructor('rope', ['rope', 0])
  refuses(() => channel(unknown, 1), 'ERR_INVALID_LAYOUT', /rope cannot be copied/)
  refuses(() => channel(struct({ ropes: list(unknown) }), 1), 'ERR_INVALID_LAYOUT', /rope cannot be copied/)
})
