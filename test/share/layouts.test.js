import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import * as main from 'portable-atomics'
import { everyBackend, libraryOn } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { spawn } from '../support/threads.js'

const { array, AtomicCell, AtomicRefCell, AtomicU32, bytes, fieldOf, revive, share, struct, u8, u32 } = main

const sharing = (await everyBackend()).filter(([backend]) => backend !== 'local')

function everything({ array, AtomicCell, AtomicMaybeUninit, AtomicPtr, AtomicRefCell, AtomicU128, ...rest }) {
  const { f16, i128, padded, struct, u16, utf8 } = rest
  return struct({
    rows: array(struct({ name: utf8(6), weight: f16 }), 2),
    far: padded(i128),
    hits: AtomicU128,
    next: AtomicPtr.of(i128),
    cell: AtomicCell.of(array(u16, 5)),
    raw: AtomicMaybeUninit.of(u16),
    guarded: AtomicRefCell.of(struct({ inner: AtomicRefCell.of(u16) })),
  })
}

function change(view, { MaybeUninit, u16 }) {
  view.rows.get(1).name = '世界'
  view.rows.set(0, { name: '', weight: 0.5 })
  view.far--
  view.hits.add(2)
  view.next.fetchPtrAdd(1)
  view.cell.update((words) => words.fill(3))
  view.raw.store(MaybeUninit.of(u16, 4))
  const guard = view.guarded.borrow()
  guard.value.inner.borrowMut().value = 5
  guard.release()
}

const CHANGED = {
  rows: [
    { name: '', weight: 0.5 },
    { name: '世界', weight: 0 },
  ],
  far: '-1',
  hits: '2',
  next: 16,
  cell: [3, 3, 3, 3, 3],
  raw: [4, 0],
  guarded: { inner: 5 },
}

test('a struct of every kind of field arrives on the same bytes, between any two backends', () => {
  for (const [, sender] of sharing) {
    for (const [, receiver] of sharing) {
      const view = everything(sender).create()
      change(receiver.revive(structuredClone(sender.share(view))), receiver)
      assert.deepEqual(view.toJSON(), CHANGED)
    }
  }
})

test('a worker needs no definition of the layout', async () => {
  const view = everything(main).create()
  await spawn(change, view).result
  assert.deepEqual(view.toJSON(), CHANGED)
})

test('on the local backend it all works, and share explains and leaves a guard valid', async () => {
  const local = await libraryOn('local')
  const view = everything(local).create()
  change(view, local)
  assert.deepEqual(view.toJSON(), CHANGED)
  const guard = view.guarded.borrowMut()
  for (const each of [view, view.rows, view.cell, guard]) refuses(() => local.share(each), 'ERR_NOT_SHARED')
  assert.deepEqual(guard.toJSON(), { inner: 5 })
})

test('each part can be shared alone, any number of times, and none can be posted bare', () => {
  const view = everything(main).create()
  const parts = [view.rows.slice(1), view.rows.get(1), fieldOf(view, 'far'), view.cell, view.raw, view.guarded, view]
  const parcel = structuredClone(share(parts))
  const copies = [revive(parcel), revive(parcel)]
  change(view, main)
  for (const copy of copies) assert.equal(JSON.stringify(copy), JSON.stringify(parts))
  assert.ok(copies[0][3] instanceof AtomicCell)
  assert.equal(main.discard(parcel), false)
  for (const part of [...parts, view.guarded.borrow()]) assert.throws(() => structuredClone(part), /share\(\)/)
})

test("the receiver's own definition reads a revived view", () => {
  const define = (id) => struct({ id, tags: array(u8, 2) })
  const arrived = revive(structuredClone(share(define(u32).create({ id: 1 }))))
  assert.deepEqual(define(u32).read(arrived), { id: 1, tags: [0, 0] })
  refuses(() => define(main.i32).read(arrived), 'ERR_INVALID_TYPE')
})

test('the description of a layout is a fixed format, in which repeated parts appear once', () => {
  const view = struct({ a: bytes(2), b: bytes(2), hits: AtomicU32, cell: AtomicRefCell.of(u8) }, { name: 'S' }).create()
  const entries = '["u8",0],["array",2,0],["AtomicU32",0],["AtomicRefCell",0,0]'
  const root = '["struct",{"name":"S","fields":["a","b","hits","cell"],"drop":false},1,1,2,3]'
  assert.equal(share(view).nodes[0].details, `[[${entries},${root}],[4]]`)

  let doubling = struct({})
  for (let depth = 0; depth < 64; depth++) doubling = struct({ left: doubling, right: doubling })
  assert.equal(typeof revive(share(doubling.create())).left.right, 'object')
})

describe('a tampered parcel is refused', () => {
  function tampered(changes) {
    const parcel = structuredClone(share(u32.view(new SharedArrayBuffer(64))))
    Object.assign(parcel.nodes[0], changes)
    return () => revive(parcel)
  }
  const described = (entries, roots = [entries.length - 1]) => tampered({ details: JSON.stringify([entries, roots]) })
  const U8 = ['u8', 0]
  const nested = (depth) => [U8, ...Array.from({ length: depth }, (_, index) => ['array', 1, index])]
  const fields = (...names) => ['struct', { name: 'S', fields: names }, ...names.map(() => 0)]

  test('past the limits', () => {
    assert.equal(described(nested(64))().length, 1)
    refuses(described(nested(20_000)), 'ERR_LAYOUT_LIMIT', /64 deep/)
    refuses(described([U8, ['array', 2 ** 31, 0]]), 'ERR_LAYOUT_LIMIT')
    refuses(described([U8, ['array', 2 ** 16, 0], ['array', 2 ** 16, 1]]), 'ERR_LAYOUT_LIMIT')
    refuses(described([['utf8', -1]]), 'ERR_LAYOUT_LIMIT')
    const chain = Array.from({ length: 20_000 }, (_, index) => ['lazy', index + 1])
    refuses(described([...chain, U8], [...chain.keys(), chain.length]), 'ERR_LAYOUT_LIMIT')
  })

  test('outside its memory', () => {
    refuses(described([U8, ['array', 65, 0]]), 'ERR_OUT_OF_BOUNDS')
    refuses(tampered({ byteOffset: 64 }), 'ERR_OUT_OF_BOUNDS')
    refuses(tampered({ byteOffset: 2 }), 'ERR_MISALIGNED')
    refuses(tampered({ kind: 'AtomicRef', details: { layout: '[[["u8",0]],[0]]', state: 60 } }), 'ERR_OUT_OF_BOUNDS')
  })

  test('with a layout that could not have been made', () => {
    refuses(described([U8, fields('__proto__')]), 'ERR_INVALID_LAYOUT', /__proto__/)
    refuses(
      described([
        ['AtomicU8', 0],
        ['AtomicCell', 0, 0],
      ]),
      'ERR_INVALID_LAYOUT',
    )
    refuses(described([['lazy', 0]]), 'ERR_INVALID_LAYOUT')
    refuses(described([['constructor', 0]]), 'ERR_PARCEL_VERSION', /constructor/)
  })

  test('with a malformed description', () => {
    for (const details of [undefined, '', '{}', '[[],[]]', '[[1],[0]]'])
      refuses(tampered({ details }), 'ERR_INVALID_PARCEL')
    refuses(described([['array', 1, 0]]), 'ERR_INVALID_PARCEL')
    refuses(described([U8], ['length']), 'ERR_INVALID_PARCEL')
    refuses(described([U8, fields('a', 'a')]), 'ERR_INVALID_PARCEL')
  })
})
