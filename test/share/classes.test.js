import assert from 'node:assert/strict'
import { test } from 'node:test'
import * as library from 'portable-atomics'
import { freshLibrary } from '../support/backends.js'
import { refuses } from '../support/errors.js'

const { Arc, AtomicU32, channel, list, Mutex, revive, reviver, RwLock, share, shareable, string, struct, u32 } = library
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
