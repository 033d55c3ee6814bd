// Async calls that need not wait still let the event loop turn.

import assert from 'node:assert/strict'
import { AsyncLocalStorage } from 'node:async_hooks'
import { getEventListeners } from 'node:events'
import { describe, test } from 'node:test'
import { setImmediate as turn } from 'node:timers/promises'
import * as library from 'portable-atomics'
import { runFixture } from '../support/fixture.js'

const { AtomicU32, Barrier, channel, Condvar, Mutex, OnceCell, RwLock, Semaphore, u32, WaitGroup } = library
const LIMIT = { timeout: 60_000 }
const MOST_ROUNDS = 3_000_000

const calling = (make, call) => () => {
  const subject = make()
  return () => call(subject)
}
const giveBack = (held) => held.release()
const pipe = () => channel(u32, 1)

const LOOPS = {
  lockAsync: calling(
    () => new Mutex(),
    (mutex) => mutex.lockAsync().then(giveBack),
  ),
  withLockAsync: calling(
    () => new Mutex(),
    (mutex) => mutex.withLockAsync(() => 0),
  ),
  'a lock that times out at once': calling(
    () => new Semaphore(0),
    (it) => it.acquireAsync({ timeout: 0 }).catch(() => 0),
  ),
  'a new lock each time': () => () => new Mutex().lockAsync(),
  readAsync: calling(
    () => new RwLock(),
    (lock) => lock.readAsync().then(giveBack),
  ),
  writeAsync: calling(
    () => new RwLock(),
    (lock) => lock.writeAsync().then(giveBack),
  ),
  acquireAsync: calling(
    () => new Semaphore(1),
    (it) => it.acquireAsync().then(giveBack),
  ),
  Barrier: calling(
    () => new Barrier(1),
    (it) => it.waitAsync(),
  ),
  WaitGroup: calling(
    () => new WaitGroup(),
    (it) => it.waitAsync(),
  ),
  'OnceCell.waitAsync': calling(
    () => new OnceCell(u32, 1),
    (it) => it.waitAsync(),
  ),
  getOrInitAsync: calling(
    () => new OnceCell(u32, 1),
    (it) => it.getOrInitAsync(() => 2),
  ),
  Condvar: calling(
    () => [new Condvar(), new Mutex().lock()],
    ([it, guard]) => it.waitWhileAsync(guard, () => false),
  ),
  'an atomic': calling(
    () => new AtomicU32(1),
    (it) => it.waitAsync(0),
  ),
  sendAsync: calling(pipe, ([sender, receiver]) => (receiver.tryRecv(), sender.sendAsync(1))),
  recvAsync: calling(pipe, ([sender, receiver]) => (sender.trySend(1), receiver.recvAsync())),
}

describe('a timer fires during a loop of', () => {
  for (const [name, make] of Object.entries(LOOPS)) {
    test(name, LIMIT, async () => {
      const call = make()
      let fired = false
      setTimeout(() => (fired = true), 5)
      for (let round = 0; round < MOST_ROUNDS && !fired; round++) await call()
      assert.ok(fired)
    })
  }
})

test('an abort ends a loop on a channel that is never empty', LIMIT, async () => {
  const [sender, receiver] = pipe()
  const signal = AbortSignal.timeout(5)
  const loop = async () => {
    for (let round = 0; round < MOST_ROUNDS; round++) await (sender.trySend(1), receiver.recvAsync({ signal }))
  }
  await assert.rejects(loop, { name: 'TimeoutError' })
  assert.equal(receiver.length, 1, 'the aborted call took nothing')
})

test('no lock or permit is held across a pause', LIMIT, async () => {
  const [mutex, semaphore] = [new Mutex(), new Semaphore(1)]
  let running = true
  const loop = async () => {
    while (running) {
      await mutex.withLockAsync(() => 0)
      await semaphore.withPermitAsync(() => 0)
    }
  }
  const done = loop()
  try {
    for (let look = 0; look < 30; look++) {
      await turn()
      mutex.tryLock().release()
      assert.equal(semaphore.available, 1)
    }
  } finally {
    running = false
    await done
  }
})

test('order is kept across pauses', LIMIT, async () => {
  const [sender, receiver] = channel(u32, 64)
  const got = []
  const consume = async () => {
    for await (const message of receiver) got.push(message)
  }
  const consumers = [consume(), consume(), consume()]
  for (let message = 0; message < 30_000; message++) await sender.sendAsync(message)
  sender.release()
  await Promise.all(consumers)
  assert.ok(got.length === 30_000 && got.every((message, index) => message === index))
})

test('outside a streak, a free lock is taken within the call', LIMIT, async () => {
  const mutex = new Mutex()
  for (let round = 0; round < 20_000; round++) await mutex.withLockAsync(() => 0)
  await new Promise((resolve) => setTimeout(resolve, 20))
  const pending = mutex.lockAsync()
  assert.equal(mutex.tryLock(), undefined)
  giveBack(await pending)
})

test('a long loop ends under fake timers', LIMIT, async (t) => {
  t.mock.timers.enable({ apis: ['setTimeout', 'setImmediate', 'setInterval', 'Date'] })
  t.mock.method(performance, 'now', () => 0)
  const mutex = new Mutex(u32)
  for (let round = 0; round < 10_000; round++) await mutex.withLockAsync((guard) => guard.value++)
  assert.equal(mutex.lock().value, 10_000)
})

test("each callback runs in its caller's async context", LIMIT, async () => {
  const context = new AsyncLocalStorage()
  const [mutex, changed, once] = [new Mutex(u32), new Condvar(), new OnceCell(u32)]
  const seen = []
  const note = (name) => seen.push(context.getStore() === name)
  const tasks = ['a', 'b'].map((name) =>
    context.run(name, async () => {
      await mutex.withLockAsync((guard) => (note(name), changed.waitWhileAsync(guard, (n) => (note(name), n === 0))))
      await once.getOrInitAsync(() => (note(name), Promise.reject(new Error('The next one tries.')))).catch(() => 0)
    }),
  )
  await turn()
  await context.run('notifier', () => mutex.withLockAsync((guard) => (guard.value++, changed.notifyAll())))
  await Promise.all(tasks)
  assert.deepEqual(seen, Array(8).fill(true))
})

test('any number of waits on an atomic share one abort listener', LIMIT, async () => {
  const [word, controller] = [new AtomicU32(), new AbortController()]
  const waits = Array.from({ length: 50 }, () => word.waitAsync(0, { signal: controller.signal }))
  assert.equal(getEventListeners(controller.signal, 'abort').length, 1)
  word.notifyAll()
  await Promise.all(waits)
  assert.equal(getEventListeners(controller.signal, 'abort').length, 0)
})

test('{ ref: false } lets the process exit, unless another wait holds it', () => {
  assert.equal(runFixture(new URL('fixtures/unref.js', import.meta.url)), 'ERR_TIMEOUT')
})

test('ref must be a boolean, and is for async forms', async () => {
  await assert.rejects(new Mutex().lockAsync({ ref: 0 }), { code: 'ERR_INVALID_TYPE' })
  assert.throws(() => new Mutex().lock({ ref: false }), { code: 'ERR_INVALID_TYPE' })
})
