// `fetch` across simulated threads, on a clock that the test moves.

import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { times } from '../harness/cost.js'
import { pass, Simulation, TIME_LIMIT } from '../harness/simulation.js'

const hang = () => new Promise(() => {})

/** A load that ends when the test says so. */
function slowLoad() {
  const load = (...given) => new Promise((resolve, reject) => load.calls.push({ given, resolve, reject }))
  return Object.assign(load, { calls: [] })
}

/** Declares a test with a cache of strings in two threads. `watch` makes a promise's outcome readable as `.outcome`. */
function scenario(title, options, run, typeOf = ({ string }) => string) {
  test(title, TIME_LIMIT, async () => {
    const simulation = new Simulation()
    const threads = times(2, () => simulation.thread())
    const [one, other] = threads.map((thread) => thread.load())
    const cache = new one.SharedCache(one.u32, typeOf(one), { bytes: 1 << 16, ...options })
    async function watch(promise) {
      const watched = { outcome: 'pending' }
      promise.then(
        (value) => (watched.outcome = value),
        (error) => (watched.outcome = error),
      )
      await simulation.settle()
      return watched
    }
    const outcomes = async (...all) => (await simulation.settle(), all.map(({ outcome }) => outcome))
    const now = async (promise) => (await watch(promise)).outcome
    await run({
      simulation,
      threads,
      cache,
      twin: pass(cache, one, one),
      remote: pass(cache, one, other),
      watch,
      outcomes,
      now,
    })
  })
}

const REMOVALS = {
  delete: (cache) => cache.delete(0),
  take: (cache) => cache.take(0),
  clear: (cache) => cache.clear(),
  invalidate: (cache) => cache.invalidate('tag'),
}
const TAGGED = { tags: ['tag'] }

for (const [name, remove] of Object.entries(REMOVALS)) {
  describe(`after ${name}`, () => {
    scenario('an earlier load reaches only earlier callers', {}, async ({ cache, twin, remote, watch, outcomes }) => {
      const [old, fresh] = [slowLoad(), slowLoad()]
      const earlier = [await watch(cache.fetch(0, old, TAGGED)), await watch(twin.fetch(0, assert.fail, TAGGED))]
      remove(remote)
      const later = [await watch(cache.fetch(0, fresh, TAGGED)), await watch(remote.fetch(0, assert.fail, TAGGED))]
      old.calls[0].resolve('old')
      assert.deepEqual(
        [await outcomes(...earlier, ...later), remote.get(0)],
        [['old', 'old', 'pending', 'pending'], undefined],
      )
      fresh.calls[0].resolve('new')
      assert.deepEqual([await outcomes(...later), remote.get(0), cache.size], [['new', 'new'], 'new', 1])
    })

    scenario(
      'a stale value and its reload are gone',
      { ttl: 10, staleTtl: 1000 },
      async ({ simulation, cache, remote, now }) => {
        const reload = slowLoad()
        cache.set(0, 'old', TAGGED)
        await simulation.advance(10)
        assert.equal(await now(cache.fetch(0, reload, TAGGED)), 'old')
        remove(remote)
        reload.calls[0].resolve('reloaded')
        await simulation.settle()
        assert.equal(await now(remote.fetch(0, () => 'new')), 'new')
      },
    )

    scenario('a failure is forgotten', { failureTtl: 1000 }, async ({ cache, remote, now }) => {
      assert.equal(await now(cache.fetch(0, () => Promise.reject('down'), TAGGED)), 'down')
      remove(remote)
      assert.equal(await now(cache.fetch(0, () => 'new')), 'new')
    })
  })
}

scenario(
  'a blocked loader loses its turn whatever the wall clock does, and then stores nothing',
  {},
  async ({ simulation, threads, cache, remote, watch, now }) => {
    const old = slowLoad()
    const first = await watch(cache.fetch(0, old))
    simulation.clock.setSystemTime(simulation.clock.now + 1e9)
    assert.equal(await now(remote.fetch(0, assert.fail, { timeout: 0 })), 'pending')
    threads[0].stopped = true
    // Each caller gives up long before the turn runs out.
    for (let round = 0; round < 10; round++) {
      await watch(remote.fetch(0, () => 'new', { timeout: 100 }))
      await simulation.advance(500)
    }
    assert.equal(remote.take(0), 'new')
    threads[0].restart()
    old.calls[0].resolve('old')
    await simulation.settle()
    assert.deepEqual([first.outcome, remote.get(0)], ['old', undefined])
  },
)

for (const [name, value] of Object.entries({ nothing: undefined, 'too much': 'x'.repeat(1 << 16) })) {
  scenario(
    `a load that finds ${name} serves its own thread, and stores nothing`,
    {},
    async ({ cache, twin, remote, watch, outcomes }) => {
      const load = slowLoad()
      const callers = [
        await watch(cache.fetch(0, load)),
        await watch(twin.fetch(0, load)),
        await watch(remote.fetch(0, load)),
      ]
      load.calls[0].resolve(value)
      assert.deepEqual([await outcomes(...callers), cache.size, load.calls.length], [[value, value, 'pending'], 0, 2])
    },
  )
}

scenario(
  'an option stores undefined as null',
  {},
  async ({ cache, remote, now }) => {
    assert.deepEqual([await now(cache.fetch(0, () => undefined)), remote.get(0)], [null, null])
  },
  ({ option, string }) => option(string),
)

scenario(
  'each caller gets a copy of its own',
  {},
  async ({ cache }) => {
    const [first, second] = await Promise.all(times(2, () => cache.fetch(0, () => [1])))
    assert.ok(first !== second && first[0] === second[0])
  },
  ({ anyValue }) => anyValue,
)

scenario(
  'with a ttl of 0, all threads share one load and nothing stays',
  {},
  async ({ cache, remote, watch, outcomes, now }) => {
    const load = slowLoad()
    const callers = [await watch(cache.fetch(0, load, { ttl: 0 })), await watch(remote.fetch(0, load, { ttl: 0 }))]
    load.calls[0].resolve('once')
    assert.deepEqual(
      [await outcomes(...callers), cache.size, await now(remote.fetch(0, () => 'again'))],
      [['once', 'once'], 0, 'again'],
    )
  },
)

scenario('a ttl function chooses the time, or fails the call and frees the turn', {}, async ({ cache, now }) => {
  const BAD = [() => assert.fail('own'), () => 'soon', () => NaN, () => -1, () => Promise.reject(new Error('late'))]
  const codes = []
  for (const ttl of BAD) codes.push((await now(cache.fetch(0, () => 'value', { ttl }))).code)
  assert.deepEqual(codes, [
    'ERR_ASSERTION',
    'ERR_INVALID_TYPE',
    'ERR_OUT_OF_RANGE',
    'ERR_OUT_OF_RANGE',
    'ERR_INVALID_TYPE',
  ])
  await now(cache.fetch(0, () => 'value', { ttl: (text) => 100 * text.length }))
  assert.equal(cache.remainingTtl(0), 500)
})

scenario(
  'a stale value is served during one reload, and stays if that fails',
  { ttl: 10, staleTtl: 100, failureTtl: 20 },
  async ({ simulation, cache, remote, now }) => {
    const [reload, errors] = [slowLoad(), []]
    const ask = (handle) => now(handle.fetch(0, reload, { onError: (...given) => (errors.push(given), assert.fail()) }))
    assert.equal(cache.set(0, 'old').remainingTtl(0), 10)
    await simulation.advance(10)
    assert.deepEqual(
      [cache.get(0), cache.size, cache.touch(0), await ask(cache), await ask(remote)],
      [undefined, 0, false, 'old', 'old'],
    )
    reload.calls[0].reject('down')
    await simulation.settle()
    assert.deepEqual([await ask(remote), errors, reload.calls.length], ['old', [['down', 0]], 1])
    await simulation.advance(20)
    await ask(remote)
    reload.calls[1].resolve('new')
    await simulation.settle()
    assert.equal(cache.get(0), 'new')
    await simulation.advance(110)
    assert.equal(await ask(cache), 'pending')
  },
)

scenario(
  'a failure reaches all who wait, and new callers for its time',
  { failureTtl: 50 },
  async ({ simulation, cache, twin, remote, watch, outcomes, now }) => {
    const load = slowLoad()
    const error = Object.assign(new RangeError('down', { cause: new Error('socket') }), {
      code: 'EDOWN',
      retry: () => {},
    })
    const callers = [
      await watch(cache.fetch(0, load)),
      await watch(twin.fetch(0, load)),
      await watch(remote.fetch(0, load)),
    ]
    load.calls[0].reject(error)
    const [own, second, copy] = await outcomes(...callers)
    assert.ok(
      own === error && second === error && (await now(cache.fetch(0, load))) === error && copy instanceof RangeError,
    )
    assert.deepEqual(
      [copy.message, copy.code, copy.stack, copy.cause.message],
      ['down', 'EDOWN', error.stack, 'socket'],
    )
    assert.deepEqual([(await now(remote.fetch(0, load))).code, cache.size, cache.has(0)], ['EDOWN', 0, false])
    await simulation.advance(50)
    assert.deepEqual([await now(remote.fetch(0, () => 'up')), load.calls.length], ['up', 1])
  },
)

scenario(
  'a loadTimeout aborts the load, fails its callers and frees the turn',
  {},
  async ({ simulation, cache, remote, watch, outcomes, now }) => {
    const load = slowLoad()
    const callers = [await watch(cache.fetch(0, load, { loadTimeout: 100 })), await watch(remote.fetch(0, load))]
    await simulation.advance(101)
    const [{ given, resolve }] = load.calls
    assert.deepEqual(
      (await outcomes(...callers)).map(({ name, code }) => [name, code]),
      times(2, () => ['TimeoutError', 'ERR_TIMEOUT']),
    )
    resolve('late')
    assert.deepEqual(
      [given[1].signal.aborted, await now(remote.fetch(0, (...parts) => String(parts.length)))],
      [true, '1'],
    )
  },
)

scenario('bad options are refused, also on a hit', {}, async ({ cache, now }) => {
  cache.set(0, 'here')
  const BAD = [
    { staleTtl: -1 },
    { failureTtl: NaN },
    { loadTimeout: 0 },
    { staleTtl: '1' },
    { onError: 1 },
    { stale: 1 },
  ]
  const codes = await Promise.all(BAD.map(async (options) => (await now(cache.fetch(0, hang, options))).code))
  assert.deepEqual(codes, [...times(3, () => 'ERR_OUT_OF_RANGE'), ...times(3, () => 'ERR_INVALID_TYPE')])
})

scenario(
  'the end of a load costs the same among many as among few',
  { bytes: 4 << 20 },
  async ({ simulation, cache, remote }) => {
    const steps = []
    for (const [first, count] of [
      [0, 20],
      [1000, 1000],
    ]) {
      const load = slowLoad()
      for (const handle of [cache, remote]) {
        times(count, (key) => handle.fetch(first + key, load))
        await simulation.settle()
      }
      const before = simulation.steps
      for (const { resolve } of load.calls.slice(0, 20)) {
        resolve('value')
        await simulation.settle()
      }
      steps.push(simulation.steps - before)
    }
    assert.ok(steps[1] < 2 * steps[0], String(steps))
  },
)

scenario(
  'a reload that finds nothing removes the stale value',
  { ttl: 10, staleTtl: 1000 },
  async ({ simulation, cache, now }) => {
    cache.set(0, 'old')
    await simulation.advance(10)
    assert.deepEqual(
      [await now(cache.fetch(0, () => undefined)), await now(cache.fetch(0, () => undefined))],
      ['old', undefined],
    )
  },
)

scenario(
  'a caller for whom a value is too old waits for its reload',
  { ttl: 10, staleTtl: 20 },
  async ({ simulation, cache, remote, watch, outcomes, now }) => {
    const reload = slowLoad()
    cache.set(0, 'old')
    await simulation.advance(10)
    await now(cache.fetch(0, reload))
    await simulation.advance(20)
    const callers = [await watch(cache.fetch(0, reload)), await watch(remote.fetch(0, reload))]
    reload.calls[0].resolve('new')
    assert.deepEqual([await outcomes(...callers), reload.calls.length], [['new', 'new'], 1])
  },
)

scenario(
  'a reload does not take a later value for its own, however alike',
  { ttl: 10, staleTtl: Infinity },
  async ({ simulation, cache, now }) => {
    const [reload, { clock }] = [slowLoad(), simulation]
    for (let round = 0; round < 2; round++) {
      cache.delete(0)
      clock.setSystemTime(1000)
      cache.set(0, 'same')
      clock.setSystemTime(1010)
      await now(cache.fetch(0, reload))
    }
    reload.calls[0].resolve('from before the delete')
    await simulation.settle()
    assert.deepEqual([await now(cache.fetch(0, reload)), reload.calls.length], ['same', 2])
  },
)

scenario('turns outlast a full cache whose clock steps forward', {}, async ({ simulation, cache, remote }) => {
  const load = slowLoad()
  const fetchAll = (handle) => (
    times(20, (key) => handle.fetch(key, load, { tags: [`own ${key}`] })),
    simulation.settle()
  )
  await fetchAll(cache)
  simulation.clock.setSystemTime(simulation.clock.now + 30_000)
  await simulation.advance(500)
  simulation.clock.setSystemTime(simulation.clock.now + 61_000)
  for (let key = 100; key < 2000; key++) remote.set(key, 'x'.repeat(100))
  await simulation.advance(10_000)
  await fetchAll(remote)
  assert.equal(load.calls.length, 20)
})

scenario('hung loads that were invalidated give their room back', {}, async ({ simulation, cache }) => {
  for (let key = 0; key < 3000; key++) {
    void cache.fetch(key, hang, TAGGED).catch(assert.fail)
    await simulation.settle()
    cache.invalidate('tag')
  }
  assert.equal(cache.set(0, 'x'.repeat(50_000)).size, 1)
})

scenario(
  'a loadTimeout holds though the loader has stopped',
  { loadTimeout: 200 },
  async ({ simulation, threads, cache, remote, watch, now }) => {
    await watch(cache.fetch(0, hang))
    const waiting = await watch(remote.fetch(0, hang))
    threads[0].stopped = true
    await simulation.advance(400)
    assert.deepEqual([waiting.outcome.code, await now(remote.fetch(0, () => 'new'))], ['ERR_TIMEOUT', 'new'])
  },
)

describe('a loader that stands still', () => {
  scenario('is given up again after it has come back', {}, async ({ simulation, threads, cache, remote, watch }) => {
    const [loader, waiter] = threads
    await watch(cache.fetch(0, hang))
    const waiting = await watch(remote.fetch(0, () => 'mine'))
    loader.stopped = true
    await simulation.advance(3900)
    function after({ name }) {
      if (name !== 'notify') return
      waiter.watcher = undefined
      void cache.fetch(1, hang)
    }
    waiter.watcher = { before() {}, after }
    await simulation.advance(10_000)
    assert.deepEqual([waiter.watcher, waiting.outcome], [undefined, 'mine'])
  })

  const options = { loadTimeout: 1000, failureTtl: 60_000 }
  scenario(
    'has its timeout remembered by one who waits',
    options,
    async ({ simulation, threads, cache, remote, watch, now }) => {
      await watch(cache.fetch(0, hang))
      const waiting = await watch(remote.fetch(0, assert.fail))
      threads[0].stopped = true
      await simulation.advance(1200)
      assert.deepEqual(
        [waiting.outcome.code, (await now(remote.fetch(0, assert.fail))).code],
        ['ERR_TIMEOUT', 'ERR_TIMEOUT'],
      )
    },
  )

  scenario('keeps the tags of the entries in its page', {}, ({ threads, cache, remote }) => {
    cache.set(0, 'kept', { tags: ['keep'] })
    times(40, (n) => cache.set(100 + n, 'x'.repeat(100)))
    cache.set(0, 'kept', { tags: ['keep'] })
    let step = 0
    const churn = () => times(1500, (n) => remote.set(2, 'v', { tags: [`${n}`] }))
    threads[0].watcher = { before: () => step++ === 3 && churn(), after() {} }
    assert.ok(cache.set(1, 'y').has(0))
  })
})

describe('a failure', () => {
  const down = () => Promise.reject(new Error('down'))

  const options = { ttl: 1000, staleTtl: 5000, failureTtl: 5000, loadTimeout: 3000 }
  scenario('of a reload reaches those who wait for it', options, async ({ simulation, cache, remote, watch, now }) => {
    cache.set(0, 'old')
    await simulation.advance(1500)
    await watch(cache.fetch(0, hang))
    const strictly = () => remote.fetch(0, assert.fail, { staleTtl: 0 })
    const waiting = await watch(strictly())
    await simulation.advance(3050)
    assert.deepEqual([waiting.outcome.code, (await now(strictly())).code], ['ERR_TIMEOUT', 'ERR_TIMEOUT'])
  })

  scenario('that nobody waits for pushes out nothing', { failureTtl: 0 }, async ({ cache, now }) => {
    times(100, (key) => cache.set(key + 1, 'x'.repeat(200)))
    for (let round = 0; round < 300; round++) await now(cache.fetch(0, down))
    assert.equal(cache.size, 100)
  })

  scenario('is copied without a cause that cannot be', { failureTtl: 1000 }, async ({ cache, remote, now }) => {
    const error = Object.assign(new TypeError('down', { cause: new URL('a:b') }), { status: 502 })
    await now(cache.fetch(0, () => Promise.reject(error)))
    const { name, message, status, cause } = await now(remote.fetch(0, assert.fail))
    assert.deepEqual([name, message, status, cause], ['TypeError', 'down', 502, undefined])
  })

  scenario('of a ttl function is passed on, whatever its code', {}, async ({ cache, now }) => {
    const error = Object.assign(new Error('full'), { code: 'ERR_OUT_OF_MEMORY' })
    const ttl = () => assert.fail(error)
    assert.equal(await now(cache.fetch(0, () => 'v', { ttl })), error)
  })
})

scenario(
  'tags last through a long load and a long failure',
  { ttl: 1000 },
  async ({ simulation, cache, watch, now }) => {
    const [load, error] = [slowLoad(), new Error('down')]
    await watch(cache.fetch(0, load, TAGGED))
    await now(cache.fetch(1, () => Promise.reject(error), { tags: ['other'], failureTtl: 600_000 }))
    await simulation.advance(100_000)
    times(1500, (n) => cache.set(2, 'v', { tags: [`${n}`] }))
    load.calls[0].resolve('late')
    assert.deepEqual([await now(cache.fetch(1, assert.fail)), cache.get(0)], [error, 'late'])
  },
)

scenario(
  'pending loads that fill a cache keep their turns and their tag',
  { bytes: 8192 },
  async ({ simulation, cache, remote, watch }) => {
    const load = slowLoad()
    for (let key = 0; (await watch(cache.fetch(key, load, TAGGED))).outcome === 'pending'; key++) assert.ok(key < 200)
    const waiting = await watch(remote.fetch(0, assert.fail))
    await simulation.advance(10_000)
    assert.equal(waiting.outcome, 'pending')
  },
)
