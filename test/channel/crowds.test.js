// Many threads that wait on one channel, and a selector whose sources come from unrelated threads.

import assert from 'node:assert/strict'
import { once } from 'node:events'
import { test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { Worker } from 'node:worker_threads'
import { AtomicU32, CancelToken, channel, revive, select, u32 } from 'portable-atomics'
import { spawn, until } from '../support/threads.js'

const LIMIT = { timeout: 120_000 }
const [THREADS, MESSAGES] = [20, 40]

const FORMS = {
  recv: ({ jobs }) => jobs.recv(),
  recvAsync: ({ jobs }) => jobs.recvAsync(),
  select: ({ jobs, stop }, { select }) => select({ jobs, stop }).message,
  selectAsync: async ({ jobs, stop }, { selectAsync }) => (await selectAsync({ jobs, stop })).message,
}

for (const [form, receive] of Object.entries(FORMS)) {
  test(`a message wakes only some of a crowd in ${form}, and closing wakes all`, LIMIT, async (t) => {
    const [[sender, jobs], stop, started, received] = [
      channel(u32, 64),
      new CancelToken(),
      new AtomicU32(),
      new AtomicU32(),
    ]
    async function work({ source, ...things }, library) {
      const next = eval(source)
      things.started.add(1)
      while ((await next(things, library)) !== undefined) things.received.add(1)
    }
    const workers = Array.from({ length: THREADS }, () =>
      spawn(work, { source: String(receive), jobs, stop, started, received }),
    )
    await until(() => started.load() === THREADS)
    await sleep(200)
    const { mock } = t.mock.method(Atomics, 'notify')
    for (let sent = 1; sent <= MESSAGES; sent++) {
      sender.send(0)
      await until(() => received.load() === sent)
      await sleep(10)
    }
    const woken = mock.calls.reduce((sum, { result }) => sum + result, 0)
    assert.ok(woken <= 10 * MESSAGES, `${woken / MESSAGES} for each message`)
    for (let burst = 0; burst < 500; burst++) await sender.sendAsync(0)
    sender.close()
    await Promise.all(workers.map(({ result }) => result))
    assert.equal(received.load(), MESSAGES + 500)
  })
}

test('a blocking select sleeps on channels that two other threads have made', LIMIT, async (t) => {
  const maker = `import('portable-atomics').then(({ channel, share, u32 }) => {
    const { parentPort } = require('node:worker_threads')
    const [sender, receiver] = channel(u32, 1)
    parentPort.postMessage(share(receiver))
    parentPort.once('message', (delay) => delay && setTimeout(() => sender.send(7), delay))
  })`
  const makers = [0, 1].map(() => new Worker(maker, { eval: true }))
  const [a, b] = (await Promise.all(makers.map((worker) => once(worker, 'message')))).map(([parcel]) => revive(parcel))
  const { mock } = t.mock.method(Atomics, 'wait')
  makers.forEach((worker, index) => worker.postMessage(200 * index))
  assert.deepEqual(select({ a, b }, { timeout: 60_000 }), { key: 'b', message: 7 })
  const sleeps = mock.calls.map((call) => call.arguments[3]).filter((timeout) => timeout > 0)
  assert.deepEqual([...new Set(sleeps)], [250])
})
