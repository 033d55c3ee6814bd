import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { inspect } from 'node:util'
import * as main from 'portable-atomics'
import { everyBackend, libraryOn } from '../support/backends.js'
import { runVectors } from '../support/conformance.js'
import { refuses } from '../support/errors.js'
import { race, spawn } from '../support/threads.js'
import { TYPES, valueOf } from '../support/types.js'
import { VECTORS } from '../support/vectors.js'

const RADIUM_TYPES = TYPES.filter(({ kind }) => kind !== 'float')
const rowsFor = (pattern) => VECTORS.split('\n').filter((row) => pattern.test(row)).length

/** The plain layout for an atomic class, or the class itself where there is none. */
const layoutFor = (library, name) => library[name.slice('Atomic'.length).toLowerCase()] ?? library[name]

for (const [backend, library] of await everyBackend()) {
  const { Atom, AtomicPtr, Isotope, Ordering, Radon, u32, u64 } = library
  const factories = backend === 'local' ? { Isotope, Radon } : { Atom, Isotope, Radon }

  describe(backend, () => {
    const makers = { aliases: (name) => new library[name.replace('Atomic', 'Radium')]() }
    for (const [kind, factory] of Object.entries(factories))
      makers[kind] = (name) => factory.of(layoutFor(library, name))

    for (const [kind, make] of Object.entries(makers)) {
      test(`${kind}: Rust's results for bool, every integer and pointers`, () => {
        const run = (makeCell) => runVectors(library, VECTORS, makeCell)
        assert.deepEqual(
          run((type) => (type.startsWith('AtomicF') ? undefined : make(type))),
          { checked: rowsFor(/^Atomic[BIU]/), failures: [] },
        )

        const sizes = { AtomicI32: 'AtomicIsize', AtomicU32: 'AtomicUsize' }
        assert.deepEqual(
          run((type) => sizes[type] && make(sizes[type])),
          { checked: rowsFor(/^Atomic[IU]32/), failures: [] },
        )

        const pointer = make('AtomicPtr')
        Object.assign(pointer, { fetchAdd: pointer.fetchByteAdd, fetchSub: pointer.fetchByteSub })
        const { checked, failures } = run((type, name) =>
          type === 'AtomicU32' && name in pointer ? pointer : undefined,
        )
        assert.deepEqual(failures, [])
        assert.ok(checked > 50)
      })
    }

    for (const [kind, factory] of Object.entries(factories)) {
      test(`${kind}: one generic function runs over every type`, () => {
        const generic = (cell, zero, one) => [
          cell.load(Ordering.Acquire),
          cell.compareAndSet(zero, one),
          cell.update(() => zero),
          cell.compareExchangeWeak(zero, one),
          cell.fetchUpdate(() => undefined),
          cell.fetchUpdate(() => zero),
          cell.fetchXor(one),
          cell.load(),
        ]
        for (const type of RADIUM_TYPES) {
          const [zero, one] = [0, 1].map((n) => valueOf(library, type, n))
          const expected = [one, false, one, zero, { ok: false, previous: one }, { ok: true, previous: one }, zero, one]
          assert.deepEqual(generic(factory.of(layoutFor(library, type.name), one), zero, one), expected)
        }
      })

      test(`${kind}: a pointer steps by its pointee, and wraps`, () => {
        const pointer = factory.of(AtomicPtr.of(u64), 8)
        assert.deepEqual([pointer.fetchPtrAdd(2), pointer.fetchPtrSub(4), pointer.load()], [8, 24, 2 ** 32 - 8])
      })

      test(`${kind}: mistakes are refused alike`, () => {
        const cell = factory.of(library.padded(u32), 7)
        refuses(() => cell.store(-1), 'ERR_OUT_OF_RANGE')
        refuses(() => cell.fetchAdd(0.5), 'ERR_OUT_OF_RANGE')
        refuses(() => cell.swap('1'), 'ERR_INVALID_TYPE')
        refuses(() => cell.load(Ordering.Release), 'ERR_INVALID_ORDERING')
        refuses(() => cell + 1, 'ERR_NO_COERCION')
        assert.equal(cell.load(), 7)
        refuses(() => factory.of(library.u8, 256), 'ERR_OUT_OF_RANGE')
        refuses(() => factory.of(library.bool, null), 'ERR_INVALID_TYPE')
        for (const layout of [library.f32, library.AtomicF128, library.utf8(4), library.struct({ id: u32 }), 'u32']) {
          refuses(() => factory.of(layout), 'ERR_INVALID_LAYOUT', new RegExp(`${kind}\\.of`))
        }
      })
    }
  })
}

const { Atom, Isotope, Radon, share, u32, u64 } = main

test('Atom, Isotope and the aliases are the atomic classes, and Radon has their methods', () => {
  for (const { name } of RADIUM_TYPES) {
    const layout = layoutFor(main, name)
    for (const factory of [Atom, Isotope]) assert.equal(factory.of(layout).constructor, main[name])
    assert.equal(main[name.replace('Atomic', 'Radium')], main[name])
    const radon = Radon.of(layout)
    const missing = Object.getOwnPropertyNames(main[name].prototype).filter((member) => !(member in radon))
    assert.deepEqual(
      missing.filter((member) => !/^(memory|byteOffset|wait|notify|_recover)/.test(member)),
      [],
    )
  }
})

test('an Atom and an Isotope are shared between threads', async () => {
  const cells = [Atom.of(u32), Isotope.of(u64)]
  const body = (cells) => {
    for (let round = 0; round < 10_000; round++) for (const cell of cells) cell.add(1)
  }
  await race(2, body, cells)
  assert.deepEqual(
    cells.map((cell) => cell.load()),
    [20_000, 20_000n],
  )
})

test('without shared memory, Atom throws and the others work', async () => {
  const local = await libraryOn('local')
  refuses(() => local.Atom.of(local.u32), 'ERR_NOT_SHARED', /Isotope/)
  const body = (_, { Atom, Isotope, Radon, u8 }) => {
    const results = [Isotope, Radon].map((factory) => factory.of(u8, 3).fetchAdd(1))
    try {
      return Atom.of(u8).load()
    } catch ({ code }) {
      return [...results, code]
    }
  }
  const { result } = spawn(body, undefined, { hide: ['SharedArrayBuffer', 'WebAssembly'] })
  assert.deepEqual(await result, [3, 3, 'ERR_NOT_SHARED'])
})

test('share refuses a Radon by name, and so does a bare post', () => {
  for (const { name } of RADIUM_TYPES) {
    const radon = Radon.of(layoutFor(main, name))
    refuses(() => share({ deep: [radon] }), 'ERR_NOT_SHAREABLE', new RegExp(`${name.replace('Atomic', 'Radon')}:`))
    assert.throws(() => structuredClone(radon), { name: 'DataCloneError' })
  }
})

test('a Radon prints and serialises as an atomic does', () => {
  const cells = [Radon.of(main.bool, true), Radon.of(main.i8, -1), Radon.of(u64, 2)]
  assert.equal(JSON.stringify(cells), '[true,-1,"2"]')
  assert.equal(cells.join(), 'true,-1,2')
  assert.equal(inspect(cells), '[ RadonBool(true), RadonI8(-1), RadonU64(2n) ]')
})
