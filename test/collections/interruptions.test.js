// Calls that something cuts into: another thread at one exact step, a death that nobody recovers, or the end of the stack.

import assert from 'node:assert/strict'
import { test } from 'node:test'
import { longestBlob, withFixedHash } from '../harness/internals.js'
import { pass, Simulation, TIME_LIMIT } from '../harness/simulation.js'

const bytesOf = (length) => new Uint8Array(length)

/** A collection in each of two threads. */
function pair(name, type, options) {
  const simulation = new Simulation()
  const thread = simulation.thread()
  const [one, other] = [thread.load(), simulation.thread().load()]
  const own = withFixedHash(new one[name](one.u32, one[type], options), one)
  return { simulation, thread, own, remote: pass(own, one, other) }
}

/** For each atomic step of `call`, on new things: runs `meanwhile` before that step, and gives the results of both to `check`. */
function atEachStep(make, call, meanwhile, check) {
  for (let fatal = 0; ; fatal++) {
    const things = make()
    let [step, seen] = [0, undefined]
    things.thread.watcher = {
      before: () => step++ === fatal && (seen = [meanwhile(things)]),
      after() {},
    }
    const result = call(things)
    things.thread.watcher = undefined
    if (!seen) return assert.ok(fatal > 5)
    check(things, result, ...seen)
  }
}

/** Runs `call` while the collection's own writer is in a call, so that each has a record. */
function overlapping({ _table: { writer } }, call) {
  writer.enter()
  call()
  writer.leave()
}

/** Runs `call`, whose atomic steps throw where `isFatal` says so. Returns whether one did. */
function cutAt(thread, isFatal, call) {
  let step = 0
  function before() {
    if (isFatal(step++)) throw new RangeError('Maximum call stack size exceeded')
  }
  thread.watcher = { before, after() {} }
  try {
    call()
    return false
  } catch (error) {
    assert.match(error.message, /stack/)
    return true
  } finally {
    thread.watcher = undefined
  }
}

test('an entry that a reader has seen expire is not brought back by touch', TIME_LIMIT, () => {
  const outcomes = new Set()
  atEachStep(
    () => {
      const things = pair('SharedCache', 'u8', { bytes: 8192 })
      things.own.set(0, 1, 10)
      return things
    },
    ({ own }) => own.touch(0, 1000),
    ({ simulation, remote }) => (simulation.clock.tick(10), remote.has(0)),
    ({ remote }, touched, had) => outcomes.add([touched, had, remote.has(0)].join()),
  )
  assert.deepEqual([...outcomes].sort(), ['false,false,false', 'true,true,true'])
})

test('a writer that has stopped hides no room, and keeps no large entry that it only passed', TIME_LIMIT, () => {
  function make() {
    const things = pair('SharedMap', 'blob', { bytes: 1 << 16 })
    const { _table: table, _key: key } = things.own
    const bucketOf = (n) => table.store.bucketOf(key.become(n).hash)
    let behind = 1
    while (bucketOf(behind) !== bucketOf(0)) behind++
    things.own.set(0, bytesOf(40_000)).set(behind, bytesOf(1500))
    return { ...things, behind }
  }
  atEachStep(
    make,
    ({ own, behind }) => own.delete(behind),
    ({ remote }) => remote.delete(0) && remote.set(0, bytesOf(55_000)),
    ({ own }) => assert.equal(own.size, 1),
  )
})

test("an idle thread's page does not hide a large entry that has expired", TIME_LIMIT, () => {
  const { simulation, own, remote } = pair('SharedCache', 'blob', { bytes: 1 << 18 })
  own.set(1, bytesOf(800)).set(0, bytesOf(120_000), 10).delete(1)
  overlapping(own, () => remote.set(2, bytesOf(8)))
  simulation.clock.tick(10)
  for (let key = 3; key < 1500; key++) own.set(key, bytesOf(100))
  assert.equal(own.stats().evictions, 0)
})

for (const days of [-40, 13, 47, 100]) {
  test(`expired entries go first after the clock has stepped by ${days} days`, TIME_LIMIT, () => {
    const { simulation, own } = pair('SharedCache', 'blob', { bytes: 1 << 16 })
    const { clock } = simulation
    for (let key = 0; key < 300; key++) own.set(key, bytesOf(100), days > 0 ? 10 : Infinity)
    clock.setSystemTime(clock.now + days * 86_400_000)
    for (let key = 0; key < 300 && days < 0; key++) own.set(key, bytesOf(100), 10)
    clock.tick(10)
    for (let key = 1000; key < 1350; key++) own.set(key, bytesOf(100))
    assert.deepEqual([own.size, own.stats().evictions], [350, 0])
  })
}

test('a call that runs out of stack at any step leaves all as a recovery would', TIME_LIMIT, () => {
  for (const name of ['SharedMap', 'SharedCache']) {
    for (let fatal = 0, cut = true; cut; fatal++) {
      const { thread, own } = pair(name, 'blob', { bytes: 8192 })
      own.set(0, bytesOf(700))
      // Every other time there is no stack for the cleaning up either.
      cut = cutAt(
        thread,
        (step) => step === fatal || (fatal % 2 === 1 && step > fatal),
        () => own.set(0, bytesOf(600)),
      )
      assert.ok([600, 700].includes(own.take(0).length))
      assert.equal(own.set(0, bytesOf(longestBlob(own))).size, 1)
    }
  }
})

test('a call that runs out of stack while it has the record of an idle writer gives that back', TIME_LIMIT, () => {
  for (let fatal = 0, cut = true; cut; fatal++) {
    const { thread, own, remote } = pair('SharedMap', 'blob', { bytes: 8192 })
    own.set(0, bytesOf(8))
    overlapping(own, () => remote.set(1, bytesOf(8)))
    own.delete(1)
    cut = cutAt(
      thread,
      (step) => step === fatal,
      () => own.delete(0),
    )
    own.clear()
    assert.equal(own.set(0, bytesOf(longestBlob(own))).size, 1)
  }
})

test('expired entries go first in a cache that has had room for 45 days', TIME_LIMIT, () => {
  const { simulation, own } = pair('SharedCache', 'blob', { bytes: 1 << 20 })
  const [{ clock }, day] = [simulation, 86_400_000]
  clock.setSystemTime(1583 * 2 ** 30)
  for (let key = 0; key < 3000; key++) own.set(key, bytesOf(200), key < 500 ? Infinity : 60_000)
  for (let passed = 0; passed < 45; passed++) {
    clock.setSystemTime(clock.now + day)
    for (let round = 0; round < 40; round++) own.set(1e6, bytesOf(200), day)
  }
  for (let key = 2e6; key < 2e6 + 2500; key++) own.set(key, bytesOf(200), day)
  assert.deepEqual([own.size, own.stats().evictions], [3001, 0])
})

test('an entry is there after its set, also if the time of its tag has run out', TIME_LIMIT, () => {
  const { simulation, own } = pair('SharedCache', 'blob', { bytes: 1 << 20 })
  for (let round = 0; round < 2000; round++) {
    simulation.clock.tick(2000)
    assert.ok(own.set(0, bytesOf((round * 7919) % 300), { ttl: 1000, tags: ['front'] }).has(0))
  }
})

test('add starts from 0, whatever an earlier read has raced with', TIME_LIMIT, () => {
  function make() {
    const things = pair('SharedCache', 'u32', { bytes: 1 << 14 })
    for (let key = 1; key < 500; key++) things.own.set(key, 1, { tags: [`t${key % 5}`] })
    things.own.set(0, 777, 10)
    things.simulation.clock.tick(10)
    return things
  }
  atEachStep(
    make,
    ({ own }) => own.get(0),
    ({ remote }) => remote.delete(0),
    ({ own, remote }) => {
      for (let key = 1000; key < 1100; key++) {
        assert.equal(own.add(key, 1, { tags: [`${key}`] }), 1)
        remote.set(key + 1000, 0, { tags: ['t0'] }).invalidate(`${key}`)
      }
    },
  )
})

/** Starts a load of key 7, and returns what ends it and says whether its value was stored. */
function startLoad(simulation, cache) {
  let end
  const fetched = cache.fetch(7, () => new Promise((resolve) => (end = resolve)))
  return async (meanwhile) => {
    await simulation.settle()
    meanwhile?.()
    end?.(2)
    await simulation.finish(fetched, 10_000)
    return cache.take(7) !== undefined
  }
}

test('after a recovery, a get leaves a pending load alone', TIME_LIMIT, async () => {
  for (let fatal = 0, cut = true; cut; fatal++) {
    const { simulation, thread, own, remote } = pair('SharedCache', 'u32', { bytes: 8192 })
    overlapping(remote, () => own.set(2, 1).set(1, 1))
    cut = cutAt(
      thread,
      (step) => step >= fatal,
      () => own.delete(1),
    )
    remote._recover(own._table.writer.sheets.mine >> 1)
    remote.clear()
    for (let round = 0; round < 20; round++) assert.ok(await startLoad(simulation, remote)(() => remote.get(7)))
  }
})

test('a touch that comes too late does not make a get remove a load', TIME_LIMIT, async () => {
  for (let first = 2; first < 14; first++) {
    for (let second = first + 1; second < 24; second++) {
      const { simulation, thread, own, remote } = pair('SharedCache', 'u32', { bytes: 8192 })
      own.set(7, 1, 10)
      let [step, end] = [0, undefined]
      function before() {
        if (step === first) end = (simulation.clock.tick(10), startLoad(simulation, remote))
        if (step++ === second) remote.get(7)
      }
      thread.watcher = { before, after() {} }
      own.touch(7, 1000)
      thread.watcher = undefined
      assert.ok(await end())
    }
  }
})
