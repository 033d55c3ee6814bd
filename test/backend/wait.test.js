import assert from 'node:assert/strict'
import { execFile } from 'node:child_process'
import { getEventListeners } from 'node:events'
import { describe, test } from 'node:test'
import { setTimeout as delay } from 'node:timers/promises'
import { promisify } from 'node:util'
import { AtomicI32, AtomicU32, AtomicU64Array } from 'portable-atomics'
import { scalarOf } from '../support/scalar-of.js'
import { race, spawn, until } from '../support/threads.js'
import { everyWord, SCENARIOS } from './wait-scenarios.js'

const module = new URL('./wait-scenarios.js', import.meta.url).href
const POLLING = ['Atomics.waitAsync']
const HOSTS = {
  wasm: { backend: 'wasm' },
  atomics: { backend: 'atomics' },
  'critical-section': { backend: 'critical-section' },
  'no Atomics.waitAsync': { backend: 'wasm', hide: POLLING },
  'no Atomics': { backend: 'no-atomics' },
  local: { backend: 'local' },
  'no SharedArrayBuffer': { hide: ['SharedArrayBuffer'] },
}
const SHARING = Object.entries(HOSTS).slice(0, 5)

for (const [host, options] of Object.entries(HOSTS)) {
  test(`within one thread, ${host}`, async () => {
    const body = async (module) => (await import(module)).runScenarios()
    assert.deepEqual(await spawn(body, module, options).result, Object.keys(SCENARIOS))
  })
}

for (const [host, options] of SHARING) {
  test(`between threads, ${host}: turns taken by wait and waitAsync lose no wake-up`, async () => {
    const takeTurns = async ({ module, words }, _, me) => {
      const { scalarOf } = await import(module)
      for (const word of words.map(scalarOf)) {
        for (let turn = me; turn < 12; turn += 2) {
          for (let seen; Number((seen = word.load())) !== turn;) {
            if (turn % 4 < 2) word.wait(seen)
            else await word.waitAsync(seen)
          }
          word.add(1)
          word.notifyOne()
        }
      }
    }
    const words = everyWord()
    await race(2, takeTurns, { module: new URL('../support/scalar-of.js', import.meta.url).href, words }, options)
    for (const word of words) assert.equal(Number(scalarOf(word).load()), 12)
  })
}

describe("the engine's queue", () => {
  for (const backend of ['wasm', 'atomics', 'critical-section']) {
    test(`a notification alone wakes a thread on ${backend}, and is counted`, async () => {
      const words = [new AtomicI32(-1), new AtomicU64Array(3).at(2)]
      const body = async (words) => {
        const results = []
        for (const word of words) results.push(word.wait(word.load()), await word.waitAsync(word.load()))
        return results
      }
      const { result } = spawn(body, words, { backend })
      for (const word of words) {
        await until(() => word.notifyOne() === 1)
        await until(() => word.notifyAll() === 1)
      }
      assert.deepEqual(await result, ['ok', 'ok', 'ok', 'ok'])
    })
  }

  test('is the one that Atomics uses', async () => {
    const slots = new Int32Array(new SharedArrayBuffer(8))
    const word = AtomicU32.view(slots.buffer, 4)
    const ours = word.waitAsync(0)
    assert.equal(Atomics.notify(slots, 1), 1)
    assert.equal(await ours, 'ok')
    const { result } = spawn((slots) => Atomics.wait(slots, 1, 0), slots)
    await until(() => word.notifyOne() === 1)
    assert.equal(await result, 'ok')
  })

  test('a notification that an aborted waiter took is passed on', async () => {
    const word = new AtomicU32()
    const controller = new AbortController()
    const first = word.waitAsync(0, { signal: controller.signal })
    const second = word.waitAsync(0)
    assert.equal(word.notifyOne(), 1)
    controller.abort()
    await assert.rejects(first, { name: 'AbortError' })
    assert.equal(await second, 'ok')
  })

  test('a wait outlasts the timer that keeps its process alive', async (t) => {
    t.mock.timers.enable({ apis: ['setTimeout'] })
    const word = new AtomicU32()
    const { signal } = new AbortController()
    const waiting = word.waitAsync(0, { signal })
    for (let round = 0; round < 3; round++) {
      t.mock.timers.tick(2 ** 31)
      await new Promise(setImmediate)
    }
    assert.equal(word.notifyAll(), 1)
    assert.equal(await waiting, 'ok')
    assert.equal(getEventListeners(signal, 'abort').length, 0)
  })
})

describe('a polling waiter', () => {
  test('keeps a notification that counted it between its timer and an abort', async (t) => {
    t.mock.timers.enable({ apis: ['setTimeout'] })
    const word = AtomicU32.view(new ArrayBuffer(4))
    const controller = new AbortController()
    const waiting = word.waitAsync(0, { signal: controller.signal })
    t.mock.timers.tick(100)
    assert.equal(word.notifyOne(), 1)
    controller.abort()
    assert.equal(await waiting, 'ok')
  })

  test('is not counted once aborted', async (t) => {
    t.mock.timers.enable({ apis: ['setTimeout'] })
    const word = AtomicU32.view(new ArrayBuffer(4))
    const controller = new AbortController()
    const waiting = word.waitAsync(0, { signal: controller.signal })
    t.mock.timers.tick(100)
    controller.abort()
    assert.equal(word.notifyOne(), 0)
    await assert.rejects(waiting, { name: 'AbortError' })
  })

  test('sees a change that came without a notification', async () => {
    const slots = new Int32Array(1)
    const waiting = AtomicI32.view(slots.buffer).waitAsync(0)
    await delay(5)
    slots[0] = 1
    assert.equal(await waiting, 'ok')
  })

  test('in a host without timers, refuses a wait that it could never end', async () => {
    const body = async (_, { AtomicU32 }) => {
      const word = new AtomicU32()
      const waits = [word.waitAsync(1), ...[0, 5, undefined].map((timeout) => word.waitAsync(0, { timeout }))]
      word.notifyAll()
      return Promise.all(waits.map((wait) => wait.catch(({ code }) => code)))
    }
    const outcomes = (backend) => spawn(body, null, { backend, hide: [...POLLING, 'setTimeout'] }).result
    assert.deepEqual(await outcomes('wasm'), ['not-equal', 'timed-out', 'ERR_CONFIGURATION', 'ERR_CONFIGURATION'])
    // With one thread, nothing needs polling for.
    assert.deepEqual(await outcomes('local'), ['not-equal', 'timed-out', 'ERR_CONFIGURATION', 'ok'])
  })
})

describe('blocking', () => {
  test('for ever, with no other thread, is refused', async () => {
    const { result } = spawn((_, { AtomicU32 }) => new AtomicU32().wait(0), null, { backend: 'local' })
    await assert.rejects(result, { code: 'ERR_DEADLOCK' })
  })

  test('is refused where the engine forbids it, and waitAsync works there', async () => {
    const body = async (word) => {
      Atomics.wait = () => {
        throw new TypeError('Atomics.wait cannot be called in this context')
      }
      try {
        return word.wait(0, { timeout: 1 })
      } catch ({ name, code, message }) {
        return [name, code, message.includes('waitAsync'), await word.waitAsync(0, { timeout: 1 })]
      }
    }
    assert.deepEqual(await spawn(body, new AtomicU32()).result, ['TypeError', 'ERR_CANNOT_BLOCK', true, 'timed-out'])
  })
})

test('a bad argument throws, or rejects, and leaves no waiter', async () => {
  const word = new AtomicU32()
  for (const [name, ...args] of [
    ['RangeError', -1],
    ['TypeError', 0n],
    ['RangeError', 0, { timeout: -1 }],
    ['RangeError', 0, { timeout: NaN }],
    ['TypeError', 0, { timeout: '5' }],
    ['TypeError', 0, 5],
    ['TypeError', 0, { timeout: 5, signal: null }],
    ['TypeError', 0, { timeout: 5, signal: new AbortController() }],
    ['TypeError', 0, { timeout: 5, signal: { addEventListener() {} } }],
  ]) {
    assert.throws(() => word.wait(...args), { name, code: /^ERR_/ })
    await assert.rejects(word.waitAsync(...args), { name, code: /^ERR_/ })
    assert.equal(word.notifyAll(), 0)
  }
})

for (const [host, setUp] of Object.entries({ engine: '', polling: 'delete Atomics.waitAsync' })) {
  test(`a pending wait keeps a process alive until it ends, and no longer (${host})`, async () => {
    // Nothing but the wait holds the process: an exit during it is code 13, and a timer left after it never ends.
    const script = `${setUp}
      const { AtomicU32 } = await import('portable-atomics')
      const word = new AtomicU32()
      const hour = 3_600_000
      console.log(await word.waitAsync(0, { timeout: 50 }))
      console.log(await word.waitAsync(0, { timeout: hour, signal: AbortSignal.timeout(50) }).catch((e) => e.name))
      for (const timeout of [hour, undefined]) {
        setTimeout(() => word.notifyOne(), 50).unref()
        console.log(await word.waitAsync(0, { timeout }))
      }
      console.log(await word.waitAsync(1))`
    const options = { cwd: new URL('.', import.meta.url), timeout: 60_000 }
    const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], options)
    assert.equal(stdout, 'timed-out\nTimeoutError\nok\nok\nnot-equal\n')
  })
}
