import assert from 'node:assert/strict'
import { test } from 'node:test'
import { refuses } from '../support/errors.js'
import { ABORTED, onEveryBackend, pending, RELEASED, TIMED_OUT, wordsOf } from './waiting.js'

await onEveryBackend(({ Condvar, Mutex, RwLock, struct, u32 }) => {
  function setUp() {
    const [mutex, changed] = [new Mutex(u32), new Condvar()]
    const wait = (options) => {
      const guard = mutex.lock()
      return changed.waitAsync(guard, options).finally(() => guard.release())
    }
    return { mutex, changed, wait }
  }

  for (const start of [0, 2 ** 31 - 2, 2 ** 32 - 2]) {
    test(`notifyOne wakes the longest waiter and notifyAll the rest, from ticket ${start}`, async () => {
      const { changed, wait } = setUp()
      wordsOf(changed, 2).fill(start)
      changed.notifyOne()
      changed.notifyAll()
      const waits = Array.from({ length: 5 }, () => wait())
      while (waits.length > 2) {
        await pending(...waits)
        changed.notifyOne()
        await waits.shift()
      }
      changed.notifyAll()
      await Promise.all(waits)
    })
  }

  test('the guard and its views throw during the wait, and work after it', async () => {
    const [mutex, changed] = [new Mutex(struct({ jobs: u32 })), new Condvar()]
    const guard = mutex.lock()
    const view = guard.value
    const waiting = changed.waitAsync(guard)
    refuses(() => view.jobs, 'ERR_RELEASED')
    refuses(() => guard.value, 'ERR_RELEASED')
    const other = mutex.lock()
    changed.notifyOne()
    await pending(waiting)
    other.value.jobs = 3
    other.release()
    await waiting
    assert.deepEqual([view.jobs++, guard.value.jobs, mutex.tryLock()], [3, 4, undefined])
  })

  test('waitWhile tests the data after every wake-up', async () => {
    const { mutex, changed } = setUp()
    const guard = mutex.lock()
    changed.waitWhile(guard, (value) => value !== 0)
    const waiting = changed.waitWhileAsync(guard, (value) => value < 2)
    for (let step = 0; step < 2; step++) {
      await pending(waiting)
      mutex.withLock((other) => other.value++)
      changed.notifyAll()
    }
    await waiting
    assert.equal(guard.value, 2)
  })

  test('a wait that gives up rejects only once it has the lock again', async () => {
    const { mutex, changed } = setUp()
    const guard = mutex.lock()
    assert.throws(() => changed.wait(guard, { timeout: 1 }), TIMED_OUT)
    assert.throws(() => changed.waitWhile(guard, () => true, { timeout: 1 }), TIMED_OUT)
    for (const reason of [TIMED_OUT, ABORTED]) {
      const controller = new AbortController()
      const waiting = changed.waitAsync(guard, reason === ABORTED ? { signal: controller.signal } : { timeout: 1 })
      const other = mutex.lock()
      controller.abort()
      await pending(waiting)
      other.release()
      await assert.rejects(waiting, reason)
      assert.deepEqual([guard.value, mutex.tryLock()], [0, undefined])
    }
  })

  test('a waiter that gave up behind another swallows no notification', async () => {
    const { changed, wait } = setUp()
    const [first, quitter, last] = [wait(), wait({ timeout: 1 }), wait()]
    await assert.rejects(quitter, TIMED_OUT)
    changed.notifyOne()
    changed.notifyOne()
    await Promise.all([first, last])
  })

  test('waiters that gave up earlier do not make notifyOne wake more than one', async () => {
    const { changed, wait } = setUp()
    const ahead = wait()
    await assert.rejects(wait({ timeout: 0 }), TIMED_OUT)
    changed.notifyAll()
    await ahead
    await assert.rejects(wait({ timeout: 0 }), TIMED_OUT)
    const [first, second] = [wait(), wait()]
    changed.notifyOne()
    await first
    await pending(second)
    changed.notifyOne()
    await second
  })

  test('a waiter that is notified and then aborted counts as woken', async () => {
    const { changed, wait } = setUp()
    const controller = new AbortController()
    const waiting = wait({ signal: controller.signal })
    changed.notifyOne()
    controller.abort()
    await assert.doesNotReject(waiting)
  })

  test('releasing the guard ends its wait, which swallows no notification', async () => {
    const { mutex, changed, wait } = setUp()
    const guard = mutex.lock()
    const orphan = changed.waitAsync(guard, { timeout: 5_000 })
    const other = wait({ timeout: 5_000 })
    guard.release()
    changed.notifyOne()
    await Promise.all([assert.rejects(orphan, RELEASED), other])
    assert.ok(mutex.tryLock())
  })

  test('a waiter whose guard is released after its notification passes that on', async () => {
    for (const relocking of [false, true]) {
      const { mutex, changed, wait } = setUp()
      const guard = mutex.lock()
      const [orphan, other] = [changed.waitAsync(guard), wait()]
      const holder = mutex.lock()
      changed.notifyOne()
      if (relocking) await pending(orphan, other)
      guard.release()
      await assert.rejects(orphan, RELEASED)
      holder.release()
      await other
    }
  })

  test('a condition may abort its own wait', async () => {
    for (const fatal of [0, 1]) {
      const { mutex, changed } = setUp()
      const [guard, controller] = [mutex.lock(), new AbortController()]
      let calls = 0
      const condition = () => calls++ !== fatal || !controller.abort()
      const waiting = changed.waitWhileAsync(guard, condition, { signal: controller.signal })
      changed.notifyOne()
      await assert.rejects(waiting, ABORTED)
      assert.deepEqual([calls, guard.value], [fatal + 1, 0])
    }
  })

  test('it may lie in the data of its own mutex', async () => {
    const mutex = new Mutex(struct({ jobs: u32, changed: Condvar }))
    const guard = mutex.lock()
    const waiting = guard.value.changed.waitWhileAsync(guard, ({ jobs }) => jobs === 0)
    await pending(waiting)
    mutex.withLock(({ value }) => [value.jobs++, value.changed.notifyOne()])
    await waiting
    const orphan = guard.value.changed.waitAsync(guard)
    guard.release()
    await assert.rejects(orphan, RELEASED)
    assert.equal(mutex.tryLock().value.jobs, 1)
  })

  test('it takes only the live guard of a Mutex', async () => {
    const { mutex, changed } = setUp()
    for (const wrong of [undefined, mutex, new RwLock().write()]) refuses(() => changed.wait(wrong), 'ERR_INVALID_TYPE')
    const guard = mutex.lock()
    for (const wrong of [true, async () => false])
      refuses(() => changed.waitWhile(guard, wrong, { timeout: 1 }), 'ERR_INVALID_TYPE')
    await assert.rejects(
      changed.waitWhileAsync(guard, () => assert.fail('condition')),
      /condition/,
    )
    assert.equal(guard.value, 0)
    guard.release()
    await assert.rejects(changed.waitAsync(guard), RELEASED)
  })
})
