import assert from 'node:assert/strict'
import { test } from 'node:test'
import { setImmediate as turn } from 'node:timers/promises'
import { inspect } from 'node:util'
import { refuses } from '../support/errors.js'
import { onEveryBackend, pending, TIMED_OUT } from './waiting.js'

await onEveryBackend(({ array, Mutex, RwLock, Semaphore, struct, u32 }) => {
  test('the blocking, try and async forms exclude each other', async () => {
    const mutex = new Mutex(u32, 1)
    const first = mutex.lock()
    assert.equal(mutex.tryLock(), undefined)
    const waiting = mutex.lockAsync()
    await pending(waiting)
    first.value++
    first.release()
    const second = await waiting
    assert.deepEqual([second.value, second.poisoned, mutex.tryLock()], [2, false, undefined])
    second.release()
    assert.equal(mutex.tryLock().value, 2)
  })

  test('a blocking lock by the holder throws, through any handle and however the lock was taken', async () => {
    const mutex = new Mutex()
    const other = Mutex.of().view(mutex.memory, mutex.byteOffset)
    for (const method of ['lock', 'tryLock', 'lockAsync']) {
      const guard = await mutex[method]()
      refuses(() => mutex.lock(), 'ERR_DEADLOCK', /lockAsync/)
      refuses(() => other.withLock(assert.fail, { timeout: 1 }), 'ERR_DEADLOCK')
      guard.release()
    }
  })

  test('tasks hold it across an await, in the order in which they asked', async () => {
    const mutex = new Mutex(u32)
    const task = async (guard) => {
      const seen = guard.value
      await turn()
      return (guard.value = seen + 1)
    }
    assert.deepEqual(await Promise.all([1, 2, 3, 4].map(() => mutex.withLockAsync(task))), [1, 2, 3, 4])
  })

  test('a task that releases and asks again goes behind', async () => {
    const mutex = new Mutex()
    const guard = mutex.lock()
    const order = []
    const waiting = mutex.withLockAsync(() => order.push('waiting'))
    guard.release()
    await Promise.all([mutex.withLockAsync(() => order.push('again')), waiting])
    assert.deepEqual(order, ['waiting', 'again'])
  })

  test('a callback that throws releases it, without poison', async () => {
    const mutex = new Mutex()
    assert.throws(() => mutex.withLock(() => assert.fail('sync')), /sync/)
    await assert.rejects(
      mutex.withLockAsync(async () => assert.fail('async')),
      /async/,
    )
    refuses(() => mutex.withLock(5), 'ERR_INVALID_TYPE')
    await assert.rejects(mutex.withLockAsync(), { code: 'ERR_INVALID_TYPE' })
    assert.equal(mutex.tryLock().poisoned, false)
  })

  test('a blocking form refuses an async callback, which would outlast the lock, before it runs', () => {
    for (const [target, method] of [
      [new Mutex(), 'withLock'],
      [new RwLock(), 'withRead'],
      [new RwLock(), 'withWrite'],
      [new Semaphore(1), 'withPermit'],
    ]) {
      let ran = false
      refuses(() => target[method](async () => (ran = true)), 'ERR_INVALID_TYPE', new RegExp(`Use ${method}Async`))
      assert.equal(ran, false)
    }
  })

  test('a released guard and its views throw, and a second release frees nobody else', async () => {
    const mutex = new Mutex(struct({ list: array(u32, 2) }))
    const guard = mutex.lock()
    const { list } = guard.value
    guard[Symbol.dispose]()
    mutex.lock()
    guard.release()
    for (const use of [() => guard.value, () => guard.poisoned, () => guard.clearPoison(), () => list.set(0, 1)]) {
      refuses(use, 'ERR_RELEASED')
    }
    await assert.rejects(mutex.lockAsync({ timeout: 0 }), TIMED_OUT)
  })

  test('copying or printing it never waits', () => {
    const mutex = new Mutex(u32, 7)
    assert.equal(inspect(mutex), 'Mutex<u32>(7)')
    mutex.lock()
    assert.equal(inspect(mutex), 'Mutex<u32>(<locked>)')
    refuses(() => JSON.stringify(mutex), 'ERR_LOCKED')
  })
})
