import assert from 'node:assert/strict'
import { test } from 'node:test'
import * as library from 'portable-atomics'
import { libraryOn } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { countsOf, heapFor, LIMIT, releaseAll } from '../support/ownership.js'
import { race, spawn, TEAMS } from '../support/threads.js'

const { Arc, AtomicRefCell, AtomicU32, bytes, discard, lazy, revive, share, struct, u32, Weak } = library

test('a parcel owns its references, so the sender may release at once', async (t) => {
  const heap = heapFor(t, library)
  const arc = new Arc(struct({ id: u32 }), { id: 7 }, { heap })
  const weak = arc.downgrade()
  const read = ({ arc, again, weak, empty }) => {
    const seen = [arc.value.id, arc === again, weak.asPtr() === arc.asPtr(), empty.upgrade()]
    for (const handle of [arc, weak, empty]) handle.release()
    return seen
  }
  const { result } = spawn(read, { arc, again: arc, weak, empty: new Weak() })
  releaseAll(arc, weak)
  assert.deepEqual(await result, [7, true, true, undefined])
})

test('a value outlives the thread whose default heap it is in', async () => {
  const { worker, result } = spawn((_, { Arc, u32 }) => new Arc(u32, 7))
  const arc = await result
  await worker.terminate()
  assert.deepEqual([arc.value, arc.heap === library.Heap.default, arc.heap.stats().allocations], [7, false, 1])
})

test('an owning parcel is revived or discarded once, over all its copies', (t) => {
  const arc = new Arc(u32, 1, { heap: heapFor(t, library) })
  const weak = arc.downgrade()
  for (const handle of [arc, weak]) {
    const [first, second] = [share(handle), share(handle)]
    const copy = structuredClone(first)
    revive(first).release()
    assert.deepEqual([discard(second), discard(second), discard(copy)], [true, false, false])
    for (const parcel of [first, copy, second]) refuses(() => revive(parcel), 'ERR_PARCEL_USED')
  }
  assert.deepEqual([arc.strongCount(), arc.weakCount()], [1, 1])
  releaseAll(arc, weak)
})

test('of threads that revive the same parcel, exactly one gets it', async (t) => {
  const heap = heapFor(t, library)
  const parcels = Array.from({ length: 1000 }, (_, id) => {
    const arc = new Arc(u32, id, { heap })
    const parcel = share(arc)
    arc.release()
    return parcel
  })
  const take = (parcels, { revive }) =>
    parcels.flatMap((parcel) => {
      try {
        return [revive(parcel).intoInner()]
      } catch (error) {
        if (error.code !== 'ERR_PARCEL_USED') throw error
        return []
      }
    })
  const taken = (await race(3, take, parcels, { backends: TEAMS.mixed })).flat()
  assert.deepEqual(
    taken.sort((a, b) => a - b),
    [...parcels.keys()],
  )
})

test('a share that fails part-way leaks nothing', (t) => {
  const heap = heapFor(t, library)
  const [arc, full, gone] = [0, 1, 2].map(() => new Arc(struct({ n: AtomicU32 }), {}, { heap }))
  const weak = arc.downgrade()
  gone.release()
  countsOf(library, full).strong.store(LIMIT)
  const throwing = {
    get part() {
      return revive(undefined)
    },
  }
  for (const [bad, code] of [
    [gone, 'ERR_RELEASED'],
    [full, 'ERR_COUNT_OVERFLOW'],
    [arc.value.n, 'ERR_NOT_SHAREABLE'],
    [AtomicU32.view(new ArrayBuffer(4)), 'ERR_NOT_SHARED'],
    [throwing, 'ERR_INVALID_PARCEL'],
  ]) {
    refuses(() => share([arc, weak, bad]), code)
    assert.deepEqual([arc.strongCount(), arc.weakCount()], [1, 1])
  }
  countsOf(library, full).strong.store(1)
  releaseAll(arc, weak, full)
})

test('what was taken from an Arc is refused, and so is an Arc posted without share', (t) => {
  const Value = struct({ raw: bytes(4), real: library.AtomicF32, cell: AtomicRefCell.of(u32) })
  const arc = new Arc(Value, {}, { heap: heapFor(t, library) })
  const { raw, real, cell } = arc.value
  for (const part of [arc.value, arc.getMut(), raw.slice(1), real, real.asBits(), cell, cell.borrow()]) {
    refuses(() => share(part), 'ERR_NOT_SHAREABLE', /Share the owner/)
  }
  for (const handle of [arc, new Weak()]) assert.throws(() => structuredClone(handle), /share\(\)/)
  arc.release()
})

test('on the local backend, share refuses an Arc and takes no count', async (t) => {
  const local = await libraryOn('local')
  const arc = new local.Arc(local.u32, 1, { heap: heapFor(t, local) })
  refuses(() => local.share(arc), 'ERR_NOT_SHARED', /Cross-Origin/)
  arc.release()
})

test('a thread that does not know a destructor cannot revive the value, and the parcel keeps it', async (t) => {
  const heap = heapFor(t, library)
  const closed = []
  const File = struct({ fd: u32 }, { name: 'File', drop: ({ fd }) => closed.push(fd) })
  const file = new Arc(File, { fd: 3 }, { heap })
  const handles = [file, file.downgrade(), new Arc(Arc.of(lazy(() => File)), file, { heap })]
  const parcels = handles.map((handle) => share(handle))
  releaseAll(...handles)
  const attempt = (parcels, { discard, revive, struct, u64 }) => {
    struct({ fd: u64 }, { name: 'File', drop() {} })
    return parcels.flatMap((parcel) =>
      [revive, discard].map((open) => {
        try {
          return open(parcel)
        } catch ({ code, message }) {
          return `${code}: ${message}`
        }
      }),
    )
  }
  const errors = await spawn(attempt, parcels).result
  assert.equal(errors.length, 6)
  for (const error of errors) assert.match(error, /^ERR_UNKNOWN_DESTRUCTOR: .*"File".*Import the module/)
  assert.deepEqual([parcels.map(discard), closed], [[true, true, true], [3]])
})

test('a destructor is not found for a struct that differs deep inside', async (t) => {
  const Outer = struct({ inner: struct({ a: u32 }) }, { name: 'Outer', drop() {} })
  const arc = new Arc(Outer, {}, { heap: heapFor(t, library) })
  const parcel = share(arc)
  const attempt = (parcel, { revive, struct, u32 }) => {
    struct({ inner: struct({ b: u32 }) }, { name: 'Outer', drop() {} })
    revive(parcel)
  }
  try {
    await assert.rejects(spawn(attempt, parcel).result, { code: 'ERR_UNKNOWN_DESTRUCTOR' })
  } finally {
    discard(parcel)
    arc.release()
  }
})

test('a destructor is found for a struct of every kind of field, recursive ones included', async (t) => {
  const define = (
    { Arc, array, AtomicCell, AtomicPtr, AtomicRefCell, lazy, padded, RefCount, struct, u32, utf8 },
    drop,
  ) => {
    const self = lazy(() => Node)
    const inner = struct({ cell: AtomicCell.of(u32), list: array(padded(utf8(3)), 2), users: RefCount.of({ bits: 8 }) })
    const fields = { id: u32, inner, next: AtomicRefCell.of(Arc.of(self)), pointer: AtomicPtr.of(self) }
    const Node = struct(fields, { name: 'Node', drop })
    return Node
  }
  const Node = define(library, () => assert.fail('This thread does not release last.'))
  const heap = heapFor(t, library)
  const next = new Arc(Node, { id: 2 }, { heap })
  const head = new Arc(Node, { id: 1, next }, { heap })
  const parcel = share(head)
  releaseAll(head, next)
  const body = ({ parcel, source }, library) => {
    const dropped = []
    ;(0, eval)(source)(library, ({ id }) => dropped.push(id))
    library.revive(parcel).release()
    return dropped
  }
  assert.deepEqual(await spawn(body, { parcel, source: String(define) }).result, [1, 2])
})
