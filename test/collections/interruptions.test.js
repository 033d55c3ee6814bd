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
  own._table.writer.enter()
  remote.set(2, bytesOf(8))
  own._table.writer.leave()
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
      let step = 0
      function overflow() {
        // Every other time there is no stack for the cleaning up either.
        if (step++ === fatal || (fatal % 2 === 1 && step > fatal))
          throw new RangeError('Maximum call stack size exceeded')
      }
      thread.watcher = { before: overflow, after() {} }
      try {
        own.set(0, bytesOf(600))
        cut = false
      } catch (error) {
        assert.match(error.message, /stack/)
      }
      thread.watcher = undefined
      assert.ok([600, 700].includes(own.take(0).length))
      assert.equal(own.set(0, bytesOf(longestBlob(own))).size, 1)
    }
  }
})
