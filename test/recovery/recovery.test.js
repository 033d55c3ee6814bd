import assert from 'node:assert/strict'
import { test } from 'node:test'
import * as library from 'portable-atomics'
import { refuses } from '../support/errors.js'
import { spawn, until } from '../support/threads.js'

const { Arc, array, AtomicCell, AtomicRefCell, AtomicU128, AtomicU32, blob, channel, Heap, recoverLocks } = library
const { revive, RwLock, Semaphore, share, slice, struct, u8, u32 } = library
const LIMIT = { timeout: 60_000 }
const RECOVERABLE = { recoverable: true }

/** Runs `body` in a worker, which then stays as it is and is killed. Returns its id. */
async function killedAfter(body, state, options) {
  const done = new AtomicU32()
  const { worker } = spawn(
    `(all, library) => { (${body})(all.state, library); all.done.store(1); all.done.wait(1) }`,
    { state, done },
    options,
  )
  const id = worker.threadId
  await until(() => done.load() === 1)
  await worker.terminate()
  return id
}

test("a dead thread's ends are released, through an end that was itself released", LIMIT, async () => {
  const [sender, receiver] = channel(blob, 2)
  const id = await killedAfter((sender) => sender.clone().send(Uint8Array.of(1)), sender)
  sender.release()
  assert.equal(receiver.closed, false)
  assert.deepEqual([recoverLocks(id, sender), recoverLocks(id, receiver)], [1, 0])
  assert.deepEqual([...receiver], [Uint8Array.of(1)])
})

test("a dead last receiver's unread Arcs are released", LIMIT, async () => {
  const heap = new Heap({ bytes: 4096 })
  const [sender, receiver] = channel(Arc.of(u32), 2, { heap })
  const arc = new Arc(u32, 1, { heap })
  sender.send(arc)
  const id = await killedAfter(() => {}, receiver)
  receiver.release()
  recoverLocks(id, sender)
  assert.deepEqual([sender.closed, arc.strongCount()], [true, 1])
})

test('read locks, permits and borrows come back exactly, also as fields', LIMIT, async () => {
  const Guarded = struct({
    lock: RwLock.of(u32, RECOVERABLE),
    permits: Semaphore.of(RECOVERABLE),
    cell: AtomicRefCell.of(u32, RECOVERABLE),
  })
  const all = Guarded.create({ permits: 9 })
  const { lock, permits, cell } = all
  const [read, permit] = [lock.read(), permits.acquire(2)]
  const id = await killedAfter(
    ({ lock, permits, cell }) => [
      lock.read(),
      lock.read(),
      permits.acquire(3),
      permits.acquire().forget(),
      cell.borrow().clone(),
    ],
    all,
  )
  assert.deepEqual([permits.available, cell.tryBorrowMut()], [3, undefined])
  assert.deepEqual([recoverLocks(id, lock, permits, cell), recoverLocks(id, lock, permits, cell)], [3, 0])
  assert.deepEqual([lock.tryWrite(), permits.available], [undefined, 6])
  for (const held of [read, permit]) held.release()
  assert.deepEqual([lock.tryWrite().poisoned, permits.available, cell.borrowMut().poisoned], [false, 8, false])
})

test('a mutable borrow that moved to a dead thread poisons the cell', LIMIT, async () => {
  const cell = new AtomicRefCell(array(u8, 2), undefined, RECOVERABLE)
  const [left, right] = cell.borrowMut().mapSplit((all) => [all.slice(0, 1), all.slice(1)])
  const parcel = share(right)
  left.release()
  assert.equal(cell.tryBorrow(), undefined)
  recoverLocks(await killedAfter((parcel, { revive }) => revive(parcel), parcel), cell)
  assert.deepEqual(
    [cell.borrow().poisoned, cell.poisoned, cell.clearPoison(), cell.poisoned],
    [true, true, undefined, false],
  )
})

test('a nested read goes ahead of a waiting writer through any handle', LIMIT, async () => {
  const first = new RwLock(u32, 0, RECOVERABLE)
  const second = revive(share(first))
  first.read().release()
  // Another thread has the record that the first handle remembers, while the second takes one.
  const words = new Int32Array(first.memory.buffer ?? first.memory, first.byteOffset + 20)
  words[16] = 999
  const outer = second.read()
  words[16] = 0
  const { result } = spawn((lock) => lock.write().release(), first)
  await until(() => Atomics.load(new Int32Array(words.buffer, first.byteOffset), 3) !== 0)
  first.read({ timeout: 5000 }).release()
  outer.release()
  await result
})

test("a heap releases a dead thread's references, and runs the destructors here", LIMIT, async () => {
  const dropped = []
  const File = struct({ id: u32 }, { name: 'RecoveredFile', drop: ({ id }) => dropped.push(id) })
  const heap = new Heap({ bytes: 1 << 20, ...RECOVERABLE })
  const kept = new Arc(File, { id: 1 }, { heap })
  const id = await killedAfter(
    ({ heap, parcel }, { Arc, revive, slice, struct, u8, u32 }) => {
      const File = struct({ id: u32 }, { name: 'RecoveredFile', drop() {} })
      const kept = revive(parcel)
      for (let count = 0; count < 200; count++) kept.clone().downgrade()
      kept.clone().release()
      kept.clone().tryUnwrap()
      kept.clone().makeMut().id = 3
      new Arc(File, { id: 2 }, { heap })
      new Arc(slice(u8), 1000, { heap })
    },
    { heap, parcel: share(kept) },
  )
  assert.deepEqual([recoverLocks(id, heap), recoverLocks(id, heap)], [1, 0])
  assert.deepEqual([dropped.sort(), kept.strongCount(), kept.weakCount(), heap.stats().allocations], [[2, 3], 1, 0, 1])
  const own = revive(share(new Arc(slice(u8), 3, { heap })))
  assert.equal(own.strongCount(), 2)
})

test("a dead writer's lock on a 128-bit atomic or a large cell is freed", LIMIT, async () => {
  for (const value of [new AtomicU128(), new AtomicCell(array(u32, 4))]) {
    const stalled = new AtomicU32()
    const { worker } = spawn(
      ({ value, stalled }) => {
        Atomics.store = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), stalled.swap(1), 0)
        value.store(value.fetchAdd ? 7n : [7, 7, 7, 7])
      },
      { value, stalled },
      { backend: 'atomics' },
    )
    const id = worker.threadId
    await until(() => stalled.load() === 1)
    await worker.terminate()
    assert.deepEqual([recoverLocks(id + 1, value), recoverLocks(id, value), recoverLocks(id, value)], [0, 1, 0])
    assert.equal(Number(value.load()[0] ?? value.load()), 0)
  }
})

test("a dead writer's lock on 16 raw bytes is freed", LIMIT, async () => {
  const slot = new library.AtomicMaybeUninit(library.u128, 1n)
  const stall = ({ slot, stalled }, { MaybeUninit, u128 }) => {
    Atomics.store = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), stalled.swap(1), 0)
    slot.store(MaybeUninit.of(u128, 7n))
  }
  const stalled = new AtomicU32()
  const { worker } = spawn(stall, { slot, stalled }, { backend: 'atomics' })
  const id = worker.threadId
  await until(() => stalled.load() === 1)
  await worker.terminate()
  assert.deepEqual([recoverLocks(id, slot), slot.load().assumeInit()], [1, 1n])
})

test('what records no holders is refused with the way out', () => {
  for (const thing of [new Semaphore(1), new Heap({ bytes: 1 }), new AtomicRefCell(u8)]) {
    refuses(() => recoverLocks(5, thing), 'ERR_INVALID_TYPE', /recoverable: true/)
  }
})

test('a full ledger refuses new references, and loses none that arrive', () => {
  const heap = new Heap({ bytes: 1 << 20, ...RECOVERABLE })
  const [sender, receiver] = channel(library.list(Arc.of(u32)), 1, { heap })
  const arc = new Arc(u32, 7, { heap })
  sender.send([arc, arc])
  const [parcel, address, handles] = [share(arc), arc.clone().intoRaw(), [arc]]
  refuses(() => {
    for (;;) handles.push(arc.clone())
  }, 'ERR_OUT_OF_MEMORY')
  refuses(() => Arc.newCyclic(u32, () => 1, { heap }), 'ERR_OUT_OF_MEMORY')
  const arrived = [revive(parcel), ...receiver.recv(), Arc.fromRaw(u32, address, { heap })]
  assert.deepEqual(
    arrived.map(({ value }) => value),
    [7, 7, 7, 7],
  )
  for (const handle of [...handles, ...arrived]) handle.release()
  assert.equal(heap.stats().allocations, 0)
})

test("a recoverable cell's guards in parcels do not overflow their count", () => {
  const cell = new AtomicRefCell(u8, 7, RECOVERABLE)
  for (let left = 0x8000; left > 0; left--) share(cell.borrow())
  const guard = cell.borrow()
  refuses(() => share(guard), 'ERR_COUNT_OVERFLOW', /in parcels/)
  assert.equal(guard.value, 7)
})

test("the Arcs of a dead thread's waiting sends are released", LIMIT, async () => {
  const heap = new Heap({ bytes: 4096, ...RECOVERABLE })
  const [sender, receiver] = channel(Arc.of(u32), 1, { heap })
  const id = await killedAfter(
    ({ heap, sender }, { Arc, u32 }) => {
      for (let n = 0; n < 20; n++) {
        const arc = new Arc(u32, n, { heap })
        void sender.sendAsync(arc)
        arc.release()
      }
    },
    { heap, sender },
  )
  recoverLocks(id, heap, sender)
  assert.equal(heap.stats().allocations, 1)
  receiver.recv().release()
  assert.equal(heap.stats().allocations, 0)
})

test('a dead sender that waited for room holds up no other, even without recovery', LIMIT, async () => {
  const [sender, receiver] = channel(blob, 8, { bytes: 4096 })
  sender.send(new Uint8Array(2000))
  await killedAfter((sender) => void sender.sendAsync(new Uint8Array(4000)), sender)
  await sender.sendAsync(Uint8Array.of(1))
  assert.equal(receiver.length, 2)
})

for (const name of ['SharedMap', 'SharedCache', 'Snapshot']) {
  test(`a ${name} gets back the room of a value that a dead writer was copying`, LIMIT, async () => {
    const value = new Uint8Array(5000)
    const thing =
      name === 'Snapshot'
        ? new library.Snapshot(blob, value, { bytes: 5100 })
        : new library[name](u32, blob, { bytes: 32_768 })
    const write = (thing, value) => ('has' in thing ? thing.set(0, value) : thing.set(value))
    // Twice as often as it has room for.
    for (let round = 0; round < 14; round++) {
      const copying = new AtomicU32()
      const { worker } = spawn(
        ({ thing, copying }) => {
          const { set } = Uint8Array.prototype
          Uint8Array.prototype.set = function (...parts) {
            if (this.buffer instanceof SharedArrayBuffer) (copying.store(1), copying.wait(1))
            set.apply(this, parts)
          }
          const value = new Uint8Array(5000).fill(9)
          void ('has' in thing ? thing.set(0, value) : thing.set(value))
        },
        { thing, copying },
      )
      const id = worker.threadId
      await until(() => copying.load() === 1)
      await worker.terminate()
      assert.deepEqual([recoverLocks(id, thing), recoverLocks(id, thing)], [1, 0])
      write(thing, value)
    }
    assert.deepEqual(thing.get(0), value)
  })
}

test('two handles of one thread that have used different records still exclude each other', LIMIT, async () => {
  const first = new AtomicRefCell(u32, 0, RECOVERABLE)
  const second = revive(share(first))
  first.borrowMut().release()
  const id = await killedAfter((cell) => cell.borrowMut(), first)
  assert.equal(second.tryBorrowMut(), undefined)
  recoverLocks(id, first)
  first.borrowMut()
  assert.equal(second.tryBorrowMut(), undefined)
})
