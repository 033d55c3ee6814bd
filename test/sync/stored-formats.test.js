// Other versions of the library read these bytes and this JSON, so the expectations are literal and must not change.

import assert from 'node:assert/strict'
import { test } from 'node:test'
import {
  Barrier,
  Condvar,
  f64,
  Mutex,
  OnceCell,
  RwLock,
  Semaphore,
  struct,
  threadId,
  u8,
  u32,
  u64,
  WaitGroup,
} from 'portable-atomics'
import { refuses } from '../support/errors.js'
import { TIME_LIMIT, wordsOf } from './waiting.js'

const words = (handle, count) => [...wordsOf(handle, count)]

test('sizes and alignments', () => {
  for (const [layout, ...expected] of [
    [Mutex.of(), 8, 4],
    [Mutex.of(u8), 12, 4],
    [Mutex.of(f64), 16, 8],
    [RwLock.of(), 20, 4],
    [RwLock.of(f64), 32, 8],
    [OnceCell.of(), 12, 4],
    [OnceCell.of(f64), 24, 8],
    [Condvar, 16, 4],
    [Semaphore, 8, 4],
    [Barrier, 16, 8],
    [WaitGroup, 16, 8],
  ]) {
    assert.deepEqual([layout.byteLength, layout.byteAlignment], expected)
    refuses(() => layout.view(new SharedArrayBuffer(64), 2), 'ERR_MISALIGNED')
    refuses(() => layout.view(new SharedArrayBuffer(layout.byteLength - 4)), 'ERR_OUT_OF_BOUNDS')
  }
})

test('Mutex: twice the holder plus poison, the signal, the data', () => {
  const memory = new Uint32Array(new SharedArrayBuffer(20))
  memory.set([99, 1, 0, 7, 99])
  const guard = Mutex.of(u32).view(memory.buffer, 4).lock()
  assert.deepEqual([guard.poisoned, guard.value++, ...memory], [true, 7, 99, threadId() * 2 + 1, 0, 8, 99])
  guard.clearPoison()
  guard.release()
  assert.deepEqual([...memory], [99, 0, 0, 8, 99])
})

test('RwLock: the writer, a signal, the next writer, the state, a signal, the data', TIME_LIMIT, async () => {
  const lock = new RwLock(u32, 7)
  const writer = lock.write()
  const reading = lock.readAsync()
  assert.deepEqual(words(lock, 6), [threadId() * 2, 0, 0, 0x8000_8000, 0, 7])
  writer.release()
  assert.deepEqual(words(lock, 6), [0, 0, 0, 0x4000_0001, 0, 7])
  await reading
})

test('OnceCell, Semaphore, Barrier, WaitGroup and Condvar', TIME_LIMIT, async () => {
  assert.deepEqual(words(new OnceCell(u32), 4), [0, 0, 0, 0])
  assert.deepEqual(words(new OnceCell(u32, 7), 4), [0, 0, 1, 7])
  assert.deepEqual(words(new Semaphore(7), 2), [7, 0])
  const [barrier, group, changed] = [new Barrier(2), new WaitGroup(1), new Condvar()]
  const waits = [barrier.waitAsync(), changed.waitAsync(new Mutex().lock())]
  assert.deepEqual([...words(barrier, 4), ...words(changed, 4)], [1, 0, 0, 2, 1, 0, 0, 0])
  barrier.wait()
  changed.notifyOne()
  group.done()
  group.add(7)
  assert.deepEqual([...words(barrier, 4), ...words(changed, 4)], [0, 1, 0, 2, 1, 1, 0, 0])
  assert.deepEqual(words(group, 4), [7, 1, 0, 0])
  await Promise.all(waits)
})

test('a signal has a bit for sleepers under a count of wake-ups, which may wrap', TIME_LIMIT, async () => {
  for (const [start, end] of [
    [0, 2],
    [0x7fff_fffe, 0x8000_0000],
    [0xffff_fffe, 0],
  ]) {
    const semaphore = new Semaphore()
    wordsOf(semaphore, 2)[1] = start
    const waiting = semaphore.acquireAsync()
    await new Promise(setImmediate)
    assert.deepEqual(words(semaphore, 2), [0, start + 1])
    semaphore.release()
    assert.deepEqual(words(semaphore, 2), [1, end])
    await waiting
  }
})

test('JSON', () => {
  const ran = new OnceCell()
  ran.set()
  for (const [layout, handle, text] of [
    [Mutex.of(), new Mutex(), 'null'],
    [Mutex.of(u64), new Mutex(u64, 7), '"7"'],
    [RwLock.of(struct({ x: f64 })), new RwLock(struct({ x: f64 }), { x: -0 }), '{"x":"-0"}'],
    [OnceCell.of(u32), new OnceCell(u32), 'null'],
    [OnceCell.of(u32), new OnceCell(u32, 0), '0'],
    [OnceCell.of(), new OnceCell(), 'null'],
    [OnceCell.of(), ran, 'true'],
    [Condvar, new Condvar(), 'null'],
    [Semaphore, new Semaphore(4), '4'],
    [Barrier, new Barrier(3), '3'],
    [WaitGroup, new WaitGroup(2), '2'],
  ]) {
    assert.equal(JSON.stringify(handle), text)
    assert.equal(JSON.stringify(layout.fromJSON(JSON.parse(text))), text)
  }
})
