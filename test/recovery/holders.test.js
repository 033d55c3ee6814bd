// The one table of holders: its stored bytes, its limit, and what happens beyond that.

import assert from 'node:assert/strict'
import { once } from 'node:events'
import { test } from 'node:test'
import { fileURLToPath } from 'node:url'
import {
  Arc,
  AtomicRefCell,
  channel,
  Heap,
  recoverThread,
  revive,
  RwLock,
  Semaphore,
  share,
  threadId,
  u32,
} from 'portable-atomics'
import { Simulation } from '../harness/simulation.js'
import { refuses } from '../support/errors.js'
import { spawn } from '../support/threads.js'

const RECOVERABLE = { recoverable: true }
const LIMIT = 256
const TIME_LIMIT = { timeout: 120_000 }

/** The nth record of a table, counted in words from its start. */
const recordAt = (record) => 16 * (1 + ((record - 1) % 64)) + 4 * Math.floor((record - 1) / 64)

/** Fills the table that starts at this word with threads 1001 and on. */
function crowd(words, table) {
  words[table] = LIMIT
  for (let record = 1; record <= LIMIT; record++) words[table + recordAt(record)] = 2 * (1000 + record)
}

const wordsOf = ({ memory, byteOffset }) => new Int32Array(memory.buffer ?? memory, byteOffset)

test('the recoverable forms keep their sizes', () => {
  const layouts = [RwLock.of(undefined, RECOVERABLE), Semaphore.of(RECOVERABLE), AtomicRefCell.of(u32, RECOVERABLE)]
  assert.deepEqual(
    layouts.map(({ byteLength }) => byteLength),
    [4180, 4172, 4180],
  )
})

test('a Semaphore that was stored with holders opens, and they are recovered', () => {
  const words = new Int32Array(new SharedArrayBuffer(4172))
  // Nine permits, the highest record, thread 7 with one permit, and in the 64th record thread 8 with three.
  Object.assign(words, { 0: 9, 3: 64, 19: 14, 1027: 17, 1028: 3 })
  const permits = Semaphore.of(RECOVERABLE).view(words.buffer)
  assert.equal(permits.available, 5)
  permits.acquire(2)
  assert.deepEqual([words[35], words[36]], [2 * threadId() + 1, 2])
  assert.deepEqual([recoverThread(8, permits), recoverThread(7, permits), permits.available], [1, 1, 7])
})

test('an RwLock and an AtomicRefCell that were stored with holders open, and they are recovered', () => {
  const [read, written] = [0, 1].map(() => new Int32Array(new SharedArrayBuffer(4184)))
  Object.assign(read, { 5: 1, 7: 1, 21: 14, 23: 16, 1045: 42 })
  Object.assign(written, { 1: 1, 6: 1, 22: 14, 1044: 42 })
  const lock = RwLock.of(u32, RECOVERABLE).view(read.buffer)
  const cell = AtomicRefCell.of(u32, RECOVERABLE).view(written.buffer)
  assert.deepEqual([lock.tryWrite(), cell.tryBorrow(), recoverThread(7, lock, cell)], [undefined, undefined, 2])
  assert.deepEqual([lock.tryWrite(), recoverThread(8, lock)], [undefined, 0])
  assert.deepEqual([lock.tryWrite().value, cell.borrow().value, cell.poisoned], [42, 42, true])
})

test('one holder too many is refused, and a record that is recovered serves again', () => {
  const permits = new Semaphore(300, RECOVERABLE)
  const [lock, cell] = [new RwLock(u32, 0, RECOVERABLE), new AtomicRefCell(u32, 0, RECOVERABLE)]
  for (const [thing, table, take] of [
    [permits, 3, () => permits.acquire(2)],
    [lock, 5, () => lock.read()],
    [cell, 4, () => cell.borrow()],
  ]) {
    crowd(wordsOf(thing), table)
    refuses(take, 'ERR_COUNT_OVERFLOW', /256 threads/)
    assert.equal(recoverThread(1200, thing), 1)
    take()
  }
  assert.equal(permits.available, 300 - 255 - 2)
})

test('a borrow that arrives at a full table is kept, with a warning', async () => {
  const cell = new AtomicRefCell(u32, 7, RECOVERABLE)
  const parcel = share(cell.borrow())
  crowd(wordsOf(cell), 4)
  const guard = revive(parcel)
  const [{ code, message }] = await once(process, 'warning')
  assert.deepEqual([code, /256 threads/.test(message), guard.value], ['WARN_NOT_RECOVERED', true, 7])
  for (let record = 1; record <= LIMIT; record++) recoverThread(1000 + record, cell)
  const clone = guard.clone()
  guard.release()
  assert.equal(cell.tryBorrowMut(), undefined)
  clone.release()
  assert.equal(cell.borrowMut().value, 7)
})

test('a channel records as many threads, and the next goes on with a warning', TIME_LIMIT, (t) => {
  const simulation = new Simulation()
  const threads = Array.from({ length: LIMIT + 1 }, () => simulation.thread())
  const [main, ...others] = threads.map((thread) => thread.load())
  const [sender, receiver] = main.channel(main.string, 512)
  const ends = others.map((library) => library.revive(main.share(sender)))
  sender.release()
  assert.deepEqual(
    threads.flatMap(({ warnings }, index) => warnings.map(() => index)),
    [LIMIT],
  )
  ends.forEach((end, index) => end.trySend(String(index)))
  ends.at(-1).release()
  for (const library of others.slice(0, -1)) {
    assert.deepEqual([receiver.closed, main.recoverThread(library.threadId(), receiver)], [false, 1])
  }
  assert.deepEqual([receiver.closed, receiver.length], [true, LIMIT])
  t.diagnostic(threads.at(-1).warnings[0])
})

test('threads that end with nothing held leave nothing in a heap, though nobody recovers them', TIME_LIMIT, () => {
  const heap = new Heap({ bytes: 4096, ...RECOVERABLE })
  const most = () => {
    const handles = [new Arc(u32, 0, { heap })]
    refuses(() => {
      for (;;) handles.push(handles[0].clone())
    }, 'ERR_OUT_OF_MEMORY')
    for (const handle of handles) handle.release()
    return handles.length
  }
  const before = most()
  assert.ok(before >= 65_536)
  const other = new Simulation().thread().load()
  const arc = new other.Arc(other.u32, 1, { heap: other.revive(share(heap)) })
  for (const clone of Array.from({ length: 5000 }, () => arc.clone())) clone.release()
  assert.ok(most() < before)
  arc.release()
  assert.equal(most(), before)
})

test('a dead receiver may leave more unread Arcs than the heap could record at once', TIME_LIMIT, () => {
  const count = 150_000
  const heap = new Heap({ bytes: 4096, ...RECOVERABLE })
  const [sender, receiver] = channel(Arc.of(u32), count, { heap })
  const other = new Simulation().thread().load()
  other.revive(share(receiver))
  receiver.release()
  const arc = new Arc(u32, 1, { heap })
  for (let left = count; left > 0; left--) sender.send(arc)
  assert.deepEqual([recoverThread(other.threadId(), sender), arc.strongCount()], [1, 1])
})

test('a copy in another realm of this thread cannot upset its holds', TIME_LIMIT, async () => {
  const body = async (file, library) => {
    const [{ readFileSync }, { runInNewContext }] = [await import('node:fs'), await import('node:vm')]
    const module = { exports: {} }
    const globals = { module, exports: module.exports, process, TextEncoder, TextDecoder, crypto, performance }
    runInNewContext(readFileSync(file, 'utf8'), globals)
    const layoutIn = ({ RwLock, u32 }) => RwLock.of(u32, { recoverable: true })
    const [memory, lock] = [new SharedArrayBuffer(8192), layoutIn(library).create()]
    const outer = lock.read()
    const guards = [module.exports, library].map((copy) => layoutIn(copy).view(memory).read())
    for (const guard of guards) guard.release()
    lock.read().release()
    outer.release()
    return !!lock.tryWrite()
  }
  const bundle = fileURLToPath(new URL('index.cjs', import.meta.resolve('portable-atomics')))
  assert.equal(await spawn(body, bundle).result, true)
})

test('one parcel cannot take more guards than a recoverable cell can count', { timeout: 60_000 }, () => {
  const cell = new AtomicRefCell(u32, 0, { recoverable: true })
  const guards = Array.from({ length: 65_536 }, () => cell.borrow())
  assert.throws(() => share(guards), { code: 'ERR_COUNT_OVERFLOW' })
  for (const guard of guards) guard.release()
  assert.ok(cell.tryBorrowMut())
})
