// The compiled path and the plain one, side by side.

import assert from 'node:assert/strict'
import { test } from 'node:test'
import { bytesOf, freshLibrary } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { runFixture } from '../support/fixture.js'
import { seeded } from '../support/random.js'

async function libraryWith(compile) {
  const library = await freshLibrary()
  library.configure({ compile })
  return library
}

const [compiled, plain] = [await libraryWith(true), await libraryWith(false)]
const REFUSED = process.env.NODE_OPTIONS?.includes('refuse-code') ?? false
const fixture = new URL('./fixtures/compiling.js', import.meta.url)

const NAMES = [
  ...['a', 'class', 'this', 'access', 'value', 'item', 'length', '', ' ', "'", '"', '`', '\\', '\\"', '*/', '//', '\n'],
  ...['\u2028', '\ud800', '${globalThis.ran = 1}', '"+(globalThis.ran = 1)+"', '\nglobalThis.ran = 1//', '$&', '-1'],
]
const SCALARS = {
  ...{ bool: [true, false], i8: [-128, 127], u8: [0, 255], i16: [-5, 300], u16: [65_535], i32: [-(2 ** 31), 1] },
  ...{ u32: [2 ** 32 - 1, 0], i64: [-1n, 5], u64: [2n ** 63n], i128: [-(2n ** 100n)], u128: [2n ** 127n, 3] },
  ...{ f16: [0.1, NaN], f32: [0.1, -0, NaN], f64: [1e300, -0, NaN], AtomicU32: [9] },
}
const BAD = [undefined, null, 'text\0', 1.5, -1, 2 ** 40, 2n ** 130n, [], [1], {}, { stray: 1 }, new Date(0)]

/** `make` builds the layout in a library, and `sample` gives a value, in which a part is now and then bad. */
function randomShape(random, depth) {
  const pick = (items) => items[Math.floor(random() * items.length)]
  const shape = (make, good) => ({ make, sample: (risk) => (random() < risk ? pick(BAD) : good(risk)) })
  const kind = depth === 3 ? 'struct' : pick(depth > 0 ? ['scalar', 'text', 'struct', 'array', 'padded'] : ['scalar'])
  if (kind === 'scalar') {
    const name = pick(Object.keys(SCALARS))
    return shape(
      (library) => library[name],
      () => pick(SCALARS[name]),
    )
  }
  if (kind === 'text') {
    const room = pick([0, 3, 70, 700])
    return shape(
      ({ utf8 }) => utf8(room),
      () => pick(['x', 'é']).repeat(random() * room * 0.5),
    )
  }
  const inner = randomShape(random, depth - 1)
  if (kind === 'padded') return { make: (library) => library.padded(inner.make(library)), sample: inner.sample }
  if (kind === 'array') {
    const length = pick([0, 1, 3])
    return shape(
      (library) => library.array(inner.make(library), length),
      (risk) => Array.from({ length }, () => inner.sample(risk)),
    )
  }
  const fields = [
    ...new Map([inner, randomShape(random, depth - 1), randomShape(random, 0)].map((part) => [pick(NAMES), part])),
  ]
  const each = (fn) => Object.fromEntries(fields.map(([name, part]) => [name, fn(part)]))
  const name = pick(NAMES)
  return shape(
    (library) =>
      library.struct(
        each((part) => part.make(library)),
        { name },
      ),
    (risk) => each((part) => part.sample(risk)),
  )
}

function outcomeOf(fn) {
  try {
    return { result: fn() }
  } catch ({ name, code, message }) {
    return { name, code, message }
  }
}

/** Reads through the accessors alone. */
function walk(view) {
  if (typeof view !== 'object') return view
  if (view.load) return view.load()
  if (view.toArray) return Array.from(view, walk)
  return Object.keys(Object.getPrototypeOf(view)).map((name) => [name, walk(view[name])])
}

function observe(library, shape, values) {
  const layout = shape.make(library)
  const memory = new SharedArrayBuffer(layout.byteLength)
  const view = layout.view(memory)
  const arrived = library.revive(structuredClone(library.share(view)))
  return values.map((value) => [
    outcomeOf(() => layout.read(layout.create(value))),
    outcomeOf(() => layout.write(view, value)),
    Object.entries(value ?? {}).map(([name, item]) => outcomeOf(() => void (arrived[name] = item))),
    outcomeOf(() => {
      const [sender, receiver] = library.channel(layout, 1)
      sender.send(value)
      return receiver.recv()
    }),
    [layout.read(view), walk(view), walk(arrived), JSON.stringify(view), bytesOf(memory).join()],
  ])
}

test('both paths give the same values, bytes and errors on random layouts, whatever the names', () => {
  assert.deepEqual([compiled.capabilities().compile, plain.capabilities().compile], [!REFUSED, false])
  let refusals = 0
  for (let seed = 0; seed < 400; seed++) {
    const shape = randomShape(seeded(seed), 3)
    const values = [0, 0.1, 0, 0.3].map(shape.sample)
    const seen = observe(compiled, shape, values)
    assert.deepEqual(seen, observe(plain, shape, values), `seed ${seed}`)
    assert.ok('result' in seen[0][0], `seed ${seed}`)
    refusals += seen.filter(([created]) => created.code).length
  }
  assert.ok(refusals > 200)
  assert.equal(globalThis.ran, undefined)
})

test('a view from a released guard throws, also once the lock is held again', () => {
  for (const { array, Mutex, struct, u8 } of [compiled, plain]) {
    const mutex = new Mutex(struct({ count: u8, list: array(u8, 2) }))
    const [view, list] = mutex.withLock(({ value }) => [value, value.list])
    const guard = mutex.lock()
    const uses = [() => view.count, () => (view.count = 1), () => view.list, () => list.get(0), () => list.set(0, 1)]
    for (const use of uses) refuses(use, 'ERR_RELEASED')
    assert.deepEqual(guard.toJSON(), { count: 0, list: [0, 0] })
  }
})

test('equal layouts share their code, and others do not', { skip: REFUSED }, () => {
  const { struct, u32, i32 } = compiled
  const classOf = (fields) => struct(fields).create().constructor
  assert.equal(classOf({ a: u32 }), classOf({ a: u32 }))
  assert.notEqual(classOf({ a: u32 }), classOf({ a: i32 }))
})

test('the text of a layout can be printed', () => {
  assert.match(String(compiled.struct({ 'a"': compiled.u32 })._source()), /item = value\["a\\""\]/)
})

test('compile must be a boolean, and is set once', async () => {
  const { configure } = await libraryWith(false)
  refuses(() => configure({ compile: 1 }), 'ERR_INVALID_TYPE', /compile/)
  refuses(() => configure({ compile: true }), 'ERR_CONFIGURATION', /compile/)
})

test('where code generation is refused, layouts work without it', () => {
  const flags = ['--expose-gc', '--disallow-code-generation-from-strings']
  const { compile, sum } = runFixture(fixture, { flags, args: ['10'] })
  assert.deepEqual({ compile, sum }, { compile: false, sum: 45 })
})

test('ten thousand distinct layouts leave bounded memory behind', { skip: REFUSED }, () => {
  const { compile, growth } = runFixture(fixture, { flags: ['--expose-gc'], args: ['10000'] })
  assert.equal(compile, true)
  assert.ok(growth < 20, `It grew by ${growth} MiB.`)
})

test('a struct too wide to compile works all the same', () => {
  const text = compiled.utf8(1)
  const Wide = compiled.struct(Object.fromEntries(Array.from({ length: 33_000 }, (_, index) => [`f${index}`, text])))
  assert.equal(Wide.create({ f32999: 'x' }).f32999, 'x')
})
