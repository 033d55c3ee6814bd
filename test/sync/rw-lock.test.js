import assert from 'node:assert/strict'
import { test } from 'node:test'
import { refuses } from '../support/errors.js'
import { releaseAll } from '../support/ownership.js'
import { ABORTED, onEveryBackend, pending, TIMED_OUT, wordsOf } from './waiting.js'

await onEveryBackend(({ array, RwLock, struct, u32 }) => {
  test('many read or one writes, in every form', async () => {
    const lock = new RwLock(u32, 1)
    const readers = [lock.read(), lock.tryRead(), await lock.readAsync()]
    assert.equal(lock.tryWrite(), undefined)
    const writing = lock.writeAsync()
    for (const reader of readers) {
      await pending(writing)
      assert.equal(reader.value, 1)
      reader.release()
    }
    const writer = await writing
    assert.deepEqual([lock.tryRead(), lock.tryWrite()], [undefined, undefined])
    writer.value = 2
    writer.release()
    lock.withWrite((guard) => guard.value++)
    assert.equal(
      lock.withRead((guard) => guard.value),
      3,
    )
  })

  test('a read guard does not write', () => {
    refuses(() => (new RwLock(u32).read().value = 1), 'ERR_READ_ONLY', /write\(\)/)
    refuses(() => (new RwLock(struct({ id: u32 })).read().value.id = 1), 'ERR_READ_ONLY')
  })

  test('a waiting writer stops new readers, and they go before the next writer', async () => {
    const lock = new RwLock()
    const order = []
    const reader = lock.read()
    const tasks = ['Write', 'Write', 'Read', 'Read'].map((side) => lock[`with${side}Async`](() => order.push(side)))
    assert.equal(lock.tryRead(), undefined)
    await pending(...tasks)
    reader.release()
    await Promise.all(tasks)
    assert.deepEqual(order, ['Write', 'Read', 'Read', 'Write'])
  })

  for (const [busy, other] of [
    ['Read', 'Write'],
    ['Write', 'Read'],
  ]) {
    test(`a task that never yields between ${busy} guards lets ${other} guards in`, async () => {
      const lock = new RwLock()
      const first = lock.write()
      let served = false
      const waiting = lock[`with${other}Async`](() => (served = true))
      await pending(waiting)
      first.release()
      for (let round = 0; round < 100 && !served; round++) await lock[`with${busy}Async`](() => {})
      assert.ok(served)
    })
  }

  test('a blocking call that would wait for its own thread throws, through any handle', () => {
    const locks = array(RwLock.of(u32), 2).create()
    const writer = locks.get(0).write()
    refuses(() => locks.get(0).read({ timeout: 50 }), 'ERR_DEADLOCK', /readAsync/)
    refuses(() => locks.get(0).write({ timeout: 50 }), 'ERR_DEADLOCK', /writeAsync/)
    writer.release()
    const readers = [0, 1, 0].map((index) => locks.get(index).read())
    for (const index of [0, 2]) {
      refuses(() => locks.get(0).write({ timeout: 50 }), 'ERR_DEADLOCK')
      readers[index].release()
    }
    locks.get(0).write().release()
    refuses(() => locks.get(1).write({ timeout: 50 }), 'ERR_DEADLOCK')
  })

  test('a nested blocking read passes a waiting writer, through any handle', async () => {
    const locks = array(RwLock.of(), 1).create()
    const outer = locks.get(0).read()
    const writing = locks.get(0).writeAsync()
    try {
      locks.get(0).read({ timeout: 50 }).release()
    } finally {
      outer.release()
    }
    releaseAll(await writing)
  })

  test('a writer that gives up lets in the readers that it held back', async () => {
    const lock = new RwLock()
    const reader = lock.read()
    const controller = new AbortController()
    const writing = lock.writeAsync({ signal: controller.signal })
    const reading = lock.readAsync()
    await pending(writing, reading)
    controller.abort()
    await assert.rejects(writing, ABORTED)
    releaseAll(await reading, reader, lock.tryRead())
    assert.ok(lock.tryWrite())
  })

  test('a reader that is aborted just as it is let in gives its place back', async () => {
    const lock = new RwLock()
    const writer = lock.write()
    const controller = new AbortController()
    const reading = lock.readAsync({ signal: controller.signal })
    writer.release()
    controller.abort()
    await assert.rejects(reading, ABORTED)
    assert.ok(lock.write())
  })

  test('the count of readers stops at 32,767, waiting ones included', async () => {
    const lock = new RwLock()
    const words = wordsOf(lock, 5)
    words[3] = 32_766
    const last = lock.read()
    assert.equal(lock.tryRead(), undefined)
    refuses(() => lock.read(), 'ERR_COUNT_OVERFLOW')
    assert.equal(words[3], 32_767)
    last.release()
    const waits = [lock.writeAsync({ timeout: 5 }), lock.readAsync()]
    await assert.rejects(lock.readAsync(), { name: 'RangeError', code: 'ERR_COUNT_OVERFLOW' })
    await assert.rejects(waits[0], TIMED_OUT)
    releaseAll(await waits[1])
    assert.equal(words[3], 32_766)
  })
})
