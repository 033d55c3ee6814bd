// Waits end whatever has been done to the clock, and an idle thread's work does not grow with them.

import assert from 'node:assert/strict'
import { test } from 'node:test'
import { array, AtomicCell, AtomicU32, channel, Condvar, Semaphore, u32, u64 } from 'portable-atomics'
import { Simulation } from '../harness/simulation.js'
import { race, spawn } from '../support/threads.js'
import { TIME_LIMIT } from './waiting.js'

const CLOCKS = {
  stopped: 'performance.now = () => 1000; Date.now = () => 5000',
  'running backwards': 'let time = 1e9; performance.now = Date.now = () => time--',
}

for (const [name, clock] of Object.entries(CLOCKS)) {
  test(`each kind of wait times out on a clock that is ${name}`, TIME_LIMIT, async () => {
    const body = async (clock, library) => {
      const { AtomicU32, CancelToken, channel, select, SharedCache, Snapshot, u32 } = library
      const options = { timeout: 260 }
      const [[sender], [, receiver]] = [channel(u32, 1), channel(u32, 1)]
      const unshared = AtomicU32.view(new ArrayBuffer(4))
      sender.send(1)
      ;(0, eval)(clock)
      const waits = [
        () => receiver.recv(options),
        () => sender.send(2, options),
        () => select({ receiver, stop: new CancelToken() }, options),
        () => unshared.wait(0, { timeout: 20 }),
        () => unshared.waitAsync(0, options),
        () => receiver.recvAsync(options),
        () => new Snapshot(u32, 0).changedAsync(options),
        () => new SharedCache(u32, u32).fetch(1, () => new Promise(() => {}), options),
      ]
      const outcomes = await Promise.allSettled(waits.map(async (wait) => wait()))
      return outcomes.map(({ value, reason }) => value === 'timed-out' || reason.code === 'ERR_TIMEOUT')
    }
    assert.deepEqual(await spawn(body, clock).result, Array(8).fill(true))
  })
}

test('a wait that keeps being woken times out on a stopped clock', TIME_LIMIT, async () => {
  const body = ({ permits, done }, _, index) => {
    if (index === 1) {
      while (done.wait(0, { timeout: 5 }) === 'timed-out') permits.release(0)
      return undefined
    }
    performance.now = () => 1000
    try {
      permits.acquire({ timeout: 100 })
    } catch (error) {
      done.store(1)
      return error.code
    }
  }
  assert.deepEqual(await race(2, body, { permits: new Semaphore(), done: new AtomicU32() }), ['ERR_TIMEOUT', undefined])
})

test('an abandoned sequence lock is reported on a stopped clock', TIME_LIMIT, async () => {
  const cell = new AtomicCell(array(u64, 2))
  new Uint32Array(cell.memory.buffer ?? cell.memory, cell.byteOffset)[4] = 1
  const body = (cell) => {
    performance.now = () => 1000
    cell.load()
  }
  await assert.rejects(spawn(body, cell).result, { code: 'ERR_LOCK_ABANDONED' })
})

test('an idle thread takes as many steps with ten times the pending waits', TIME_LIMIT, async () => {
  async function stepsWith(count) {
    const simulation = new Simulation()
    const library = simulation.thread().load()
    for (let left = count; left > 0; left--) void new library.CancelToken().waitAsync()
    await simulation.settle()
    const before = simulation.steps
    await simulation.advance(2000)
    return simulation.steps - before
  }
  const few = await stepsWith(100)
  assert.ok(few > 0)
  assert.equal(await stepsWith(1000), few)
})

test('an async waiter whose notifier died before it woke anybody goes on', TIME_LIMIT, async () => {
  for (const changesWord of [false, true]) {
    const [sender, receiver] = channel(u32, 1)
    const receiving = receiver.recvAsync()
    await new Promise(setImmediate)
    const { filled } = sender._queue()
    filled.wakeAll = () => {}
    if (!changesWord) filled.notify = () => {}
    sender.send(7)
    assert.equal(await receiving, 7)
  }
})

test('a wait that began under fake timers does not stop the polling of later ones', TIME_LIMIT, async () => {
  const body = async (_, { AtomicU32 }) => {
    const real = setTimeout
    globalThis.setTimeout = () => undefined
    void AtomicU32.view(new ArrayBuffer(4)).waitAsync(0, { ref: false })
    globalThis.setTimeout = real
    const word = AtomicU32.view(new ArrayBuffer(4))
    setTimeout(() => word.store(1), 50)
    return word.waitAsync(0)
  }
  assert.equal(await spawn(body).result, 'ok')
})

for (const method of ['waitWhile', 'waitWhileAsync']) {
  test(`${method} times out on a stopped clock, though it is notified again and again`, TIME_LIMIT, async () => {
    const changed = new Condvar()
    const body = async ([changed, method], { Mutex }) => {
      performance.now = () => 1000
      try {
        await changed[method](new Mutex().lock(), () => true, { timeout: 300 })
      } catch (error) {
        return error.code
      }
    }
    const notifier = setInterval(() => changed.notifyAll(), 20)
    assert.equal(await spawn(body, [changed, method]).result.finally(() => clearInterval(notifier)), 'ERR_TIMEOUT')
  })
}

test('changing the timers again and again leaves one round of looks', TIME_LIMIT, async () => {
  const simulation = new Simulation()
  const thread = simulation.thread()
  const { channel, u8 } = thread.load()
  const idleSteps = async () => {
    const before = simulation.steps
    await simulation.advance(5000)
    return simulation.steps - before
  }
  void channel(u8, 1)[1].recvAsync()
  await simulation.advance(100)
  const usual = await idleSteps()
  for (let round = 0; round < 20; round++) {
    thread.replaceTimers()
    const timeout = channel(u8, 1)[1].recvAsync({ timeout: 1 })
    await assert.rejects(simulation.finish(timeout, 10), { code: 'ERR_TIMEOUT' })
  }
  assert.ok((await idleSteps()) < 2 * usual)
})
