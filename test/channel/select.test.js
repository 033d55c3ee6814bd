import assert from 'node:assert/strict'
import { once } from 'node:events'
import { test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { Worker } from 'node:worker_threads'
import { CancelToken, channel, select, selectAsync, share, string, trySelect, u32 } from 'portable-atomics'
import { freshLibrary } from '../support/backends.js'

const LIMIT = { timeout: 60_000 }

const inWorker = (state, body) =>
  new Worker(
    `import('portable-atomics').then((library) => (${body})(library.revive(require('node:worker_threads').workerData), library))`,
    { eval: true, workerData: share(state) },
  )

test('select takes one message from one source, and none starves', () => {
  const ends = [0, 1, 2].map(() => channel(u32, 300))
  for (const [sender] of ends) while (sender.trySend(1));
  const sources = { a: ends[0][1], b: ends[1][1], c: ends[2][1] }
  for (let round = 0; round < 30; round++) assert.equal(select(sources, { biased: true }).key, 'a')
  for (let round = 0; round < 270; round++) select(sources)
  const left = ends.map(([sender]) => sender.length)
  assert.equal(left[0] + left[1] + left[2], 600)
  assert.ok(
    left.every((length) => length < 250),
    String(left),
  )
})

test('a drained receiver and a cancelled token are ready with undefined', () => {
  const [sender, jobs] = channel(string, 1)
  const stop = new CancelToken()
  assert.equal(trySelect({ jobs, stop }), undefined)
  stop.cancel()
  assert.deepEqual(trySelect({ jobs, stop }), { key: 'stop', message: undefined })
  sender.send('last')
  sender.release()
  assert.deepEqual([select({ jobs }).message, select({ jobs })], ['last', { key: 'jobs', message: undefined }])
})

test('a select that times out, is aborted or loses its receiver has taken nothing', LIMIT, async () => {
  const [sender, jobs] = channel(u32, 1)
  const clone = jobs.clone()
  const controller = new AbortController()
  assert.throws(() => select({ jobs }, { timeout: 5 }), { code: 'ERR_TIMEOUT' })
  const rejections = [
    assert.rejects(selectAsync({ jobs }, { timeout: 5 }), { code: 'ERR_TIMEOUT' }),
    assert.rejects(selectAsync({ jobs }, { signal: controller.signal }), { name: 'AbortError' }),
    assert.rejects(selectAsync({ stop: new CancelToken(), clone }), { code: 'ERR_RELEASED' }),
  ]
  controller.abort()
  clone.release()
  await Promise.all(rejections)
  sender.send(1)
  await sleep(5)
  assert.equal(jobs.tryRecv(), 1)
})

test('async selects on other sources do not wait for each other', LIMIT, async () => {
  const [first, second] = [new CancelToken(), new CancelToken()]
  const waits = [selectAsync({ first }), selectAsync({ second })]
  await sleep(1)
  second.cancel()
  assert.equal((await waits[1]).key, 'second')
  first.cancel()
  assert.equal((await waits[0]).key, 'first')
})

test('a select wakes for a source that an unrelated thread has made', LIMIT, async () => {
  const other = await freshLibrary()
  const [sender, receiver] = channel(u32, 1)
  const waiting = other.selectAsync({ own: new other.CancelToken(), far: other.revive(share(receiver)) })
  await sleep(10)
  sender.send(7)
  assert.deepEqual(await waiting, { key: 'far', message: 7 })
  const worker = inWorker(sender, (own) => setTimeout(() => own.send(8), 50))
  const sources = { own: new other.CancelToken(), far: other.revive(share(receiver)) }
  assert.deepEqual(other.select(sources, { timeout: 30_000 }), { key: 'far', message: 8 })
  await once(worker, 'exit')
})

test('a worker that selects gets every message of two channels, and stops at the token', LIMIT, async () => {
  const [[numbers, left], [texts, right], [sums, results]] = [channel(u32, 2), channel(string, 2), channel(u32, 1)]
  const stop = new CancelToken()
  const worker = inWorker({ left, right, stop, sums }, ({ sums, ...sources }, { select }) => {
    let sum = 0
    for (let found; (found = select(sources, { biased: true })).key !== 'stop';) sum += Number(found.message)
    sums.send(sum)
  })
  for (let round = 0; round < 5000; round++) await (round % 3 ? numbers.sendAsync(1) : texts.sendAsync('1'))
  while (numbers.length + texts.length > 0) await sleep(1)
  stop.cancel()
  assert.equal(await results.recvAsync(), 5000)
  await once(worker, 'exit')
})

test("a token's signal aborts when another thread cancels, and at once for this one", LIMIT, async () => {
  const [far, near] = [new CancelToken(), new CancelToken()]
  const waits = [once(far.signal, 'abort'), far.waitAsync()]
  inWorker(far, (token) => token.cancel())
  await Promise.all(waits)
  assert.throws(() => far.throwIfCancelled(), { name: 'AbortError' })
  const { signal } = near
  assert.throws(() => near.wait({ timeout: 1 }), { code: 'ERR_TIMEOUT' })
  near.cancel()
  assert.deepEqual([signal.aborted, signal === near.signal], [true, true])
})

test('a token follows an AbortSignal', () => {
  const controller = new AbortController()
  const token = CancelToken.from(controller.signal)
  assert.equal(token.cancelled, false)
  controller.abort()
  assert.deepEqual([token.cancelled, CancelToken.from(controller.signal).cancelled], [true, true])
})

test('a signal keeps no worker alive', LIMIT, async () => {
  const worker = inWorker(new CancelToken(), (token) => token.signal.addEventListener('abort', () => {}))
  assert.deepEqual(await once(worker, 'exit'), [0])
})

test('select names a bad source or option', () => {
  const [sender, jobs] = channel(u32, 1)
  assert.throws(() => trySelect({ jobs, sender }), /CancelToken as sender/)
  assert.throws(() => trySelect({}), /at least one/)
  assert.throws(() => trySelect([jobs]), /an object of Receivers/)
  assert.throws(() => select({ jobs }, { timeuot: 1 }), /no option "timeuot"/)
})

test('many async selects share a token, and each gets its own message', LIMIT, async () => {
  const stop = new CancelToken()
  const ends = Array.from({ length: 200 }, () => channel(u32, 1))
  const pending = ends.map(([, inbox]) => selectAsync({ stop, inbox }))
  await sleep(10)
  ends[100][0].send(7)
  assert.deepEqual(await pending[100], { key: 'inbox', message: 7 })
  stop.cancel()
  assert.equal((await Promise.all(pending)).filter(({ key }) => key === 'stop').length, 199)
})
