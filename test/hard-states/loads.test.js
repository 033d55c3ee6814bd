import assert from 'node:assert/strict'
import { test } from 'node:test'
import { times } from '../harness/cost.js'
import { pass, Simulation, TIME_LIMIT } from '../harness/simulation.js'

const hang = () => new Promise(() => {})

function twoThreads() {
  const simulation = new Simulation()
  const threads = times(2, () => simulation.thread())
  const [one, other] = threads.map((thread) => thread.load())
  const cache = new one.SharedCache(one.u32, one.u32, { bytes: 1 << 20 })
  return { simulation, loader: threads[0], cache, other, remote: pass(cache, one, other) }
}

test('an idle thread does no more for many pending loads than for few', TIME_LIMIT, async () => {
  const steps = []
  for (const count of [10, 1000]) {
    const { simulation, cache } = twoThreads()
    times(count, (key) => cache.fetch(key, hang))
    await simulation.advance(1000)
    const before = simulation.steps
    await simulation.advance(10_000)
    steps.push(simulation.steps - before)
  }
  assert.ok(steps[0] > 0 && steps[1] < 1.5 * steps[0], String(steps))
})

test('a slow load keeps its turn, and that of a stopped thread passes on', TIME_LIMIT, async () => {
  const { simulation, loader, cache, remote, other } = twoThreads()
  // So many other waits that the patrol comes round seldom.
  times(3000, () => other.channel(other.u8, 1)[1].recvAsync())
  void cache.fetch(1, hang)
  await simulation.settle()
  let loads = 0
  const waiting = remote.fetch(1, () => ++loads)
  await simulation.advance(20_000)
  assert.equal(loads, 0)
  loader.stopped = true
  assert.equal(await simulation.finish(waiting, 5000), 1)
})
