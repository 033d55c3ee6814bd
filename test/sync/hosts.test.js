import assert from 'node:assert/strict'
import { test } from 'node:test'
import { Mutex } from 'portable-atomics'
import { runFixture } from '../support/fixture.js'
import { spawn } from '../support/threads.js'
import { WAITS } from './waits.js'

const module = new URL('./waits.js', import.meta.url).href

test('where blocking is forbidden, each blocking call fails though uncontended, and the form it names works', async () => {
  const body = async (_, { Barrier, Condvar, Mutex, OnceCell, RwLock, Semaphore, u32, WaitGroup }) => {
    Atomics.wait = () => {
      throw new TypeError('Atomics.wait cannot be called in this context')
    }
    const nothing = () => {}
    const [changed, guard] = [new Condvar(), new Mutex().tryLock()]
    const calls = [
      [new Mutex(), 'lock'],
      [new Mutex(), 'withLock', nothing],
      [new RwLock(), 'read'],
      [new RwLock(), 'write'],
      [new RwLock(), 'withRead', nothing],
      [new RwLock(), 'withWrite', nothing],
      [new Semaphore(1), 'acquire'],
      [new Semaphore(1), 'withPermit', nothing],
      [new Barrier(1), 'wait'],
      [new WaitGroup(), 'wait'],
      [new OnceCell(u32, 1), 'wait'],
      [new OnceCell(u32, 1), 'getOrInit', nothing],
      [changed, 'waitWhile', guard, nothing],
      [changed, 'wait', guard],
    ]
    const { default: assert } = await import('node:assert/strict')
    for (const [target, method, ...rest] of calls) {
      const expected = { name: 'TypeError', code: 'ERR_CANNOT_BLOCK', message: new RegExp(`Use ${method}Async`) }
      for (let time = 0; time < 2; time++) assert.throws(() => target[method](...rest), expected)
      const waiting = target[`${method}Async`](...rest)
      changed.notifyOne()
      await waiting
    }
    return calls.length
  }
  assert.equal(await spawn(body).result, 14)
})

for (const [host, options] of Object.entries({
  'Atomics.waitAsync': { hide: ['Atomics.waitAsync'] },
  Atomics: { backend: 'no-atomics' },
  SharedArrayBuffer: { hide: ['SharedArrayBuffer'] },
  setTimeout: { hide: ['setTimeout'] },
})) {
  test(`every async wait works without ${host}`, async () => {
    const body = async (module, library) => {
      const { pooled, WAITS } = await import(module)
      const { setTimeout: delay } = await import('node:timers/promises')
      const alive = setInterval(() => {}, 1000)
      const outcomes = Object.values(WAITS).map(async (make) => {
        const { wait, open } = make(library, pooled(library))
        let opened = false
        const waiting = wait().then(() => opened)
        await delay(10)
        opened = true
        open()
        return waiting
      })
      return Promise.all(outcomes).finally(() => clearInterval(alive))
    }
    assert.deepEqual(
      await spawn(body, module, options).result,
      Object.keys(WAITS).map(() => true),
    )
  })
}

test('without timers, a wait that needs one is refused', async () => {
  const mutex = new Mutex()
  mutex.lock()
  const body = (mutex) =>
    Promise.all([5, undefined].map((timeout) => mutex.lockAsync({ timeout }).catch(({ code }) => code)))
  const { result } = spawn(body, mutex, { hide: ['setTimeout', 'Atomics.waitAsync'] })
  assert.deepEqual(await result, ['ERR_CONFIGURATION', 'ERR_CONFIGURATION'])
})

for (const host of ['engine', 'polling', 'local']) {
  test(`waits keep a process alive until they end, and no longer, and idle meanwhile (${host})`, () => {
    const { outcomes, busy } = runFixture(new URL('./fixtures/keep-alive.js', import.meta.url), { args: [host] })
    assert.deepEqual(
      outcomes,
      Object.keys(WAITS).flatMap(() => ['ERR_TIMEOUT', 'stop', 'opened']),
    )
    // Load on the machine can only lower this share.
    assert.ok(busy < 0.5, `idle waiters used ${busy} of a core`)
  })
}
