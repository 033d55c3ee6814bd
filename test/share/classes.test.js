import assert from 'node:assert/strict'
import { test } from 'node:test'
import * as library from 'portable-atomics'
import { freshLibrary } from '../support/backends.js'
import { refuses } from '../support/errors.js'

const { Arc, AtomicU32, channel, Float128, list, Mutex, padded, revive, reviver, RwLock, share, shareable } = library
const { string, struct, u32 } = library
const post = (value) => structuredClone(share(value))

test('an instance arrives with its prototype, its handles and its cycles', async () => {
  class Meter {
    hits = new AtomicU32()
    self = this
    hit() {
      return this.hits.fetchAdd(1)
    }
  }
  const meter = new Meter()
  refuses(() => share({ all: [meter] }), 'ERR_NOT_SHAREABLE', /value\.all\[0\]\.hits.*shareable\(Meter/)
  shareable(Meter, { name: 'Meter' })
  const parcel = post({ meter, arc: new Arc(u32) })
  const other = await freshLibrary()
  refuses(() => other.revive(parcel), 'ERR_UNKNOWN_CLASS', /"Meter"/)
  const copy = revive(parcel).meter
  assert.deepEqual([copy.hit(), meter.hit(), copy.self === copy], [0, 1, true])
})

test('pack and unpack carry private fields', () => {
  class Gauge {
    #parts
    constructor(parts) {
      this.#parts = parts
    }
    get parts() {
      return this.#parts
    }
  }
  shareable(Gauge, { name: 'Gauge', pack: ({ parts }) => parts, unpack: (parts) => new Gauge([...parts]) })
  const inner = new Gauge([new AtomicU32(7)])
  assert.equal(revive(post(new Gauge([inner]))).parts[0].parts[0].load(), 7)
  inner.parts.push(inner)
  refuses(() => share(inner), 'ERR_NOT_SHAREABLE', /leads back to itself/)
})

test('a layout and a message type arrive as such', () => {
  const { Point, Names, number } = revive(post({ Point: struct({ x: u32 }), Names: list(string), number: u32 }))
  assert.deepEqual([Point.create({ x: 3 }).x, channel(Names, 1)[0].trySend(['a']), number === u32], [3, true, true])
})

test('a reviver takes what it names, and refuses the rest with the parcel still usable', () => {
  const Point = struct({ x: u32 })
  assert.equal(
    reviver(
      AtomicU32,
      Mutex,
    )(post(new Mutex(struct({ n: AtomicU32 }), { n: 2 })))
      .lock()
      .value.n.load(),
    2,
  )
  assert.equal(reviver(Point)(post(Point.create({ x: 1 }))).x, 1)
  for (const [value, name] of [
    [new RwLock(u32), /"RwLock"/],
    [channel(u32, 1)[0], /"Sender/],
  ]) {
    for (const types of [[AtomicU32], [Arc, Mutex]]) {
      const parcel = post([value, new Arc(u32, 7)])
      refuses(() => reviver(...types)(parcel), 'ERR_PARCEL_VERSION', name)
      assert.equal(revive(parcel)[1].value, 7)
    }
  }
  refuses(() => reviver(Map), 'ERR_INVALID_TYPE')
})

test('unpack gets whole data, also what the parcel holds elsewhere', () => {
  class Sum {
    constructor(items) {
      this.items = items
      this.total = items.flat().reduce((sum, item) => sum + item, 0)
    }
  }
  shareable(Sum, { name: 'Sum', pack: ({ items }) => items, unpack: (items) => new Sum(items) })
  const items = [[1, 2], [3]]
  const arrived = revive(structuredClone(share(new Map([[items, { items, sum: new Sum(items) }]]))))
  const [[key, { sum }]] = arrived
  assert.deepEqual([sum.total, sum.items === key], [6, true])
})

test('what would lose its class or its data on the way is refused', () => {
  class Holder {
    third = Float128.fromNumber(1.5)
  }
  refuses(() => share([new Holder()]), 'ERR_NOT_SHAREABLE', /value\[0\]\.third/)
  for (const Base of [Map, Uint8Array, RegExp, WeakSet])
    refuses(() => shareable(class extends Base {}, { name: 'Table' }), 'ERR_INVALID_TYPE', /pack and unpack/)
  assert.deepEqual(revive(share({ _asData: 1 })), { _asData: 1 })
})

test('a reviver serves the views of its layouts beside any class, and names what it refuses', () => {
  const [Hits, Padded] = [struct({ hits: AtomicU32 }), padded(struct({ n: u32 }))]
  const [hits, lone] = reviver(Hits, Padded, Mutex)(share([Hits.create({ hits: 2 }), Padded.create({ n: 3 })]))
  assert.deepEqual([hits.hits.load(), lone.n], [2, 3])
  assert.throws(() => reviver(AtomicU32)(share(Hits.create())), /"StructView"/)
})

test('a class that stands as a layout arrives as one', () => {
  for (const Part of [AtomicU32, library.Semaphore, library.AtomicPtr.of(u32)]) {
    const Arrived = struct({ part: revive(post({ Part })).Part })
    assert.equal(Arrived.create().part.constructor, struct({ part: Part }).create().part.constructor)
  }
})

test('an own field arrives where the prototype has a getter', () => {
  class Shadowed {
    size = 1
  }
  Object.defineProperty(Shadowed.prototype, 'size', { get: () => 0 })
  shareable(Shadowed, { name: 'Shadowed' })
  assert.equal(revive(post(new Shadowed())).size, 1)
})

test('shareable refuses what is no class, and fields that are not all of an instance', () => {
  refuses(() => shareable(() => 1, { name: 'Arrow' }), 'ERR_INVALID_TYPE', /a class/)
  for (const Base of [Error, AtomicU32]) {
    refuses(() => shareable(class extends Base {}, { name: 'Derived' }), 'ERR_INVALID_TYPE', /pack and unpack/)
  }
})

test('a chain of instances with pack and unpack may have any length', () => {
  class Link {
    constructor(next) {
      this.next = next
    }
  }
  shareable(Link, { name: 'Link', pack: ({ next }) => next, unpack: (next) => new Link(next) })
  let chain = new AtomicU32(7)
  for (let count = 0; count < 50_000; count++) chain = new Link(chain)
  let [arrived, length] = [revive(post(chain)), 0]
  for (; arrived instanceof Link; length++) arrived = arrived.next
  assert.deepEqual([length, arrived.load()], [50_000, 7])
})
