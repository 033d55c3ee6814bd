// The lock after a 128-bit value, seen through its bytes: low word, high word, stamp, request.

import assert from 'node:assert/strict'
import { test } from 'node:test'
import { setTimeout as delay } from 'node:timers/promises'
import { AtomicBool, AtomicU32, AtomicU128 } from 'portable-atomics'
import { race, spawn, TEAMS, until } from '../support/threads.js'

const [LOW, HIGH, STAMP, REQUEST] = [0, 1, 2, 3]
/** Adding this keeps the two words equal. */
const BOTH = 2n ** 64n + 1n

function exposed() {
  const memory = new WebAssembly.Memory({ initial: 1, maximum: 1, shared: true })
  return { value: AtomicU128.view(memory), words: new BigUint64Array(memory.buffer, 0, 4) }
}

test('a worker terminated on wasm leaves the lock free and the value whole', async () => {
  const churn = ({ value, started, step }) => {
    for (started.add(1); ;) {
      value.add(step)
      value.fetchSaturatingAdd(step)
      value.load()
    }
  }
  for (let round = 0; round < 8; round++) {
    const { value, words } = exposed()
    const started = new AtomicU32()
    const threads = [0, 1, 2].map(() => spawn(churn, { value, started, step: BOTH }, { backend: 'wasm' }))
    await until(() => started.load() === threads.length && Atomics.load(words, LOW) > 0n)
    // At once finds the engine's first compiler at work, later its optimiser.
    await delay((round % 3) * 15)
    for (const { worker } of threads) await worker.terminate()
    assert.equal(words[STAMP] % 2n, 0n, 'held')
    assert.equal(words[LOW], words[HIGH], 'torn')
    assert.equal(words[STAMP], 2n * words[LOW], 'one write for each time that the lock was taken')
    const left = words[LOW] * BOTH
    assert.equal(value.fetchAdd(1), left)
  }
})

test('a lock left held makes readers and writers throw after five seconds, on every backend', async () => {
  const { value, words } = exposed()
  // Stops for good once the low word is written.
  const dieWriting = ({ memory }, { AtomicU128 }) => {
    const words = new BigUint64Array(memory.buffer)
    const store = Atomics.store
    Atomics.store = (...args) => {
      store(...args)
      if (words[0] !== 0n) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)
    }
    AtomicU128.view(memory).store(2n ** 64n + 1n)
  }
  const { worker } = spawn(dieWriting, { memory: value.memory }, { backend: 'atomics' })
  await until(() => Atomics.load(words, LOW) === 1n)
  await worker.terminate()
  assert.deepEqual([words[0], words[1], words[2] % 2n, words[3]], [1n, 0n, 1n, 0n])

  const attempt = (value, _, index) => {
    const start = performance.now()
    try {
      return { returned: index < 3 ? value.load() : value.fetchAdd(1) }
    } catch ({ code, message }) {
      return { code, message, waited: performance.now() - start }
    }
  }
  for (const { code, message, waited } of await race(6, attempt, value, { backends: TEAMS.mixed })) {
    assert.equal(code, 'ERR_LOCK_ABANDONED')
    assert.match(message, /5000 ms.*killed/)
    assert.ok(waited >= 4999, `gave up after ${waited} ms`)
  }
  assert.deepEqual([words[0], words[1], words[2] % 2n], [1n, 0n, 1n])
})

test('a slow holder is waited for, without blocking', async () => {
  const { value, words } = exposed()
  const started = new AtomicU32()
  words.set([7n, 0n, 1n])
  const attempt = ({ value, started }, _, index) => {
    started.add(1)
    return index < 2 ? value.load() : value.fetchOr(0)
  }
  const results = race(4, attempt, { value, started }, { backends: ['wasm', 'atomics'], hide: ['Atomics.wait'] })
  await until(() => started.load() === 4)
  await delay(50)
  Atomics.store(words, HIGH, 7n)
  Atomics.store(words, STAMP, 2n)
  assert.deepEqual(await results, Array(4).fill(7n * BOTH))
})

for (const [team, backends] of Object.entries(TEAMS)) {
  test(`${team}: the stamp wraps, and changes sign, under contention`, async () => {
    const WRITES = 3000n
    const starts = [2n ** 64n, 2n ** 63n, 2n ** 32n].map((edge) => edge - 2n * WRITES)
    const cells = starts.map((start) => {
      const cell = exposed()
      cell.words[STAMP] = start
      return cell
    })
    const addAndRead = ({ values, step, writes }) => {
      let torn = 0
      for (let count = 0n; count < writes; count++) {
        for (const value of values) if (value.fetchAdd(step) % step !== 0n || value.load() % step !== 0n) torn++
      }
      return torn
    }
    const state = { values: cells.map(({ value }) => value), step: BOTH, writes: WRITES }
    assert.deepEqual(await race(3, addAndRead, state, { backends }), [0, 0, 0])
    cells.forEach(({ value, words }, position) => {
      assert.equal(value.load(), 3n * WRITES * BOTH)
      assert.equal(words[STAMP], BigInt.asUintN(64, starts[position] + 6n * WRITES))
    })
  })
}

for (const backend of ['wasm', 'atomics', 'no-atomics']) {
  test(`${backend}: the request of a dead reader does not hold up a writer`, async () => {
    const { value, words } = exposed()
    words[REQUEST] = 1n
    await spawn((value) => value.add(5), value, { backend }).result
    assert.deepEqual([...words], [5n, 0n, 2n, 0n])
  })

  test(`${backend}: a writer stands back while a reader's request is up`, async () => {
    // Load can only lengthen a write, so the shortest of many does not depend on it.
    const shortestWrites = (value) => {
      const words = new BigUint64Array(value.memory.buffer, 0, 4)
      const shortest = [Infinity, Infinity]
      for (let count = 0; count < 2000; count++) {
        words[3] = BigInt(count & 1)
        const start = performance.now()
        value.add(1)
        shortest[count & 1] = Math.min(shortest[count & 1], performance.now() - start)
      }
      return shortest
    }
    const [free, asked] = await spawn(shortestWrites, exposed().value, { backend }).result
    assert.ok(asked > 1.5 * free, `${asked} ms when asked to wait, ${free} ms when not`)
  })
}

for (const [reader, writer] of [
  ['wasm', 'wasm'],
  ['atomics', 'atomics'],
  ['atomics', 'wasm'],
  ['critical-section', 'wasm'],
  ['no-atomics', 'no-atomics'],
]) {
  test(`a reader on ${reader} gets through writers on ${writer} that never pause`, async () => {
    const body = ({ value, done, step }, _, index) => {
      if (index > 0) {
        while (!done.load()) for (let count = 0; count < 100; count++) value.add(step)
        return undefined
      }
      let [changes, last, faults] = [0, 0n, 0]
      for (const end = performance.now() + 100; changes < 10 || performance.now() < end;) {
        const seen = value.load()
        if (seen % step !== 0n || seen < last) faults++
        if (seen !== last) changes++
        last = seen
      }
      done.store(true)
      return faults
    }
    const state = { value: new AtomicU128(), done: new AtomicBool(), step: BOTH }
    const [faults] = await race(3, body, state, { backends: [reader, writer, writer] })
    assert.equal(faults, 0)
  })
}

for (const backend of ['wasm', 'atomics']) {
  test(`a reader whose every attempt is spoilt by a writer on ${backend} asks it to stand back`, async () => {
    const body = ({ value, done }, _, index) => {
      if (index > 0) {
        while (!done.load()) value.add(1)
        return undefined
      }
      // Each access of the reader lasts until a write has come between, unless it has asked the writer to wait.
      const words = new BigUint64Array(value.memory.buffer, 0, 4)
      const load = Atomics.load
      let requests = 0
      Atomics.load = (slots, at) => {
        const seen = load(slots, at)
        if (slots instanceof BigUint64Array && at === 1) {
          if (load(words, 3) === 1n) requests++
          else for (const stamp = load(words, 2); load(words, 2) === stamp;);
        }
        return seen
      }
      for (let count = 0; count < 20; count++) value.load()
      done.store(true)
      return requests
    }
    const state = { value: exposed().value, done: new AtomicBool() }
    const [requests] = await race(2, body, state, { backends: ['atomics', backend] })
    assert.ok(requests >= 20, `${requests} requests`)
  })
}
