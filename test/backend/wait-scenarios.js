/** What waiting must do within one thread. `wait.test.js` runs it in a worker for each kind of host. */

import assert from 'node:assert/strict'
import { getEventListeners } from 'node:events'
import { setTimeout as delay } from 'node:timers/promises'
import * as library from 'portable-atomics'
import { scalarOf } from '../support/scalar-of.js'

/** For each type that can be waited on, a value with its top bit set. */
const HIGH = { I32: -2, U32: 2 ** 32 - 2, Isize: -2, Usize: 2 ** 31, I64: -2n, U64: 2n ** 64n - 2n }

export const everyWord = () =>
  Object.keys(HIGH).flatMap((type) => [new library[`Atomic${type}`](), new library[`Atomic${type}Array`](3)])

const stillPending = async (promise) => (await Promise.race([promise, delay(3, 'pending')])) === 'pending'

export const SCENARIOS = {
  async 'another value ends the wait at once'(word, value) {
    // Among the 64-bit values, one that differs in the high half alone.
    for (const other of typeof value === 'bigint' ? [0, value - 2n ** 32n] : [0]) {
      assert.equal(word.wait(other), 'not-equal')
      assert.equal(await word.waitAsync(other), 'not-equal')
    }
  },

  async 'a wait times out, and not early'(word, value) {
    for (const timeout of [0, 0.5, 5]) {
      const start = performance.now()
      assert.equal(word.wait(value, { timeout }), 'timed-out')
      assert.ok(performance.now() - start >= timeout - 1)
      assert.equal(await word.waitAsync(value, { timeout }), 'timed-out')
    }
    assert.equal(word.notifyAll(), 0)
  },

  async 'notifyOne wakes the longest waiter, and notifyAll the rest'(word, value) {
    const [first, ...rest] = [undefined, Infinity, 2 ** 31, 1e300].map((timeout) => word.waitAsync(value, { timeout }))
    assert.ok(await stillPending(Promise.race([first, ...rest])))
    assert.equal(word.notifyOne(), 1)
    assert.equal(await first, 'ok')
    assert.ok(await stillPending(Promise.race(rest)))
    assert.equal(word.notifyAll(), 3)
    assert.deepEqual(await Promise.all(rest), ['ok', 'ok', 'ok'])
    assert.equal(word.notifyOne(), 0)
  },

  async 'a notification reaches its own word alone, through any handle'(word, value, cell) {
    const waiting = word.waitAsync(value)
    const isArray = 'length' in cell
    assert.equal(isArray ? cell.notifyAll(0) + cell.notifyAll(1) : new cell.constructor().notifyAll(), 0)
    assert.equal((isArray ? cell.at(2) : cell.constructor.view(cell.memory, cell.byteOffset)).notifyAll(), 1)
    assert.equal(await waiting, 'ok')
  },

  async 'an abort rejects with its reason, and leaves nobody to swallow a notification'(word, value) {
    const reason = new Error('stop')
    const isReason = (error) => error === reason
    await assert.rejects(word.waitAsync(value, { signal: AbortSignal.abort(reason) }), isReason)
    const controller = new AbortController()
    const aborted = [0, 1].map(() => word.waitAsync(value, { signal: controller.signal }))
    const other = word.waitAsync(value)
    controller.abort(reason)
    word.notifyOne()
    await Promise.all(aborted.map((wait) => assert.rejects(wait, isReason)))
    assert.equal(await other, 'ok')
    assert.equal(word.notifyAll(), 0)
  },

  async 'a wait that has ended lets go of its signal'(word, value) {
    const { signal } = new AbortController()
    const waits = [word.waitAsync(0, { signal }), word.waitAsync(value, { signal, timeout: 1 })]
    assert.deepEqual(await Promise.all(waits), ['not-equal', 'timed-out'])
    const notified = word.waitAsync(value, { signal })
    word.notifyOne()
    assert.equal(await notified, 'ok')
    assert.equal(getEventListeners(signal, 'abort').length, 0)
  },
}

/** Runs each scenario on every type, scalar and array, and returns the names of those that it ran. */
export async function runScenarios() {
  const ran = []
  for (const [name, scenario] of Object.entries(SCENARIOS)) {
    const runs = everyWord().map(async (cell) => {
      const word = scalarOf(cell)
      const value = HIGH[cell.constructor.name.replace(/Atomic|Array/g, '')]
      word.store(value)
      await scenario(word, value, cell).catch((cause) => {
        throw new Error(`${cell.constructor.name}: ${name}`, { cause })
      })
    })
    await Promise.all(runs)
    ran.push(name)
  }
  return ran
}
