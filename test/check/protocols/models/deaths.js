// Thread 0 may die before any step. Each model holds a protocol to what its file says of that.

import assert from 'node:assert/strict'
import * as library from 'portable-atomics'
import { model } from 'portable-atomics/check'
import { holding, unless } from './parts.js'

const { Arc, array, AtomicCell, AtomicRefCell, channel, f32, Heap, Mutex, OnceCell, recoverLocks } = library
const { ringBuffer, RwLock, Semaphore, string, struct, u32, u64 } = library
const RECOVERABLE = { recoverable: true }

const dying = (definition) =>
  model({ killable: [0], after: (_, results) => results.map((result) => result ?? 'died').join(' '), ...definition })
const recover = (lock, dead) => recoverLocks(dead, lock)
const raise = (guard) => (guard.value++, guard.poisoned ? 'poisoned' : 'clean')

export const lockWord = dying({
  setup: () => new Mutex(u32),
  threads: [0, 1].map(() => (lock) => lock.withLock(raise)),
  recover,
})

export const writer = dying({
  setup: () => new RwLock(u32),
  threads: [
    (lock) => lock.withWrite(raise),
    (lock) => lock.withRead(({ poisoned }) => (poisoned ? 'poisoned' : 'clean')),
  ],
  recover,
})

export const onceCell = dying({
  setup: () => new OnceCell(struct({ by: u32, twice: u32 })),
  threads: [1, 2].map((by) => (cell) => {
    const value = cell.getOrInit(() => ({ by, twice: 2 * by }))
    assert.equal(value.twice, 2 * value.by)
    return value.by
  }),
  recover,
})

/** The survivor waits for nobody, and at most the victim's own page is lost. */
export const allocator = dying({
  setup: () => new Heap({ bytes: 2048 }),
  threads: [0, 1].map(() => (heap) => {
    const address = heap.alloc(512)
    new Uint8Array(heap.memory)[address] = 1
    heap.free(address)
  }),
  after: (heap) => `${heap.stats().usedBytes} lost`,
})

/** The consumer sees whole writes or nothing. */
export const ring = dying({
  setup: () => ringBuffer(f32, 4),
  threads: [
    ([producer]) => void [producer.write(Float32Array.of(1, 2)), producer.write(Float32Array.of(3, 4))],
    ([, consumer]) => {
      const target = new Float32Array(4)
      return target.subarray(0, consumer.read(target)).join()
    },
  ],
  after: (_, [, seen]) => seen,
})

const own = (side, use) => (ends) => (ends[1 - side].release(), holding(ends[side], use))
const sending = (...messages) => own(0, (sender) => messages.map((message) => sender.send(message)).length)
const draining = own(1, (receiver) => [...receiver].map((message) => Number(message)).join() || '-')
const recoverEnd = (ends, dead) => recoverLocks(dead, ends[0])
const LONG = '1'.padEnd(100)

/** The stream ends although the victim never releases its end. */
export const sender = dying({ setup: () => channel(u32, 1), threads: [sending(1), draining], recover: recoverEnd })

/** Without recovery, the survivor's own messages get past whatever the victim has left. */
export const unrecovered = dying({
  setup: () => channel(u32, 1),
  threads: [
    ([sender, receiver]) => (sender.trySend(1), receiver.tryRecv(), 'ended'),
    ([sender, receiver]) => {
      while (!sender.trySend(2)) receiver.tryRecv()
      return 'sent'
    },
  ],
})

/** Afterwards, a message that takes all the room fits again. */
export const chunks = dying({
  setup: (ends = channel(string, 2, { bytes: 128 })) => [...ends, library.share(ends)],
  threads: [([sender, receiver]) => (sender.send(LONG), receiver.recv(), 'ended')],
  recover: recoverEnd,
  after([, , parcel], [result]) {
    const [sender, receiver] = library.revive(parcel)
    const left = receiver.tryRecv() ? 'left one' : 'left none'
    assert.ok(sender.trySend(LONG), 'room was lost')
    return result ?? left
  },
})

/** The recovery may die too, and is then recovered from. */
export const recoverer = model({
  setup() {
    const [sender, receiver] = channel(u32, 1)
    // An end in the record of a thread that is dead from the start.
    const { members, member } = sender._queue()
    members.words.store(members.wordOf(member + 1), 2 * 999)
    members.words.store(members.countOf(member + 1, sender._side()), 1)
    members.words.store(members.at, member + 1)
    return [sender, receiver]
  },
  threads: [(ends) => (ends.forEach((end) => end.release()), recoverEnd(ends, 999)), draining],
  killable: [0],
  recover: (ends, dead) => [dead, 999].forEach((id) => recoverEnd(ends, id)),
  after: (_, [, received]) => received,
})

export const reader = dying({
  setup: () => new RwLock(u32, 0, RECOVERABLE),
  threads: [(lock) => lock.withRead((guard) => `read ${guard.value}`), (lock) => lock.withWrite(raise)],
  recover,
  after(lock, results) {
    assert.ok(lock.tryWrite(), 'a reader is still recorded')
    return results.map((result) => result ?? 'died').join(' ')
  },
})

export const recordedWriter = dying({
  setup: () => new RwLock(u32, 0, RECOVERABLE),
  threads: [
    (lock) => lock.withWrite(raise),
    (lock) => lock.withRead(({ poisoned, value }) => (poisoned ? 'poisoned' : value)),
  ],
  recover,
})

export const permits = dying({
  setup: () => ({ semaphore: new Semaphore(1, RECOVERABLE), data: u32.create() }),
  threads: [0, 1].map(
    () =>
      ({ semaphore, data }) =>
        semaphore.withPermit(() => data.value++),
  ),
  recover: ({ semaphore }, dead) => recoverLocks(dead, semaphore),
  after: ({ semaphore }) => `${semaphore.available} free`,
})

export const borrows = dying({
  setup: () => new AtomicRefCell(u32, 0, RECOVERABLE),
  threads: [
    (cell) => unless('ERR_BORROWED', 0, () => holding(cell.borrowMut(), (guard) => guard.value++)),
    (cell) => unless('ERR_BORROWED', 0, () => holding(cell.borrow(), (guard) => guard.value)),
  ],
  recover,
  after: (cell) => holding(cell.borrowMut(), ({ poisoned }) => (poisoned ? 'poisoned' : 'clean')),
})

/** The survivor's value is not freed under it. The outcome is what has leaked. */
export const references = dying({
  setup: (heap = new Heap({ bytes: 1024, ...RECOVERABLE })) => ({ heap, arc: new Arc(u32, 7, { heap }) }),
  threads: [0, 1].map(
    () =>
      ({ arc }) =>
        holding(arc, () => holding(arc.clone(), () => assert.ok(arc.strongCount() > 1))),
  ),
  recover: ({ heap }, dead) => recoverLocks(dead, heap),
  after: ({ heap }) => `${heap.stats().allocations} leaked`,
})

/** Nothing is lost of blocks that are taken, filled and freed, small or of several pages, while another thread does the same. */
const recordedBlocks = (...layouts) =>
  dying({
    setup: () => new Heap({ bytes: 2048, ...RECOVERABLE }),
    threads: layouts.map(
      (layout) => (heap) => unless('ERR_OUT_OF_MEMORY', 0, () => new Arc(layout, undefined, { heap }).release()),
    ),
    recover,
    after(heap) {
      heap.free(heap.alloc(2048))
      return `${heap.stats().usedBytes} lost`
    },
  })
export const recordedSlots = recordedBlocks(u32, u32)
export const recordedRuns = recordedBlocks(array(u64, 70), u32)

/** Two threads recover one record at once, and one of them may die too. The cell ends free and poisoned. */
export const twoRecoverers = model({
  setup() {
    const cell = new AtomicRefCell(u32, 0, RECOVERABLE)
    // The highest record of the writers, and a record of a thread that is dead from the start.
    const words = new Int32Array(cell.memory, cell.byteOffset)
    words[6] = 1
    words[22] = 2 * 999
    return cell
  },
  threads: [0, 1].map(() => (cell) => recoverLocks(999, cell)),
  killable: [0],
  recover: (cell, dead) => recoverLocks(dead, cell),
  after(cell, results) {
    assert.ok(cell.borrowMut().poisoned, 'the poison was lost')
    return results.map((found) => found ?? 'died').join(' ')
  },
})

/** A thread reads throughout, hand over hand through two handles that last used different records. */
export const handOverHand = model({
  setup() {
    const lock = new RwLock(u32, 0, RECOVERABLE)
    Object.assign(new Int32Array(lock.memory, lock.byteOffset + 20), { 0: 1, 16: 2 * 999 })
    return lock
  },
  threads: [
    (lock) => {
      const other = library.revive(library.share(lock))
      // While a dead thread still has the first record, this handle takes the second.
      other.tryRead()?.release()
      recoverLocks(999, lock)
      const first = lock.read()
      const second = other.read()
      first.release()
      return holding(second, () => holding(lock.read(), (third) => (second.release(), third.value)))
    },
    (lock) => void lock.withWrite((guard) => guard.value++),
  ],
  after: (_, [seen]) => `read ${seen}`,
})

export const largeCell = dying({
  setup: () => new AtomicCell(array(u64, 3)),
  threads: [(cell) => cell.store([1, 1, 1]), (cell) => cell.store([2, 2, 2])],
  recover,
  after: (cell) => cell.load().join(''),
})
