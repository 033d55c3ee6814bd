/** Two installs of the package in one process, as when two dependencies ask for different releases. */

import assert from 'node:assert/strict'
import { cpSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { after, test } from 'node:test'
import { pathToFileURL } from 'node:url'
import * as A from 'portable-atomics'
import { refuses } from '../support/errors.js'
import { heapFor, releaseAll } from '../support/ownership.js'
import { race, spawn } from '../support/threads.js'

const folder = mkdtempSync(join(tmpdir(), 'portable-atomics-copy-'))
after(() => rmSync(folder, { recursive: true }))
for (const path of ['package.json', 'dist']) {
  cpSync(new URL(`../../${path}`, import.meta.url), join(folder, path), { recursive: true })
}
const url = pathToFileURL(join(folder, 'dist/index.js')).href
const B = await import(url)

const LIMIT = { timeout: 60_000 }
const pass = (from, to, value) => to.revive(structuredClone(from.share(value)))

test('the copies have no class in common', () => {
  for (const [name, value] of Object.entries(A)) if (typeof value === 'function') assert.notEqual(B[name], value, name)
})

test('atomics, structs and plain values arrive as classes of the receiving copy', () => {
  const record = A.struct({ name: A.utf8(8), hits: A.AtomicU32 }).create({ name: 'ab' })
  const sent = { wide: new A.AtomicU128(1), floats: new A.AtomicF64Array(2), record, half: A.Float128.fromNumber(0.5) }
  const { wide, floats, record: arrived, half } = pass(A, B, sent)

  assert.ok(wide instanceof B.AtomicU128 && floats instanceof B.AtomicF64Array && half instanceof B.Float128)
  wide.add(2n ** 100n)
  floats.add(1, half.toNumber())
  arrived.hits.add(3)
  arrived.name += 'c'
  assert.equal(sent.wide.load(), 2n ** 100n + 1n)
  assert.deepEqual(sent.floats.toArray(), [0, 0.5])
  assert.deepEqual(record.toJSON(), { name: 'abc', hits: 3 })
})

test('a thread has one identity in both copies, so it cannot wait for its own lock', LIMIT, async () => {
  const body = async (url, A) => {
    const B = await import(url)
    const [mutex, rwLock, once] = [new A.Mutex(), new A.RwLock(), new A.OnceCell(A.u32)]
    const other = B.revive(A.share({ mutex, rwLock, once }))
    const codeOf = (wait) => {
      try {
        wait({ timeout: 50 })
      } catch (error) {
        return error.code
      }
    }
    return [
      A.threadId() === B.threadId(),
      mutex.withLock(() => codeOf((options) => other.mutex.lock(options))),
      rwLock.withWrite(() => codeOf((options) => other.rwLock.read(options))),
      rwLock.withWrite(() => codeOf((options) => other.rwLock.write(options))),
      codeOf((options) => once.getOrInit(() => other.once.getOrInit(() => 1, options))),
      codeOf(() => B.recoverLocks(A.threadId(), other.mutex)),
    ]
  }
  const expected = [true, ...Array(4).fill('ERR_DEADLOCK'), 'ERR_OUT_OF_RANGE']
  assert.deepEqual(await body(url, A), expected)
  // As in a browser, the second worker is given no id by its host.
  const workers = [[], ['process.getBuiltinModule']].map((hide) => spawn(body, url, { hide }).result)
  assert.deepEqual(await Promise.all(workers), [expected, expected])
})

test('a thread whose global object is closed still has an id, and recognises its heaps', LIMIT, async () => {
  const body = async (url) => {
    const { Heap, revive, share, threadId } = await import(url)
    Object.preventExtensions(globalThis)
    const heap = new Heap({ bytes: 1 })
    return [threadId() === threadId(), revive(structuredClone(share(heap))) === heap]
  }
  assert.deepEqual(await spawn(body, url, { hide: ['process.getBuiltinModule'] }).result, [true, true])
})

test('async tasks of both copies take turns at one mutex', LIMIT, async () => {
  const mutex = new A.Mutex(A.u32)
  const bump = async (guard) => {
    const seen = guard.value
    await new Promise(setImmediate)
    guard.value = seen + 1
  }
  const both = [mutex, pass(A, B, mutex)]
  await Promise.all(Array.from({ length: 40 }, (_, task) => both[task % 2].withLockAsync(bump)))
  assert.equal(mutex.toJSON(), 40)
})

test('both copies count on one Arc, and allocate and free in one heap', (t) => {
  const heap = heapFor(t, A)
  const first = new A.Arc(A.u32, 5, { heap })
  const second = pass(A, B, first)
  assert.equal(first.strongCount(), 2)
  first.release()

  const outer = new B.Arc(B.struct({ inner: B.Arc.of(B.u32) }), { inner: second }, { heap: second.heap })
  const back = pass(B, A, outer)
  releaseAll(second, outer)
  assert.equal(back.heap, heap)
  assert.equal(back.value.inner.value, 5)
  assert.equal(heap.stats().allocations, 2)
  back.release()
})

test('an owning parcel is revived once, whichever copy tries', (t) => {
  const arc = new A.Arc(A.u32, 5, { heap: heapFor(t, A) })
  const [revived, discarded] = [A.share(arc), A.share(arc)]
  B.revive(revived).release()
  assert.equal(B.discard(discarded), true)
  for (const parcel of [revived, discarded]) refuses(() => A.revive(parcel), 'ERR_PARCEL_USED')
  assert.equal(arc.intoInner(), 5)
})

test('a destructor must be defined with the copy that revives its struct', (t) => {
  const dropped = []
  const define = ({ struct, u32 }, copy) => struct({ id: u32 }, { name: 'File', drop: () => dropped.push(copy) })
  const file = new A.Arc(define(A, 'A'), {}, { heap: heapFor(t, A) })
  const parcel = A.share(file)
  file.release()

  refuses(() => B.revive(parcel), 'ERR_UNKNOWN_DESTRUCTOR', /copy of portable-atomics/)
  define(B, 'B')
  B.revive(parcel).release()
  assert.deepEqual(dropped, ['B'])
})

test('a channel runs from one copy to the other, and closes', LIMIT, async () => {
  const [sender, receiver] = A.channel(A.u32, 1)
  const other = pass(A, B, receiver)
  receiver.release()
  const receiving = (async () => {
    const received = []
    for await (const number of other) received.push(number)
    return received
  })()
  for (const number of [1, 2, 3, 4]) await sender.sendAsync(number)
  sender.release()
  assert.deepEqual(await receiving, [1, 2, 3, 4])
})

test('threads on different copies keep exact totals, and leave the heap empty', LIMIT, async (t) => {
  const body = async ({ url, parcels }, A, index) => {
    const { Arc, revive, u32 } = index === 0 ? A : await import(url)
    const { start, total, ledger, heap, sender, receiver } = revive(parcels[index])
    let sum = 0
    start.wait()
    for (let round = 1; round <= 500; round++) {
      total.add(2n ** 64n + 1n)
      ledger.withLock((guard) => guard.value++)
      const mine = new Arc(u32, round, { heap })
      sender.send(mine)
      mine.release()
      const theirs = receiver.recv()
      sum += theirs.value
      theirs.release()
    }
    sender.release()
    return { sum, closed: receiver.recv() === undefined, otherCopy: !(total instanceof A.AtomicU128) }
  }
  const heap = heapFor(t, A)
  const state = { start: new A.Barrier(2), total: new A.AtomicU128(), ledger: new A.Mutex(A.u32), heap }
  const [there, back] = [0, 1].map(() => A.channel(A.Arc.of(A.u32), 4, { heap }))
  const parcels = [
    A.share({ ...state, sender: there[0], receiver: back[1] }),
    A.share({ ...state, sender: back[0], receiver: there[1] }),
  ]
  releaseAll(...there, ...back)

  const result = { sum: 125_250, closed: true }
  assert.deepEqual(await race(2, body, { url, parcels }), [
    { ...result, otherCopy: false },
    { ...result, otherCopy: true },
  ])
  assert.equal(state.total.load(), 1000n * (2n ** 64n + 1n))
  assert.equal(state.ledger.toJSON(), 1000)
})

test('share takes the handles of the other copy, and each copy still recognises their memory', (t) => {
  const heap = heapFor(t, A)
  const arc = new A.Arc(A.u32, 5, { heap })
  const [inB, inA] = [pass(B, B, arc), pass(B, A, arc)]
  assert.ok(inB instanceof B.Arc)
  assert.equal(inB.value, 5)
  assert.ok(inA.ptrEq(arc))
  assert.equal(pass(B, B, heap), inB.heap)
  releaseAll(arc, inA, inB)

  const cell = new A.AtomicRefCell(A.u32, 1)
  const guard = pass(B, B, cell.borrowMut())
  guard.value = 2
  guard.release()
  assert.equal(cell.toJSON(), 2)
})

test('recoverLocks takes the locks of the other copy', LIMIT, async () => {
  const mutex = new A.Mutex()
  const { worker, result } = spawn((mutex, { threadId }) => mutex.lock() && threadId(), mutex)
  const holder = await result
  await worker.terminate()
  assert.equal(B.recoverLocks(holder, mutex), 1)
  assert.ok(mutex.poisoned)
})

test('any other use of a handle from the other copy is refused by name, and changes nothing', async (t) => {
  const heap = heapFor(t, B)
  const [PointA, PointB] = [A, B].map(({ struct, u32 }) => struct({ x: u32 }))
  const [point, own] = [PointA.create({ x: 1 }), PointB.create({ x: 2 })]
  const arc = new A.Arc(A.u32, 1, { heap: heapFor(t, A) })
  const mine = new B.Arc(B.u32, 1, { heap })
  const [sender, receiver] = B.channel(B.Arc.of(B.u32), 1, { heap })
  const guard = new A.Mutex().lock()

  for (const use of [
    () => new B.Arc(B.u32, 1, { heap: arc.heap }),
    () => new B.Arc(B.struct({ next: B.Arc.of(B.u32) }), { next: arc }, { heap }),
    () => mine.ptrEq(arc),
    () => new B.Weak().ptrEq(new A.Weak()),
    () => sender.trySend(arc),
    () => new B.Condvar().wait(guard, { timeout: 0 }),
    () => B.fieldOf(point, 'x'),
    () => PointB.read(point),
    () => PointB.create(point),
    () => PointB.write(own, point),
    () => new B.AtomicF128(A.Float128.fromNumber(1)),
    () => new B.AtomicMaybeUninit(B.u32).store(A.MaybeUninit.of(A.u32, 1)),
    () => new B.AtomicMaybeUninit(B.u32, A.MaybeUninit.of(A.u32, 1)),
  ]) {
    refuses(use, 'ERR_INVALID_TYPE', /another copy of portable-atomics.*revive\(share\(/)
  }
  assert.deepEqual([own.x, arc.strongCount(), receiver.tryRecv()], [2, 1, undefined])
  releaseAll(arc, mine, sender, receiver, guard)
})

test('a layout from the other copy is refused by name, where it is given', () => {
  const layouts = [A.u32, A.struct({ x: A.u32 }), A.Mutex.of(A.u32), A.Arc.of(A.u32), A.lazy(() => A.u32)]
  for (const layout of [...layouts, A.AtomicU32, A.AtomicPtr, A.AtomicPtr.of(A.u32), A.Condvar]) {
    for (const use of [
      () => B.struct({ field: layout }),
      () => B.array(layout, 2),
      () => new B.Mutex(layout),
      () => new B.Arc(layout),
      () => B.channel(layout, 1),
      () => B.ringBuffer(layout, 1),
      () => B.Atom.of(layout),
    ]) {
      refuses(use, 'ERR_INVALID_LAYOUT', /another copy of portable-atomics/)
    }
  }
})

test("recoverThread searches another copy's locks, classes and channels as it does its own", LIMIT, async () => {
  class Box {
    #lock = new A.Mutex()
    lock = () => this.#lock
  }
  A.shareable(Box, { name: 'Box', pack: (box) => box.lock(), unpack: () => new Box() })
  const heap = new A.Heap({ bytes: 4096, recoverable: true })
  const [sender, receiver] = A.channel(A.Arc.of(A.u32), 1, { heap })
  const [outer, box, message] = [
    new A.Mutex(A.struct({ inner: A.Mutex.of(A.u32) })),
    new Box(),
    new A.Arc(A.u32, 1, { heap }),
  ]
  sender.send(message)
  const { worker, result } = spawn(
    ({ outer, boxed, receiver }) => void [outer.lock().value.inner.lock(), boxed.lock(), receiver.recv()],
    { outer, boxed: box.lock(), receiver },
  )
  const { threadId } = worker
  await result
  await worker.terminate()
  B.recoverThread(threadId, outer, box, receiver)
  assert.deepEqual(
    [!!outer.lock().value.inner.tryLock(), !!box.lock().tryLock(), message.strongCount()],
    [true, true, 1],
  )
})
