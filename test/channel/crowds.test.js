// Many threads that wait on one channel, and a selector whose sources come from unrelated threads.

import assert from 'node:assert/strict'
import { once } from 'node:events'
import { test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { Worker } from 'node:worker_threads'
import { AtomicU32, CancelToken, channel, revive, select, u32 } from 'portable-atomics'
import { times } from '../harness/cost.js'
import { pass, Simulation } from '../harness/simulation.js'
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

/** On a clock that stands still, so that no backstop hides a wake-up that was lost. */
function simulatedCrowd() {
  const simulation = new Simulation()
  const [main, ...others] = times(14, () => simulation.thread().load())
  return { simulation, main, others }
}

test('selects that were woken for a message and take another case pass it on', LIMIT, async () => {
  const { simulation, main, others } = simulatedCrowd()
  const [sender, jobs] = main.channel(main.u32, 8)
  const inboxes = others.map((library) => {
    const [tell, inbox] = main.channel(main.u32, 1)
    void library.selectAsync(pass({ inbox, jobs }, main, library), { biased: true })
    return tell
  })
  await simulation.settle()
  sender.send(1)
  await simulation.settle()
  sender.send(2)
  for (const tell of inboxes.slice(1, 5)) tell.send(0)
  await simulation.settle()
  assert.equal(jobs.length, 0)
})

test('room for a whole crowd of senders lets them all on', LIMIT, async () => {
  const { simulation, main, others } = simulatedCrowd()
  const [sender, receiver] = main.channel(main.string, 64, { bytes: 4096 })
  for (const message of ['a', 'b'.repeat(4000)]) sender.send(message)
  for (const library of others) void pass(sender, main, library).sendAsync('c')
  for (let round = 0; round < 2; round++) {
    await simulation.settle()
    receiver.recv()
  }
  await simulation.settle()
  assert.equal(receiver.length, others.length)
})

test('middling messages stand back for a large one, though they have asked first', LIMIT, async () => {
  const { simulation, main, others } = simulatedCrowd()
  const [sender, receiver] = main.channel(main.string, 64, { bytes: 4096 })
  async function flood(own) {
    for (;;) await own.sendAsync('m'.repeat(500))
  }
  for (const library of others.slice(0, 6)) flood(pass(sender, main, library)).catch(() => {})
  await simulation.settle()
  sender.sendAsync('L'.repeat(3900)).catch(() => {})
  const lengths = []
  for (let round = 0; round < 8; round++) {
    await simulation.settle()
    lengths.push(receiver.length)
    receiver.recv()
  }
  receiver.close()
  assert.deepEqual(lengths, [8, 7, 6, 5, 4, 3, 2, 1])
})

test('threads that have stopped selecting on a channel take none of its wake-ups', LIMIT, async () => {
  const [[sender, jobs], [, idle], moved, stop] = [channel(u32, 4), channel(u32, 1), new AtomicU32(), new CancelToken()]
  const move = new CancelToken()
  function work({ jobs, idle, move, moved, stop }, { select }) {
    moved.add(1)
    while (select({ jobs, move }).key === 'jobs');
    moved.add(1)
    select({ idle, stop })
  }
  const workers = times(12, () => spawn(work, { jobs, idle, move, moved, stop }))
  const { filled } = sender._queue()
  await until(() => moved.load() === 12)
  await until(() => filled.isCrowded || (sender.trySend(0) && false))
  await sleep(100)
  move.cancel()
  await until(() => moved.load() === 24)
  assert.deepEqual(
    filled.isCrowded ? times(4, (index) => filled.words.load(filled.at + 2 + index)) : 'no crowd',
    [0, 0, 0, 0],
  )
  stop.cancel()
  await Promise.all(workers.map(({ result }) => result))
})
