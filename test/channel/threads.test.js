import assert from 'node:assert/strict'
import { test } from 'node:test'
import { setTimeout as delay } from 'node:timers/promises'
import * as library from 'portable-atomics'
import { runFixture } from '../support/fixture.js'
import { heapFor, releaseAll } from '../support/ownership.js'
import { race, spawn, TEAMS, until } from '../support/threads.js'
import { drain, FILLED, FREED, upTo, wordsOf } from './support.js'

const { Arc, array, AtomicU32, channel, struct, u32 } = library
const LIMIT = { timeout: 90_000 }

/** Three threads send and three receive, each in every form by turns. Returns what each receiver got. */
async function traffic({ sender, receiver, count }, _, index) {
  const sending = index % 2 === 0
  ;(sending ? receiver : sender).release()
  const patiently = async (attempt) => {
    for (;;) {
      try {
        return await attempt()
      } catch (error) {
        if (error.name !== 'TimeoutError') throw error
      }
    }
  }
  if (sending) {
    const pending = []
    for (let n = 0; n < count; n++) {
      const message = { from: index / 2, n, check: ~n >>> 0 }
      const form = n % 7
      if (form < 2) pending.push(sender.sendAsync(message))
      else if (form === 2) sender.send(message)
      else if (form === 3) await patiently(() => sender.send(message, { timeout: 0.05 }))
      else if (form === 4) await patiently(() => sender.sendAsync(message, { signal: AbortSignal.timeout(1) }))
      else if (!sender.trySend(message)) sender.send(message)
    }
    await Promise.all(pending)
    sender.release()
    return []
  }
  const forms = [
    () => receiver.recv(),
    () => receiver.recvAsync(),
    () => receiver.tryRecv() ?? receiver.recv({ timeout: 0.05 }),
    () => receiver.recvAsync({ timeout: 1 }),
    () => receiver[Symbol.iterator]().next().value,
    async () => (await receiver[Symbol.asyncIterator]().next()).value,
  ]
  const received = []
  for (let message; (message = await patiently(forms[received.length % forms.length]));) received.push(message)
  return received
}

function assertOnceAndInOrder(results, count) {
  const from = (messages, sender) => messages.filter(({ from }) => from === sender).map(({ n }) => n)
  const sorted = (numbers) => numbers.toSorted((a, b) => a - b)
  assert.ok(results.flat().every(({ n, check }) => check === ~n >>> 0))
  for (const sender of upTo(3)) {
    for (const messages of results) assert.deepEqual(from(messages, sender), sorted(from(messages, sender)))
    assert.deepEqual(sorted(from(results.flat(), sender)), upTo(count))
  }
}

for (const [team, capacity, count, hide] of [
  ['wasm', 1, 2000],
  ['atomics', 3, 2000],
  ['mixed', 7, 3000],
  ['mixed', 64, 5000],
  ['no-atomics', 33, 200],
  ['wasm', 5, 200, ['Atomics.waitAsync']],
]) {
  const name = `${team}${hide ? ' without waitAsync' : ''}, capacity ${capacity}`
  test(`each message arrives once and in its sender's order, across wrap-around: ${name}`, LIMIT, async () => {
    const [sender, receiver] = channel(struct({ from: u32, n: u32, check: u32 }), capacity)
    const { firstSlot, presetBefore } = wordsOf(sender)
    presetBefore(capacity > 5 ? 2 ** 31 : 2 ** 32, Math.ceil(count / (capacity + 8)))
    const before = firstSlot()
    const results = race(6, traffic, { sender, receiver, count }, { backends: TEAMS[team], hide })
    releaseAll(sender, receiver)
    assertOnceAndInOrder(await results, count)
    assert.notEqual(Math.sign(firstSlot()), Math.sign(before))
  })
}

test('a send that races with closing is either received or refused, and no Arc leaks', LIMIT, async (t) => {
  const heap = heapFor(t, library)
  const channels = upTo(300).map((round) => channel(Arc.of(u32), 1 + (round % 9), { heap }))
  const body = ({ channels, heap }, { Arc, u32 }, index) =>
    channels.map(([sender, receiver], round) => {
      let count = 0
      if (index < 2) {
        receiver.release()
        const arc = new Arc(u32, round, { heap })
        try {
          for (; ; count++) sender.send(arc)
        } catch (error) {
          if (error.code !== 'ERR_CHANNEL_CLOSED') throw error
        }
        arc.release()
        return count
      }
      for (const arc of receiver) {
        arc.release()
        if (++count !== 20) continue
        // Odd rounds end with messages unread.
        if (round % 2) break
        receiver.close()
      }
      receiver.release()
      return count
    })
  const results = race(4, body, { channels, heap }, { backends: TEAMS.mixed })
  releaseAll(...channels.flat())
  const [a, b, c, d] = await results
  for (let round = 0; round < channels.length; round += 2) assert.equal(a[round] + b[round], c[round] + d[round])
})

test('close() wakes the blocked and the async waiters of other threads', LIMIT, async () => {
  const [[stuffed], [, empty], started] = [channel(u32, 1), channel(u32, 1), new AtomicU32()]
  stuffed.send(0)
  const body = async ({ stuffed, empty, started }, _, index) => {
    started.add(1)
    try {
      return await [() => stuffed.send(1), () => stuffed.sendAsync(1), () => empty.recv(), () => empty.recvAsync()][
        index
      ]()
    } catch ({ code }) {
      return code
    }
  }
  const results = race(4, body, { stuffed, empty, started })
  const [senders, receivers] = [wordsOf(stuffed), wordsOf(empty)]
  await until(() => started.load() === 4 && senders.asleep(FREED) && receivers.asleep(FILLED))
  await delay(20)
  stuffed.close()
  empty.close()
  assert.deepEqual(await results, ['ERR_CHANNEL_CLOSED', 'ERR_CHANNEL_CLOSED', undefined, undefined])
})

test("an async waiter whose thread is blocked does not swallow another thread's wake-up", LIMIT, async () => {
  const [[sender, receiver], [replier, replies]] = [channel(u32, 1), channel(u32, 1)]
  const first = receiver.recvAsync()
  const { result } = spawn(({ receiver, replier }) => (replier.send(0), replier.send(receiver.recv())), {
    receiver,
    replier,
  })
  await replies.recvAsync()
  await delay(20)
  sender.send(7)
  assert.equal(replies.recv({ timeout: 60_000 }), 7)
  sender.send(8)
  assert.deepEqual([await first, await result], [8, undefined])
})

test('a thread that may not block is refused every time, and has the other forms', LIMIT, async () => {
  const body = async ([sender, receiver]) => {
    Atomics.wait = () => {
      throw new TypeError('Atomics.wait cannot be called in this context')
    }
    sender.trySend(1)
    const errors = [() => sender.send(9), () => receiver.recv({ timeout: 0 }), () => [...receiver]].map((call) => {
      try {
        return call()
      } catch ({ code, message }) {
        return [code, /\w+Async/.exec(message)[0]]
      }
    })
    const sends = [2, 3, 4].map((n) => sender.sendAsync(n))
    const received = [receiver.tryRecv(), ...(await Promise.all(sends.map(() => receiver.recvAsync())))]
    return { errors, received }
  }
  assert.deepEqual(await spawn(body, channel(u32, 2)).result, {
    errors: ['sendAsync', 'recvAsync', 'recvAsync'].map((name) => ['ERR_CANNOT_BLOCK', name]),
    received: [1, 2, 3, 4],
  })
})

/** Stops a thread for real between taking a slot and stamping it, where it writes or reads the message. */
function stall({ ends: [sender, receiver], stage, side }) {
  const pause = () => {
    stage.store(1)
    while (stage.load() === 1) stage.wait(1)
  }
  const name = side === 'send' ? 'setUint32' : 'getUint32'
  const original = DataView.prototype[name]
  DataView.prototype[name] = function (...args) {
    if (this.buffer instanceof SharedArrayBuffer) pause()
    return original.apply(this, args)
  }
  try {
    return side === 'send' ? sender.send(99) : receiver.recv()
  } catch ({ code }) {
    return code
  }
}

async function stalled(ends, side) {
  const stage = new AtomicU32()
  const thread = spawn(stall, { ends, stage, side })
  await until(() => stage.load() === 1)
  return { ...thread, resume: () => (stage.store(2), stage.notifyAll(), thread.result) }
}

test('a worker killed in mid-send holds up nobody, and loses only its own', LIMIT, async () => {
  const [sender, receiver] = channel(u32, 4)
  sender.send(1)
  const { worker } = await stalled([sender, receiver], 'send')
  await worker.terminate()
  sender.send(2)
  assert.deepEqual(drain(receiver), [1, 2])
})

test('a sender that was only slow when the receivers passed over its slot is told so', LIMIT, async () => {
  const [sender, receiver] = channel(u32, 4)
  const { resume } = await stalled([sender, receiver], 'send')
  sender.close()
  assert.deepEqual([...receiver], [])
  assert.deepEqual([await resume(), receiver.tryRecv()], ['ERR_CHANNEL_CLOSED', undefined])
})

test('a worker killed in mid-receive loses its message, and takes no room from the others', LIMIT, async () => {
  const [sender, receiver] = channel(u32, 2)
  sender.send(1)
  await (await stalled([sender, receiver], 'recv')).worker.terminate()
  for (const n of upTo(30)) {
    assert.deepEqual(
      [[n, n, n].map((one) => sender.trySend(one)), drain(receiver)],
      [
        [true, true, false],
        [n, n],
      ],
    )
  }
})

test('a worker killed at any moment leaves no torn message, and close() ends the stream', LIMIT, async () => {
  for (let round = 0; round < 4; round++) {
    const [sender, receiver] = channel(array(u32, 64), 4096)
    const { worker } = spawn((sender) => {
      for (let n = 0; ; n++) sender.send(new Uint32Array(64).fill(n))
    }, sender)
    await until(() => receiver.length > 0)
    await worker.terminate()
    sender.release()
    assert.equal(receiver.closed, false)
    receiver.close()
    const taken = receiver.length
    const messages = [...receiver]
    assert.ok(messages.length >= taken - 1)
    assert.ok(messages.every((message, n) => message.every((word) => word === n)))
  }
})

for (const args of [[], ['polling']]) {
  test(`waits are idle, and an async one keeps the process alive until it ends ${args}`.trim(), () => {
    const { received, cpuShare } = runFixture(new URL('fixtures/idle.js', import.meta.url), { args })
    assert.equal(received, 7)
    assert.ok(cpuShare < 0.3, `${cpuShare} of a core`)
  })
}
