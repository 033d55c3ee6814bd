// A send as a case of select, and what select promises of several cases at once.

import assert from 'node:assert/strict'
import { once } from 'node:events'
import { test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import {
  Arc,
  CancelToken,
  channel,
  Heap,
  option,
  select,
  selectAsync,
  string,
  struct,
  trySelect,
  u32,
} from 'portable-atomics'
import { pass, Simulation } from '../harness/simulation.js'
import { refuses } from '../support/errors.js'
import { spawn } from '../support/threads.js'

const LIMIT = { timeout: 60_000 }

test('an offer sends only when its case happens, and can be used again', () => {
  const [[sender, receiver], stop] = [channel(string, 1), new CancelToken()]
  const out = sender.offer('job')
  assert.deepEqual([receiver.length, select({ out, stop })], [0, { key: 'out', message: undefined }])
  assert.equal(trySelect({ out, stop }), undefined)
  refuses(() => select({ out, stop }, { timeout: 5 }), 'ERR_TIMEOUT')
  assert.equal(receiver.recv(), 'job')
  stop.cancel()
  assert.deepEqual([select({ stop, out }, { biased: true }).key, receiver.length], ['stop', 0])
  receiver.close()
  assert.throws(() => select({ out }), { name: 'ChannelClosedError' })
})

test('of two offers one goes, and a refused message sends and keeps nothing', () => {
  const heap = new Heap({ bytes: 4096 })
  const [sender, receiver] = channel(Arc.of(u32), 4, { heap })
  const arc = new Arc(u32, 1, { heap })
  select({ a: sender.offer(arc), b: sender.offer(arc) })
  refuses(() => select({ a: sender.offer(arc), b: sender.offer('wrong') }), 'ERR_INVALID_TYPE')
  assert.deepEqual([receiver.length, arc.strongCount()], [1, 2])
})

for (const message of ['short', 'long'.repeat(900)]) {
  test(`a waiting offer of ${message.length} characters goes once there is room, or not at all`, LIMIT, async () => {
    const [[sender, receiver], stop] = [channel(string, message.length > 9 ? 8 : 1, { bytes: 4096 }), new CancelToken()]
    sender.send(message)
    const [first, second] = [0, 1].map(() => selectAsync({ out: sender.offer(message), stop }))
    await sleep(5)
    assert.deepEqual([receiver.recv(), (await first).key], [message, 'out'])
    stop.cancel()
    assert.deepEqual([(await second).key, receiver.recv(), receiver.tryRecv()], ['stop', message, undefined])
  })
}

test('an offer does not overtake a waiting sendAsync, and ends with its sender', LIMIT, async () => {
  const [sender, receiver] = channel(u32, 1)
  sender.send(1)
  const [waiting, clone] = [sender.sendAsync(2), sender.clone()]
  receiver.recv()
  assert.equal(trySelect({ out: sender.offer(3) }), undefined)
  const offered = selectAsync({ out: clone.offer(4) })
  clone.release()
  await assert.rejects(offered, { code: 'ERR_RELEASED' })
  await waiting
  assert.deepEqual([receiver.recv(), receiver.tryRecv()], [2, undefined])
})

test('a blocked offer in a worker wakes for room and for a token', LIMIT, async () => {
  const [[sender, receiver], stop] = [channel(u32, 1), new CancelToken()]
  const { result } = spawn(
    ({ sender, stop }, { select }) => {
      let sent = 0
      while (select({ out: sender.offer(sent), stop }).key === 'out') sent++
      return sent
    },
    { sender, stop },
  )
  for (let n = 0; n < 2000; n++) assert.equal(await receiver.recvAsync(), n)
  stop.cancel()
  assert.equal(await result, 2000 + receiver.length)
})

test('ready cases get equal shares, whatever lies between them', () => {
  const ends = [0, 1].map(() => channel(u32, 1))
  const sources = { x: new CancelToken(), y: new CancelToken(), a: ends[0][1], b: ends[1][1] }
  let first = 0
  for (const [sender] of ends) sender.send(0)
  for (let round = 0; round < 4000; round++) {
    const isFirst = select(sources).key === 'a'
    ends[isFirst ? 0 : 1][0].send(0)
    first += Number(isFirst)
  }
  assert.ok(Math.abs(first - 2000) < 200, `${first}`)
})

test('trySelect finds a message if one of two channels had one at every moment', LIMIT, () => {
  for (let seed = 0; seed < 200; seed++) {
    const simulation = new Simulation()
    const thread = simulation.thread()
    const [one, other] = [thread.load(), simulation.thread().load()]
    const ends = [0, 1].map(() => one.channel(one.u32, 4))
    const remote = pass(ends, one, other)
    let [full, step] = [1, 0]
    remote[full][0].send(0)
    // Before some of the steps, the message moves to the other channel.
    function before() {
      if (step++ >= 40 || (step * step + seed * step + (seed >> 3)) % (3 + (seed % 5)) !== 0) return
      remote[1 - full][0].trySend(0)
      remote[full][1].tryRecv()
      full = 1 - full
    }
    thread.watcher = { before, after() {} }
    assert.ok(one.trySelect({ a: ends[0][1], b: ends[1][1] }, { biased: true }), `seed ${seed}`)
  }
})

test('a sendAsync that a waiting offer has pushed ahead of itself resolves', LIMIT, async () => {
  const [sender, receiver] = channel(u32, 1)
  sender.send(1)
  const [offered, sent] = [selectAsync({ out: sender.offer(3) }), sender.sendAsync(2)]
  await sleep(5)
  receiver.recv()
  await sent
  assert.deepEqual([receiver.recv(), (await offered).key, receiver.recv()], [2, 'out', 3])
})

test('a small offer does not wait behind a large one', LIMIT, async () => {
  const [sender, receiver] = channel(string, 2, { bytes: 4096 })
  for (const message of ['a', 'b'.repeat(3000)]) sender.send(message)
  const [large, small] = ['c'.repeat(3000), 'd'].map((message) => selectAsync({ out: sender.offer(message) }))
  await sleep(5)
  receiver.recv()
  await small
  receiver.recv()
  await large
  assert.deepEqual([receiver.recv(), receiver.recv()[0]], ['d', 'c'])
})

test('a destructor of an offer that was not chosen does not hide the case that was', LIMIT, async () => {
  const File = struct({ fd: u32 }, { name: 'OfferedFile', drop: () => assert.fail('drop') })
  const [[sender], [jobs, inbox]] = [channel(option(Arc.of(File)), 1), channel(u32, 1)]
  sender.send(null)
  const file = new Arc(File)
  const [selected, warned] = [selectAsync({ out: sender.offer(file), inbox }), once(process, 'warning')]
  file.release()
  jobs.send(7)
  assert.deepEqual([await selected, (await warned)[0].code], [{ key: 'inbox', message: 7 }, 'WARN_LOST_ERROR'])
})
