// The ways to follow a Snapshot.

import assert from 'node:assert/strict'
import { test } from 'node:test'
import { times } from '../harness/cost.js'
import { pass, Simulation, TIME_LIMIT } from '../harness/simulation.js'

function snapshots() {
  const simulation = new Simulation()
  const thread = simulation.thread()
  const [one, copy, other] = [thread.load(), thread.load(), simulation.thread().load()]
  const own = new one.Snapshot(one.u32, 0)
  return { simulation, own, twin: pass(own, one, copy), remote: pass(own, one, other) }
}

test('changedAsync with since does not miss a change that came before the call', TIME_LIMIT, async () => {
  const { simulation, own, remote } = snapshots()
  remote.set(5)
  const waiting = own.changedAsync({ since: 1 })
  assert.equal(await simulation.finish(own.changedAsync({ since: 0 })), 5)
  remote.set(6)
  assert.equal(await simulation.finish(waiting), 6)
  await assert.rejects(own.changedAsync({ since: -1 }), { code: 'ERR_OUT_OF_RANGE' })
})

test('an iteration gets the change that was made while it applied the one before', TIME_LIMIT, async () => {
  const { simulation, own, remote } = snapshots()
  const seen = []
  async function follow() {
    for await (const value of own) {
      if (seen.push(value) === 3) return
      times(2, () => remote.update((old) => old + 1))
    }
  }
  await simulation.finish(follow())
  assert.deepEqual(seen, [0, 2, 4])
})

test(
  "a listener hears of its own thread's changes at once, of others' soon, and of each only once",
  TIME_LIMIT,
  async () => {
    const { simulation, own, twin, remote } = snapshots()
    const seen = []
    const { subscribe } = own
    const stop = subscribe((value) => (seen.push(value), value === 1 && own.set(2)))
    twin.update((old) => old + 1)
    assert.deepEqual([seen, own.subscribe], [[1, 2], subscribe])
    remote.set(3)
    await simulation.settle()
    stop()
    own.set(4)
    await simulation.settle()
    assert.deepEqual(seen, [1, 2, 3])
  },
)

test('an iteration can be ended while it waits', TIME_LIMIT, async () => {
  const { simulation, own } = snapshots()
  const values = own[Symbol.asyncIterator]()
  await values.next()
  const waiting = values.next()
  await simulation.settle()
  assert.deepEqual(
    await simulation.finish(Promise.all([waiting, values.return()])),
    times(2, () => ({ done: true, value: undefined })),
  )
})
