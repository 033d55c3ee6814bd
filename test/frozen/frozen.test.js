import assert from 'node:assert/strict'
import { test } from 'node:test'
import { inspect } from 'node:util'
import { Arc, channel, frozen, Heap, Mutex, revive, reviver, share, struct, thaw } from 'portable-atomics'
import { refuses } from '../support/errors.js'
import { seeded } from '../support/random.js'
import { spawn } from '../support/threads.js'

const Json = frozen()
const NAMES = [
  'a',
  'length',
  '__proto__',
  'toJSON',
  'constructor',
  'then',
  '',
  '0',
  '10',
  '007',
  'é世',
  '\ud800',
  'indexOf',
]
const NUMBERS = [0, -0, 1, -1, 0.5, 2 ** 28 - 1, 2 ** 28, -(2 ** 28), -(2 ** 28) - 1, 2 ** 32, 1e300]
const times = (length, make) => Array.from({ length }, (_, index) => make(index))

function randomJson(random, depth = 0) {
  const pick = (items) => items[Math.floor(random() * items.length)]
  const part = () => randomJson(random, depth + 1)
  const count = () => Math.floor(random() * (depth === 0 ? pick([4, 80]) : 5))
  const leaves = [() => pick(NUMBERS), () => pick([null, true, false]), () => pick(NAMES).repeat(pick([1, 1, 9, 60]))]
  const containers = [
    () => times(count(), part),
    () => Object.fromEntries(times(count(), (index) => [random() < 0.4 ? pick(NAMES) : `key ${index}`, part()])),
  ]
  return pick(depth < 4 && random() < 0.9 - 0.2 * depth ? containers : leaves)()
}

function assertReadsAs(view, value) {
  if (typeof value !== 'object' || value === null) return assert.equal(view, value)
  assert.deepEqual(
    [Array.isArray(view), Object.keys(view), Object.keys({ ...view })],
    [Array.isArray(value), Object.keys(value), Object.keys(value)],
  )
  for (const name of [...NAMES, '-1', '1.0', '4294967296'])
    assert.deepEqual([name in view, Object.hasOwn(view, name)], [name in value, Object.hasOwn(value, name)], name)
  for (const name in value) assertReadsAs(view[name], value[name])
  if (!Array.isArray(value)) return
  assert.deepEqual(
    [view.length, view[value.length], thaw([...view]), view.map(thaw)],
    [value.length, undefined, value, value],
  )
  assert.deepEqual(thaw([view.at(-1), view.slice(1).concat(view)]), [value.at(-1), value.slice(1).concat(value)])
}

test('seeded random JSON reads as the original does, in every way', () => {
  const heap = new Heap({ bytes: 1 << 20 })
  for (let seed = 0; seed < 400; seed++) {
    const value = randomJson(seeded(seed))
    const arc = new Arc(Json, value, { heap })
    assertReadsAs(arc.value, value)
    assert.deepEqual(
      [thaw(arc.value), JSON.stringify(arc.value), JSON.stringify(arc)],
      [value, JSON.stringify(value), JSON.stringify(value)],
    )
    const again = new Arc(Json, arc.value, { heap })
    assert.deepEqual(again.intoInner(), value)
    arc.release()
  }
  assert.equal(heap.stats().allocations, 0)
})

test('a log shows the data, and only the start of a long array', () => {
  const value = { rows: times(150, (id) => ({ id, tags: ['a'] })) }
  assert.equal(inspect(new Arc(Json, value).value, { depth: 4 }), inspect(value, { depth: 4 }))
})

test('an array finds its own elements', () => {
  const [{ value: rows }, { value: others }] = [0, 1].map(() => new Arc(Json, [{}, {}, 'x']))
  assert.deepEqual(
    [
      rows.indexOf(rows[1]),
      rows.lastIndexOf(rows[0]),
      rows.indexOf(rows[0], 1),
      rows.includes(others[0]),
      rows.indexOf('x'),
    ],
    [1, 0, -1, false, 2],
  )
})

test('every key of a large object is found, and more shapes than are remembered stay apart', () => {
  const byPath = Object.fromEntries(times(20_000, (n) => [`path ${n}`, { [`own ${n}`]: n }]))
  const { value } = new Arc(Json, byPath)
  for (let n = 0; n < 20_000; n++)
    assert.deepEqual([value[`path ${n}`][`own ${n}`], value[`none ${n}`]], [n, undefined])
})

test('writing throws, and so does reading after the release', () => {
  const arc = new Arc(Json, { rows: [2, 1], by: {} })
  const {
    value,
    value: { rows, by },
  } = arc
  const changes = [
    () => (value.a = 1),
    () => delete value.rows,
    () => rows.push(1),
    () => rows.sort(),
    () => Object.freeze(by),
    () => (arc.getMut().a = 1),
  ]
  for (const change of changes) refuses(change, 'ERR_READ_ONLY', /thaw/)
  const copy = thaw(value)
  arc.release()
  for (const read of [
    () => value.rows,
    () => rows.length,
    () => rows[0],
    () => Object.keys(by),
    () => 'a' in by,
    () => thaw(rows),
  ])
    refuses(read, 'ERR_RELEASED')
  assert.deepEqual(copy, { rows: [2, 1], by: {} })
})

test('what JSON cannot hold is refused with its path, and leaves nothing allocated', () => {
  const heap = new Heap({ bytes: 1 << 16 })
  const make = (value) => () => new Arc(Json, value, { heap })
  for (const bad of [
    undefined,
    NaN,
    Infinity,
    1n,
    new Date(),
    new Map(),
    new Uint8Array(1),
    Symbol('s'),
    () => 0,
    Math,
  ])
    refuses(make({ rows: [0, bad] }), 'ERR_INVALID_TYPE', /rows\[1\] is .*JSON cannot hold/)
  const cycle = { list: [] }
  cycle.list.push(cycle)
  refuses(make(cycle), 'ERR_MESSAGE_TOO_DEEP', /list\[0\] refers to itself/)
  refuses(make(times(100_000, () => 0).reduce((inner) => [inner], [])), 'ERR_MESSAGE_TOO_DEEP')
  refuses(make('x'.repeat(1 << 17)), 'ERR_OUT_OF_MEMORY')
  refuses(make(undefined), 'ERR_INVALID_TYPE')
  assert.equal(heap.stats().allocations, 0)
  assert.deepEqual(make({ gone: undefined, kept: null })().intoInner(), { kept: null })
  refuses(() => new Mutex(Json), 'ERR_INVALID_LAYOUT', /Arc\.of\(frozen/)
})

test('it goes through fields, channels, JSON and a reviver, with its own size', () => {
  const heap = new Heap({ bytes: 1 << 16 })
  const value = { rows: ['long text '.repeat(20), 1.5] }
  const arc = Arc.fromJSON(Json, value, { heap })
  const holder = new Arc(struct({ index: Arc.of(Json) }), { index: arc }, { heap })
  const [sender, receiver] = channel(Arc.of(frozen()), 1, { heap })
  sender.send(arc)
  for (const copy of [
    holder.value.index,
    receiver.recv(),
    revive(structuredClone(share(arc))),
    reviver(Arc, Json)(share(arc)),
  ])
    assert.deepEqual(thaw(copy.value), value)
})

test('another thread reads it in place', { timeout: 60_000 }, async () => {
  const arc = new Arc(Json, { rows: times(1000, (id) => ({ id, meta: { lang: id % 2 ? 'ts' : 'js' } })) })
  const { result } = spawn((own) => own.value.rows.filter((row) => row.meta.lang === 'ts').length, arc)
  assert.equal(await result, 500)
})

test('a released part is logged as such, and is not taken for a part of the next value at its address', () => {
  const first = new Arc(Json, [{ x: 1 }])
  const [whole, part, address] = [first.value, first.value[0], first.asPtr()]
  first.release()
  assert.equal(inspect([whole, part]), '[ frozen <released>, frozen <released> ]')
  const second = new Arc(Json, [{ y: 2 }])
  assert.equal(second.asPtr(), address)
  assert.throws(() => second.value.includes(part), { code: 'ERR_RELEASED' })
  second.release()
})

test('thaw copies the parts in a Map, a Set and a cycle', () => {
  const arc = new Arc(Json, [{ x: 1 }])
  const found = { byId: new Map([[1, arc.value[0]]]), all: new Set(arc.value) }
  found.self = found
  const copy = thaw(found)
  arc.release()
  assert.deepEqual([copy.byId, copy.all], [new Map([[1, { x: 1 }]]), new Set([{ x: 1 }])])
  assert.equal(copy.self, copy)
})
