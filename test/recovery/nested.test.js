import assert from 'node:assert/strict'
import { hasSubscribers } from 'node:diagnostics_channel'
import { once } from 'node:events'
import { test } from 'node:test'
import { Worker } from 'node:worker_threads'
import { Mutex, share, watchWorker, watchWorkers } from 'portable-atomics'
import { scenarios } from '../engines/guest/nested.js'
import { runFixture } from '../support/fixture.js'

const LIMIT = { timeout: 120_000 }

for (const [title, scenario] of Object.entries(scenarios)) test(title, LIMIT, scenario)

test('each level may have its own copy of the package, or two', LIMIT, async (t) => {
  const copy = await import(`${import.meta.resolve('portable-atomics')}?main`)
  const [first, second] = [new Mutex(), new copy.Mutex()]
  t.after(watchWorkers(first))
  t.after(copy.watchWorkers(second))
  const workerData = { middle: true, parcel: share([first, second]) }
  const worker = new Worker(new URL('fixtures/copies.js', import.meta.url), { workerData })
  await once(worker, 'message')
  await worker.terminate()
  assert.deepEqual([first.tryLock().poisoned, second.tryLock().poisoned], [true, true])
})

test('thousands of nested workers leave no memory or listener behind', LIMIT, () => {
  const [, early, , late] = runFixture(new URL('fixtures/churn.js', import.meta.url), { flags: ['--expose-gc'] })
  for (const thread of ['main', 'middle']) {
    const growth = late[thread].bytes - early[thread].bytes
    assert.ok(growth < 500_000, `The ${thread} thread grew by ${growth} bytes.`)
    assert.equal(late[thread].listeners, early[thread].listeners)
  }
})

test('to stop watching removes every listener', LIMIT, async () => {
  const mutex = new Mutex()
  const before = process.listenerCount('worker')
  const stopAll = watchWorkers(mutex)
  const worker = new Worker('', { eval: true })
  const stop = watchWorker(worker, mutex)
  stopAll()
  assert.equal(worker.listenerCount('exit'), 1)
  stop()
  assert.deepEqual([worker.listenerCount('exit'), process.listenerCount('worker')], [0, before])
  assert.equal(hasSubscribers('worker_threads'), false)
  await once(worker, 'exit')
})

test('a worker whose listeners were all removed can be watched again', LIMIT, async () => {
  const mutex = new Mutex()
  const workerData = { middle: false, parcel: share([mutex]) }
  const worker = new Worker(new URL('fixtures/copies.js', import.meta.url), { workerData })
  watchWorker(worker, mutex)
  await once(worker, 'message')
  worker.removeAllListeners('exit')
  watchWorker(worker, mutex)
  await worker.terminate()
  assert.equal(mutex.tryLock().poisoned, true)
})
