import assert from 'node:assert/strict'
import { once } from 'node:events'
import { describe, test } from 'node:test'
import * as library from 'portable-atomics'
import { refuses } from '../support/errors.js'
import { heapFor, releaseAll } from '../support/ownership.js'
import { spawn, until } from '../support/threads.js'
import { pending, TIME_LIMIT, TIMED_OUT, wordsOf } from './waiting.js'

const { Arc, AtomicU32, Condvar, Mutex, OnceCell, recoverLocks, RwLock, Semaphore, threadId, u32, watchWorker } =
  library

/** Starts a thread that runs `take(state)` and then sleeps, and resolves once it has. */
async function holder(take, state) {
  const stage = new AtomicU32()
  const body = ({ take, state, stage }, { threadId }) => {
    ;(0, eval)(take)(state)
    stage.store(threadId())
    for (;;) stage.wait(threadId())
  }
  const { worker } = spawn(body, { take: String(take), state, stage })
  await until(() => stage.load() !== 0)
  return { worker, id: stage.load() }
}

describe('a dead holder', TIME_LIMIT, () => {
  for (const ending of ['terminated', 'crashed', 'exited', 'returned']) {
    test(`that ${ending} is replaced, and leaves poison`, async () => {
      const state = { mutex: new Mutex(u32), lock: new RwLock(u32), cell: new OnceCell(u32), stage: new AtomicU32() }
      const { mutex, lock, cell, stage } = state
      const body = async ({ mutex, lock, cell, stage, ending }) => {
        mutex.lock().value = lock.write().value = 1
        void cell.getOrInitAsync(() => new Promise(() => {}))
        stage.store(1)
        while (stage.load() === 1) stage.wait(1)
        if (ending === 'crashed') throw new Error('crash')
        if (ending === 'exited') process.exit(1)
      }
      const { worker } = spawn(body, { ...state, ending })
      const idle = new Mutex()
      watchWorker(worker, mutex, lock, cell, idle)
      await until(() => stage.load() === 1)
      const waits = [mutex.lockAsync(), lock.readAsync(), cell.getOrInitAsync(() => 2)]
      await pending(...waits)
      if (ending === 'terminated') void worker.terminate()
      else {
        stage.store(2)
        stage.notifyAll()
      }
      const [guard, reader, value] = await Promise.all(waits)
      assert.deepEqual([guard.value, reader.value, value, idle.poisoned], [1, 1, 2, false])
      releaseAll(guard, reader)
      for (const [owner, method] of [
        [mutex, 'withLock'],
        [lock, 'withWrite'],
      ]) {
        const poisoned = () => owner[method]((next) => next.poisoned)
        assert.deepEqual([poisoned(), poisoned(), owner.poisoned], [true, true, true])
        if (ending === 'crashed') owner.clearPoison()
        else owner[method]((next) => next.clearPoison())
        assert.deepEqual([poisoned(), owner.poisoned], [false, false])
      }
    })
  }

  test('frees threads that are blocked on it', async () => {
    const [mutex, lock] = [new Mutex(), new RwLock()]
    const { worker } = await holder(({ mutex, lock }) => [mutex.lock(), lock.write()], { mutex, lock })
    watchWorker(worker, mutex, lock)
    const waiters = [
      spawn((mutex) => mutex.withLock((guard) => guard.poisoned), mutex),
      spawn((lock) => lock.withRead((guard) => guard.poisoned), lock),
      spawn((lock) => lock.withWrite((guard) => guard.poisoned), lock),
    ]
    await until(() => wordsOf(mutex, 2)[1] & wordsOf(lock, 5)[1] & wordsOf(lock, 5)[4] & 1)
    await worker.terminate()
    assert.deepEqual(await Promise.all(waiters.map(({ result }) => result)), [true, true, true])
  })

  test('killed at any point of a busy loop leaves the locks usable, and torn data poisoned', async () => {
    const Pair = library.struct({ a: u32, b: u32 })
    const [mutex, lock] = [new Mutex(Pair), new RwLock(Pair)]
    const body = ({ mutex, lock, rounds }) => {
      const step = ({ value }) => (value.b = ++value.a)
      for (; ; rounds.add(1)) {
        mutex.withLock(step)
        lock.withWrite(step)
      }
    }
    const check = (guard) => {
      assert.ok(guard.poisoned || guard.value.a === guard.value.b)
      guard.value = { a: 0, b: 0 }
      guard.clearPoison()
      guard.release()
    }
    for (let round = 0; round < 2; round++) {
      const rounds = new AtomicU32()
      const workers = ['wasm', 'atomics'].map((backend) => spawn(body, { mutex, lock, rounds }, { backend }).worker)
      for (const worker of workers) watchWorker(worker, mutex, lock)
      for (const worker of workers) {
        const seen = rounds.load()
        await until(() => rounds.load() > seen + 500)
        await worker.terminate()
      }
      check(mutex.tryLock())
      check(lock.tryWrite())
    }
  })

  test('that only waited to write leaves no poison, and holds nobody up', async () => {
    const [read, written] = [new RwLock(), new RwLock()]
    const guards = [read.read(), written.write()]
    const { worker } = await holder((locks) => locks.map((lock) => lock.writeAsync()), [read, written])
    watchWorker(worker, read, written)
    assert.equal(read.tryRead(), undefined)
    await worker.terminate()
    releaseAll(read.tryRead(), ...guards)
    assert.deepEqual([read.tryWrite().poisoned, written.tryWrite().poisoned], [false, false])
  })

  test('that waited on a Condvar swallows no notification', async () => {
    const [mutex, changed] = [new Mutex(), new Condvar()]
    const { worker } = await holder(({ mutex, changed }) => changed.waitAsync(mutex.lock()), { mutex, changed })
    watchWorker(worker, mutex, changed)
    await worker.terminate()
    const waiting = changed.waitAsync(mutex.lock())
    changed.notifyOne()
    await waiting
    assert.equal(mutex.poisoned, false)
  })

  test('is replaced by hand with the id that it reported, and nobody else is', async () => {
    const [mutex, mine, read] = [new Mutex(), new Mutex(), new RwLock()]
    const { worker, id } = await holder(({ mutex, read }) => [mutex.lock(), read.read()], { mutex, read })
    assert.equal(id, worker.threadId)
    mine.lock()
    watchWorker(worker, mutex)()
    await worker.terminate()
    assert.throws(() => mutex.lock({ timeout: 1 }), TIMED_OUT)
    assert.deepEqual(
      [id + 1, id, id].map((dead) => recoverLocks(dead, mutex, mine, read)),
      [0, 1, 0],
    )
    assert.deepEqual([mutex.lock().poisoned, mine.poisoned, mine.tryLock()], [true, false, undefined])
    // Readers have no names.
    assert.equal(read.tryWrite(), undefined)
  })

  test('in a host that numbers no threads has an id all the same', async () => {
    const mutex = new Mutex()
    const body = (mutex, { threadId }) => mutex.lock() && threadId()
    const { worker, result } = spawn(body, mutex, { hide: ['process.getBuiltinModule'] })
    const [id] = await Promise.all([result, once(worker, 'exit')])
    assert.ok(id >= 2 ** 24)
    assert.equal(recoverLocks(id, mutex), 1)
  })

  test('of a lock in an Arc is replaced, and a lock whose Arc has gone is passed over', async (t) => {
    const [gone, kept] = [new Arc(Mutex.of(), undefined, { heap: heapFor(t, library) }), new Arc(Mutex.of())]
    const { worker } = await holder((arc) => arc.value.lock(), kept)
    watchWorker(worker, gone.value, kept.value)
    gone.release()
    await worker.terminate()
    assert.equal(kept.value.tryLock().poisoned, true)
  })

  test('bad arguments are refused', async () => {
    const mutex = new Mutex()
    const { worker } = spawn(() => {})
    refuses(() => watchWorker(worker, new Semaphore()), 'ERR_INVALID_TYPE')
    refuses(() => recoverLocks(1, new AtomicU32()), 'ERR_INVALID_TYPE')
    for (const wrong of [undefined, new EventTarget()])
      refuses(() => watchWorker(wrong, mutex), 'ERR_INVALID_TYPE', /recoverThread/)
    const arc = new Arc(Mutex.of())
    const stale = arc.value
    arc.release()
    refuses(() => watchWorker(worker, stale), 'ERR_RELEASED')
    for (const id of [0, 1.5, 2 ** 29, threadId()]) refuses(() => recoverLocks(id, mutex), 'ERR_OUT_OF_RANGE')
    await worker.terminate()
    refuses(() => watchWorker(worker, mutex), 'ERR_OUT_OF_RANGE', /exited/)
  })
})
