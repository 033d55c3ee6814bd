// The primitives that are a count: Semaphore, Barrier and WaitGroup.

import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { refuses } from '../support/errors.js'
import { LIMIT } from '../support/ownership.js'
import { ABORTED, onEveryBackend, pending, TIMED_OUT, wordsOf } from './waiting.js'

await onEveryBackend(({ Barrier, Semaphore, struct, WaitGroup }) => {
  describe('Semaphore', () => {
    test('permits go back once, or never if forgotten', async () => {
      const semaphore = new Semaphore(6)
      const [one, two, three] = [semaphore.acquire(), semaphore.tryAcquire(2), await semaphore.acquireAsync(3)]
      assert.deepEqual([three.count, semaphore.available, semaphore.tryAcquire()], [3, 0, undefined])
      one.forget()
      for (const permit of [one, two, two]) permit.release()
      three[Symbol.dispose]()
      assert.equal(
        semaphore.withPermit(() => semaphore.available),
        4,
      )
      await assert.rejects(
        semaphore.withPermitAsync(() => assert.fail('inside')),
        /inside/,
      )
      assert.equal(semaphore.available, 5)
    })

    test('a large request takes nothing early, is not passed by later tasks, and frees them when aborted', async () => {
      const semaphore = new Semaphore(1)
      const controller = new AbortController()
      const [large, small] = [semaphore.acquireAsync(2, { signal: controller.signal }), semaphore.acquireAsync()]
      await pending(large, small)
      assert.equal(semaphore.available, 1)
      controller.abort()
      await assert.rejects(large, ABORTED)
      assert.equal((await small).count, 1)
    })

    test('the count does not wrap', () => {
      const semaphore = new Semaphore(LIMIT - 1)
      refuses(() => semaphore.release(2), 'ERR_COUNT_OVERFLOW')
      assert.equal(semaphore.tryAcquire(LIMIT), undefined)
      semaphore.release()
      refuses(() => semaphore.release(LIMIT), 'ERR_COUNT_OVERFLOW')
      const all = semaphore.acquire(LIMIT)
      assert.throws(() => semaphore.acquire({ timeout: 0 }), TIMED_OUT)
      all.release()
      assert.equal(semaphore.available, LIMIT)
    })
  })

  describe('Barrier', () => {
    for (const round of [0, LIMIT]) {
      test(`it opens for all, names the last, and works again, from round ${round}`, async () => {
        const barrier = new Barrier(3)
        wordsOf(barrier, 2)[1] = round
        const first = [barrier.waitAsync(), barrier.waitAsync()]
        await pending(...first)
        assert.equal(barrier.wait(), true)
        const second = [barrier.waitAsync(), barrier.waitAsync()]
        assert.deepEqual(await Promise.all(first), [false, false])
        await pending(...second)
        assert.deepEqual(await Promise.all([...second, barrier.waitAsync()]), [false, false, true])
      })
    }

    test('an arrival that gave up does not count, unless the round has ended', async () => {
      const barrier = new Barrier(2)
      assert.throws(() => barrier.wait({ timeout: 1 }), TIMED_OUT)
      await assert.rejects(barrier.waitAsync({ timeout: 1 }), TIMED_OUT)
      const controller = new AbortController()
      const waiting = barrier.waitAsync({ signal: controller.signal })
      assert.equal(barrier.wait(), true)
      controller.abort()
      assert.equal(await waiting, false)
      assert.throws(() => barrier.wait({ timeout: 0 }), TIMED_OUT)
    })

    test('it needs at least one party', () => {
      assert.equal(new Barrier(1).wait(), true)
      refuses(() => new Barrier(0), 'ERR_OUT_OF_RANGE')
      refuses(() => new Barrier(), 'ERR_INVALID_TYPE')
      refuses(() => struct({ step: Barrier }).create().step.wait(), 'ERR_OUT_OF_RANGE', /no parties/)
    })
  })

  describe('WaitGroup', () => {
    for (const round of [0, LIMIT]) {
      test(`a waiter sees a zero that lasted only a moment, from round ${round}`, async () => {
        const group = new WaitGroup()
        group.wait()
        wordsOf(group, 2)[1] = round
        group.add(2)
        const waiting = group.waitAsync()
        group.done()
        await pending(waiting)
        group.done()
        group.add()
        await waiting
        assert.equal(group.count, 1)
      })
    }

    test('the count does not wrap', () => {
      const group = new WaitGroup(LIMIT)
      refuses(() => group.add(), 'ERR_COUNT_OVERFLOW')
      group.add(-LIMIT)
      refuses(() => group.done(), 'ERR_COUNT_UNDERFLOW')
      assert.equal(group.count, 0)
    })
  })

  test('a count that is no fitting integer is refused', async () => {
    const [semaphore, group] = [new Semaphore(5), new WaitGroup(5)]
    const uses = [
      ...[Semaphore, Barrier, WaitGroup].flatMap((Class) => [(n) => new Class(n), (n) => Class.fromJSON(n)]),
      ...['acquire', 'tryAcquire', 'acquireAsync', 'release'].map((method) => (n) => semaphore[method](n)),
      (n) => group.add(n),
    ]
    for (const use of uses) {
      for (const n of [0.5, NaN, 2 ** 32, -(2 ** 32)])
        await assert.rejects(async () => use(n), { code: 'ERR_OUT_OF_RANGE' })
      for (const n of ['1', 1n, null]) await assert.rejects(async () => use(n), { code: 'ERR_INVALID_TYPE' })
    }
    await assert.rejects(semaphore.withPermitAsync(assert.fail, 2), { code: 'ERR_INVALID_TYPE' })
    assert.deepEqual([semaphore.available, group.count], [5, 5])
  })
})
