import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { inspect } from 'node:util'
import * as library from 'portable-atomics'
import { bytesOf } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { runFixture } from '../support/fixture.js'
import { TYPES, valueOf } from '../support/types.js'

const { array, AtomicPtr, AtomicU32, bool, bytes, f32, fieldOf, lazy, padded, revive, share, struct } = library
const { u8, u32, u64, utf8 } = library

const Point = struct({ x: f32, y: f32 }, { name: 'Point' })
const Particle = struct({ id: u32, at: Point, path: array(u8, 3), name: utf8(4), live: bool }, { name: 'Particle' })
const VALUE = { id: 1, at: { x: 2, y: 3 }, path: [4, 5, 6], name: 'abc', live: true }

test('what create is not given is zero', () => {
  const zero = { id: 0, at: { x: 0, y: 0 }, path: [0, 0, 0], name: '', live: false }
  assert.deepEqual(Particle.read(Particle.create()), zero)
  const partly = Particle.create({ id: undefined, at: { y: 1 }, path: [7] })
  assert.deepEqual(Particle.read(partly), { ...zero, at: { x: 0, y: 1 }, path: [7, 0, 0] })
})

test('nested views are live, while read and assignment copy', () => {
  const [particle, other] = [Particle.create(VALUE), Particle.create()]
  const [copy, { at, path }] = [Particle.read(particle), particle]
  other.at = at
  other.path = path
  particle.at = { x: 8, y: 9 }
  particle.path = Uint8Array.of(1, 1, 1)
  assert.deepEqual([at.x, path.get(0), other.at.x, other.path.get(0)], [8, 1, 2, 4])
  assert.deepEqual(copy, VALUE)
  assert.deepEqual(Particle.read(Particle.create(particle)), Particle.read(particle))
})

test('a value may be made from the fields that it replaces', () => {
  const Line = struct({ from: Point, to: Point })
  const line = Line.create({ from: { x: 1 }, to: { x: 2 } })
  Line.write(line, { from: line.to, to: line.from })
  assert.deepEqual([line.from.x, line.to.x], [2, 1])
})

test('a getter in a value may itself assign to a struct', () => {
  const [first, second] = [Particle.create(), Particle.create()]
  first.at = {
    x: 1,
    get y() {
      second.at = { x: 3, y: 4 }
      return 2
    },
  }
  assert.deepEqual([first.at.x, first.at.y, second.at.x, second.at.y], [1, 2, 3, 4])
})

test('every atomic class is a field, on the bytes that its offset names', () => {
  for (const type of TYPES) {
    const Holder = struct({ before: u8, cell: library[type.name] })
    const { cell } = Holder.create({ cell: valueOf(library, type, 1) })
    assert.ok(cell instanceof library[type.name])
    assert.deepEqual(cell.load(), valueOf(library, type, 1))
    assert.deepEqual([cell.byteOffset % 64, Holder.offsetOf('cell')], [type.size, type.size])
  }
})

test('what holds an atomic cannot be assigned', () => {
  const Inner = struct({ n: u32, hits: AtomicU32 })
  const view = struct({ hits: AtomicU32, inner: Inner, list: array(AtomicU32, 1) }).create({ hits: 1 })
  for (const [name, value] of Object.entries({ hits: 2, inner: { n: 1, hits: 2 }, list: [2] })) {
    refuses(() => (view[name] = value), 'ERR_READ_ONLY', new RegExp(`\\.${name} `))
  }
  assert.deepEqual(view.toJSON(), { hits: 1, inner: { n: 0, hits: 0 }, list: [0] })
})

test('each integer takes its whole range and nothing beyond', () => {
  for (const { name, width, min, max } of TYPES.filter(({ name }) => /^Atomic[IU]\d/.test(name))) {
    const view = struct({ count: library[name.slice(6).toLowerCase()] }).create()
    const as = width > 32 ? BigInt : Number
    for (const edge of [min, max]) {
      view.count = as(edge)
      for (const bad of [as(min - 1n), as(max + 1n), 0.5, NaN]) {
        refuses(() => (view.count = bad), 'ERR_OUT_OF_RANGE', /\.count /)
      }
      for (const bad of ['1', true, null, undefined]) refuses(() => (view.count = bad), 'ERR_INVALID_TYPE', /\.count /)
      assert.equal(view.count, as(edge))
    }
  }
})

describe('a mistake names the field and writes nothing', () => {
  const OTHER = { id: 9, at: { x: 9, y: 9 }, path: [9, 9, 9], name: 'z', live: false }
  const write = (change) => (view) => Particle.write(view, { ...OTHER, ...change })
  const cases = {
    'a misspelt assignment': [(view) => (view.idd = 1), 'ERR_UNKNOWN_FIELD', /Particle has no field "idd".*id, at/],
    'a misspelt field of a value': [write({ nmae: '' }), 'ERR_UNKNOWN_FIELD', /"nmae"/],
    'a misspelt nested field': [write({ at: { x: 1, z: 1 } }), 'ERR_UNKNOWN_FIELD', /Particle\.at has no field "z"/],
    'a misspelt initial field': [() => Particle.create({ idd: 1 }), 'ERR_UNKNOWN_FIELD', /"idd"/],
    'a misspelt field in JSON': [() => Particle.fromJSON({ idd: 1 }), 'ERR_UNKNOWN_FIELD', /"idd"/],
    'a misspelt offsetOf': [() => Particle.offsetOf('toString'), 'ERR_UNKNOWN_FIELD', /"toString"/],
    'a misspelt fieldOf': [(view) => fieldOf(view, 'idd'), 'ERR_UNKNOWN_FIELD', /"idd"/],
    'a missing field': [(view) => (view.at = { x: 9 }), 'ERR_INVALID_TYPE', /Particle\.at\.y/],
    'a bad last field': [write({ live: 1 }), 'ERR_INVALID_TYPE', /Particle\.live/],
    'a bad last element': [(view) => (view.path = [9, 9, 256]), 'ERR_OUT_OF_RANGE', /Particle\.path\[2\]/],
    'too few elements': [(view) => (view.path = [9, 9]), 'ERR_OUT_OF_RANGE', /Particle\.path has 3/],
    'too many elements': [() => Particle.create({ path: [1, 2, 3, 4] }), 'ERR_OUT_OF_RANGE', /Particle\.path has 3/],
    'an index out of bounds': [(view) => view.path.set(3, 9), 'ERR_OUT_OF_BOUNDS', /Particle\.path has no index 3/],
    'a long string': [(view) => (view.name = 'zzzé'), 'ERR_OUT_OF_RANGE', /Particle\.name holds 4 bytes.* needs 5/],
    'an array for a struct': [(view) => (view.at = [9, 9]), 'ERR_INVALID_TYPE', /Particle\.at/],
    'a string for an array': [(view) => (view.path = 'abc'), 'ERR_INVALID_TYPE', /Particle\.path/],
    'a bad value for a boxed field': [(view) => (fieldOf(view, 'id').value = -1), 'ERR_OUT_OF_RANGE', /Particle\.id/],
    'a bad value for a boxed element': [(view) => (fieldOf(view.path, 1).value = -1), 'ERR_OUT_OF_RANGE', /path\[1\]/],
    'a bad index after fieldOf': [(view) => fieldOf(view, 'path').get(3), 'ERR_OUT_OF_BOUNDS', /Particle\.path/],
    'a view of another layout': [(view) => Point.write(view, { x: 9, y: 9 }), 'ERR_INVALID_TYPE', /Point needs a view/],
  }
  for (const [name, [mistake, code, message]] of Object.entries(cases)) {
    test(name, () => {
      const memory = new SharedArrayBuffer(Particle.byteLength)
      const view = Particle.view(memory)
      Particle.write(view, VALUE)
      const before = bytesOf(memory).slice()
      refuses(() => mistake(view), code, message)
      assert.deepEqual(bytesOf(memory), before)
    })
  }
})

describe('field names', () => {
  const working = ['length', 'value', 'name', 'prototype', 'then', 'get', 'set', 'memory', 'byteOffset', 'byteLength']
  working.push('byteAlignment', 'release', '_length', '_resolve', '_atomic', '~types', '', 'a b', '-1', '01', '名前')
  working.push('"}); throw 1 //')

  test('these work, also in a guard and after a parcel', () => {
    for (const name of working) {
      const Odd = struct({ first: u8, [name]: u32 })
      const view = Odd.create({ [name]: 1 })
      revive(structuredClone(share(view)))[name] += 1
      assert.deepEqual(Odd.read(Odd.fromJSON(JSON.parse(JSON.stringify(view)))), { first: 0, [name]: 2 })
      const guard = new library.AtomicRefCell(Odd, view).borrow()
      assert.equal(guard.map((odd) => fieldOf(odd, name)).value, 2)
    }
  })

  test('every name that a view has by itself is refused by name', () => {
    const names = new Set(['0', '12', '__proto__', 'toJSON', 'constructor'])
    for (let object = struct({}).create(); object; object = Object.getPrototypeOf(object)) {
      for (const name of Object.getOwnPropertyNames(object)) names.add(name)
    }
    // A field may hide these, which only printing needs.
    for (const name of ['_title', '_comparable', '__v_skip']) {
      names.delete(name)
      assert.equal(struct({ [name]: u32 }).create({ [name]: 7 })[name], 7)
    }
    for (const name of names) refuses(() => struct({ [name]: u32 }), 'ERR_INVALID_LAYOUT', new RegExp(`"${name}"`))
    refuses(() => struct({ [Symbol('hidden')]: u32 }), 'ERR_INVALID_LAYOUT', /hidden/)
  })

  test('a literal __proto__, which makes no property, is refused too', () => {
    for (const layout of [u32, AtomicU32, AtomicPtr.of(u8), lazy(() => u8)]) {
      refuses(() => struct({ __proto__: layout, id: u8 }), 'ERR_INVALID_LAYOUT', /"__proto__"/)
    }
  })

  test('__proto__ in JSON is an unknown field', () => {
    refuses(() => Point.fromJSON(JSON.parse('{"__proto__":{"x":1}}')), 'ERR_UNKNOWN_FIELD', /"__proto__"/)
  })
})

test('what is no layout is refused', () => {
  for (const bad of [undefined, null, 4, 'u32', {}, array, library.AtomicU32Array, new AtomicU32()]) {
    refuses(() => struct({ id: bad }), 'ERR_INVALID_LAYOUT', /struct\.id needs a layout/)
    refuses(() => array(bad, 1), 'ERR_INVALID_LAYOUT')
    refuses(() => padded(bad), 'ERR_INVALID_LAYOUT')
  }
  refuses(() => struct(null), 'ERR_INVALID_TYPE')
  refuses(() => struct({}, { nmae: 'x' }), 'ERR_INVALID_TYPE', /nmae/)
})

test('a view must be aligned and fit', () => {
  const memory = new SharedArrayBuffer(16)
  refuses(() => Point.view(memory, 2), 'ERR_MISALIGNED', /Point/)
  refuses(() => Point.view(memory, 12), 'ERR_OUT_OF_BOUNDS', /Point/)
  refuses(() => Point.view(new Uint8Array(memory)), 'ERR_INVALID_TYPE', /Point/)
  assert.equal(Point.view(memory, 8).y, 0)
})

test('a view follows a memory that grows', () => {
  for (const shared of [true, false]) {
    const memory = new WebAssembly.Memory({ initial: 1, maximum: 2, shared })
    const early = Particle.view(memory)
    early.path.set(0, 1)
    memory.grow(1)
    Particle.write(Particle.view(memory, 0x10000), VALUE)
    early.name = 'x'
    assert.deepEqual([early.path.get(0), early.name, bytesOf(memory)[0x10000]], [1, 'x', 1])
  }
})

test('padded fields work as they are, on lines of their own', () => {
  const Counters = struct({ a: padded(AtomicU32), b: padded(u64), c: padded(Point) })
  const view = Counters.create({ a: 1, b: 2 })
  view.b += 1n
  view.c = { x: 4, y: 5 }
  assert.deepEqual(Counters.read(view), { a: 1, b: 3n, c: { x: 4, y: 5 } })
  assert.deepEqual(padded(Point).read(view.c), { x: 4, y: 5 })
  assert.deepEqual([view.a.byteOffset % 64, Counters.offsetOf('b'), Counters.byteLength], [0, 64, 192])
})

test('lazy lets a struct point to its own kind, but not contain it', () => {
  const Link = struct({ id: u64, next: AtomicPtr.of(lazy(() => Link)) })
  const link = Link.create()
  revive(structuredClone(share(link))).next.fetchPtrAdd(2)
  assert.equal(link.next.load(), 32)
  refuses(
    () => {
      const Endless = struct({ inner: lazy(() => Endless) })
    },
    'ERR_INVALID_LAYOUT',
    /cannot contain itself/,
  )
  const circle = lazy(() => circle)
  refuses(() => array(circle, 1), 'ERR_INVALID_LAYOUT', /cannot contain itself/)
})

describe('limits', () => {
  test('a layout takes at most 2^31 - 1 bytes', () => {
    const most = 2 ** 31 - 1
    assert.equal(bytes(most).byteLength, most)
    for (const make of [
      () => bytes(most + 1),
      () => utf8(most + 1),
      () => array(u32, 2 ** 29),
      () => array(bytes(most), most),
      () => struct({ a: bytes(most), b: u8 }),
      () => padded(bytes(most)),
      () => library.AtomicCell.of(bytes(most - 8)),
      () => library.AtomicRefCell.of(bytes(most - 4)),
    ]) {
      refuses(make, 'ERR_LAYOUT_LIMIT', /2147483647/)
    }
    for (const length of [-1, 0.5, NaN]) refuses(() => bytes(length), 'ERR_LAYOUT_LIMIT')
  })

  test('a layout nests at most 64 deep', () => {
    for (const wrap of [(inner) => struct({ inner }), (inner) => array(inner, 1), padded, library.AtomicRefCell.of]) {
      let layout = u8
      for (let depth = 0; depth < 64; depth++) layout = wrap(layout)
      assert.match(JSON.stringify(revive(share(layout.create()))), /0/)
      refuses(() => wrap(layout), 'ERR_LAYOUT_LIMIT', /64 deep/)
    }
  })

  test('so do lazy layouts that would go on for ever', () => {
    const make = () => struct({ inner: lazy(make) })
    refuses(make, 'ERR_LAYOUT_LIMIT', /64 deep/)
    assert.equal(
      array(
        lazy(() => u32),
        2,
      ).byteLength,
      8,
    )
  })
})

test('views print their data and are no numbers', () => {
  const view = struct({ at: Point, hits: AtomicU32, path: bytes(2) }, { name: 'Thing' }).create({ hits: 3 })
  const expected = 'Thing { at: Point { x: 0, y: 0 }, hits: AtomicU32(3), path: u8[2] [ 0, 0 ] }'
  assert.equal(inspect(view, { breakLength: Infinity }), expected)
  assert.equal(inspect(u32.create(7)), 'Box { value: 7 }')
  assert.match(inspect(bytes(1000).create()), / and 900 more$/)
  for (const each of [view, view.path, u32.create()]) refuses(() => each + 1, 'ERR_NO_COERCION')
})

test('layouts work where no code may be generated', () => {
  const flags = ['--disallow-code-generation-from-strings']
  const result = runFixture(new URL('fixtures/no-eval.js', import.meta.url), { flags })
  assert.deepEqual(result, { evaluation: 'EvalError', view: { id: 1, list: [{ name: 'é' }], cell: 2 } })
})
