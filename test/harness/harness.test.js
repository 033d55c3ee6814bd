// Each harness must pass a right subject, and find a deliberate fault in it.

import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { checkCosts, times } from './cost.js'
import { checkKills } from './kills.js'
import { checkModel } from './model.js'
import { Simulation, TIME_LIMIT } from './simulation.js'

describe('the simulation', TIME_LIMIT, () => {
  test('gives copies in one thread one id, and leaves nothing on the real global object', () => {
    const simulation = new Simulation()
    const [one, other] = [simulation.thread(), simulation.thread()]
    const [first, second, third] = [one, one, other].map((thread) => thread.load().threadId())
    assert.equal(first, second)
    assert.notEqual(first, third)
    const symbols = Object.getOwnPropertySymbols(globalThis).map(String)
    assert.doesNotMatch(symbols.join(), /portable-atomics/)
  })

  test('refuses a call that would block, and a wait that does not end', async () => {
    const simulation = new Simulation()
    const { Semaphore } = simulation.thread().load()
    assert.throws(() => new Semaphore().acquire(), /would block/)
    await assert.rejects(simulation.finish(new Semaphore().acquireAsync(), 1000), /does not end/)
  })
})

describe('the comparison with a model', TIME_LIMIT, () => {
  const acquire = {
    weight: 2,
    real: async (semaphore, { options }) => (await semaphore.acquireAsync(options)).forget(),
    *model(model) {
      yield { queue: 'acquire', until: () => model.available > 0 }
      model.available--
    },
  }
  const release = { real: (semaphore) => semaphore.release(), model: (model) => void model.available++ }
  const check = (calls) =>
    checkModel(
      {
        make: ({ library }) => new library.Semaphore(),
        start: () => ({ available: 0 }),
        observe: (semaphore) => semaphore.available,
        expect: (model) => model.available,
        calls: { acquire, release, ...calls },
      },
      { seeds: 1, steps: 60 },
    )
  const acquiring = (real) => ({ acquire: { ...acquire, real } })

  test('passes a right subject', () => assert.doesNotReject(check()))

  for (const [fault, calls, message] of [
    ['a wrong result', { release: { ...release, real: () => 7 } }, /gave { value: 7 }.*\nSeed 1:\n0: side/],
    ['a wrong state', { acquire: { ...release, real() {} } }, /The state through side 0/],
    ['a lost wake-up', acquiring(() => new Promise(() => {})), /still waits/],
    ['a call that does not wait', acquiring(async () => {}), /must still wait/],
    [
      'an ignored timeout',
      acquiring((one, { options: { signal } }) => acquire.real(one, { options: { signal } })),
      /ERR_TIMEOUT/,
    ],
    ['a call that is never made', { idle: { ...release, args() {} } }, /Never called: idle/],
  ]) {
    test(`finds ${fault}`, () => assert.rejects(check(calls), message))
  }

  test('finds waiters that end out of order', async () => {
    const releaseTwo = {
      real: (semaphore) => semaphore.release(2),
      model(model) {
        model.available += 2
      },
    }
    async function earlierIsSlower(semaphore, context) {
      await acquire.real(semaphore, context)
      for (let turns = 20 * context.id; turns < 2000; turns++) await undefined
    }
    await assert.rejects(
      check({ acquire: { ...acquire, weight: 6, real: earlierIsSlower }, release: releaseTwo }),
      /ended after call/,
    )
  })
})

describe('the count of costs', TIME_LIMIT, () => {
  const check = (run, grows) =>
    checkCosts({
      size: 4,
      states: {
        any: ({ AtomicU32, Heap }, size) => ({ size, word: new AtomicU32(), heap: new Heap({ bytes: 4096 }) }),
      },
      calls: { run },
      grows,
    })
  const once = ({ word }) => word.load()
  const scan = ({ word, size }) => times(size, () => word.load())
  const declared = (says) => [{ call: 'run', doc: 'docs/channels.md', says }]

  test('passes a flat call, and one whose growth is documented', async () => {
    await assert.doesNotReject(check(once))
    await assert.doesNotReject(check(scan, declared('All waiters then wake.')))
  })

  test('finds growth in steps, in blocks and in shared memory', async () => {
    await assert.rejects(check(scan), /run, when any, grows from 4 to 40 steps/)
    const allocate = ({ heap, size }) => times(size, () => heap.alloc(1))
    await assert.rejects(check(allocate), /from 4 to 40 blocks/)
    const makeMemory = ({ size }, { AtomicU8Array }) => new AtomicU8Array(size << 16)
    await assert.rejects(check(makeMemory), /sharedBytes/)
  })

  test('finds a declaration that the manual lacks, or that is stale', async () => {
    await assert.rejects(check(scan, declared('Everything is slow.')), /does not say/)
    await assert.rejects(check(once, declared('All waiters then wake.')), /declared to grow, but does not/)
  })
})

describe('the kills', TIME_LIMIT, () => {
  const subject = {
    make: ({ library: { AtomicU32, Mutex, u32 } }) => ({ mutex: new Mutex(u32), count: new AtomicU32() }),
    recovers: ({ mutex }) => [mutex],
    audit({ mutex, count }) {
      const guard = mutex.tryLock()
      assert.ok(guard, 'It is still held')
      return `${guard.value}${count.load()}`
    },
  }

  test('come before and after each step, and let no later write through', async () => {
    function call({ mutex, count }) {
      const guard = mutex.lock()
      guard.value = 1
      try {
        count.store(1)
      } finally {
        guard.value = 2
      }
    }
    await assert.doesNotReject(checkKills(subject, { call, outcomes: ['00', '10', '11', '21'] }))
  })

  test('find what is not recovered', async () => {
    const call = ({ mutex }) => mutex.withLock(() => {})
    await assert.rejects(checkKills({ ...subject, recovers: () => [] }, { call }), /Killed after step .*still held/)
  })

  test('find an outcome that does not occur', async () => {
    const call = ({ count }) => count.store(1)
    await assert.rejects(checkKills(subject, { call, outcomes: ['00', '01', '02'] }), /'02'/)
  })

  test('find a recovery that cannot be killed', async () => {
    const fragile = {
      ...subject,
      define(library) {
        const { recoverThread } = library
        library.recoverThread = (deadThread, count, mutex) => {
          count.fetchAdd(1)
          count.fetchSub(1)
          return recoverThread(deadThread, mutex)
        }
      },
      recovers: ({ mutex, count }) => [count, mutex],
      audit: ({ count }) => assert.equal(count.load(), 0),
    }
    await assert.rejects(checkKills(fragile, { call: ({ mutex }) => mutex.lock() }), /and its recovery after step 0/)
  })
})
