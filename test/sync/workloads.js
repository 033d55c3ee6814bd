// What each of four threads does to the primitives of `threads.test.js`. All mix the forms, and some waits give up.

import assert from 'node:assert/strict'
import { setImmediate as turn } from 'node:timers/promises'

const THREADS = 4

/** Takes a lock in the form that `round` picks. Undefined if that gave up. */
async function take(target, method, round, ...rest) {
  const controller = new AbortController()
  const forms = [
    () => target[method](...rest),
    () => target[`${method}Async`](...rest),
    () => target[`try${method[0].toUpperCase()}${method.slice(1)}`](...rest),
    () => target[method](...rest, { timeout: 0.02 }),
    () => target[`${method}Async`](...rest, { timeout: round % 2 }),
    () => {
      void turn().then(() => controller.abort({ code: 'ERR_TIMEOUT' }))
      return target[`${method}Async`](...rest, { signal: controller.signal })
    },
    () => target[method](...rest),
  ]
  try {
    return await forms[round % forms.length]()
  } catch (error) {
    assert.equal(error.code, 'ERR_TIMEOUT', error)
  }
}

/** Holds a guard on a pair, at times across a turn of the event loop. Returns how much it added. */
async function use(guard, round, add) {
  if (!guard) return 0
  const { a, b } = guard.value
  assert.equal(a, b)
  if (add) guard.value.a = a + 1
  if (round % 5 === 0) await turn()
  assert.equal(guard.value.b, b)
  if (add) guard.value.b = b + 1
  guard.release()
  return add
}

async function limit({ permits, inside }, round) {
  const permit = await take(permits, 'acquire', round, 1 + (round % 3))
  if (!permit) return
  assert.ok(inside.fetchAdd(permit.count) + permit.count <= 3)
  if (round % 5 === 0) await turn()
  inside.sub(permit.count)
  permit.release()
}

/** Even threads fill a box for one token and odd ones empty it, so one swallowed `notifyOne` would stop them all. */
async function handOver({ tokens, added, taken }, round, index) {
  const [awaited, notified, unwanted] = index % 2 ? [added, taken, 0] : [taken, added, 1]
  const guard = tokens.lock()
  const isUnwanted = (value) => value === unwanted
  try {
    if (round % 3 === 0) awaited.waitWhile(guard, isUnwanted, { timeout: 0.01 })
  } catch (error) {
    assert.equal(error.code, 'ERR_TIMEOUT')
  }
  if (round % 2) awaited.waitWhile(guard, isUnwanted)
  else await awaited.waitWhileAsync(guard, isUnwanted)
  assert.notEqual(guard.value, unwanted)
  guard.value = unwanted
  guard.release()
  notified.notifyOne()
}

/** Returns whether this thread came last. */
async function meet({ step, arrivals }, round, index) {
  arrivals.add(1)
  let last
  try {
    last = step.wait({ timeout: 0.01 })
  } catch (error) {
    assert.equal(error.code, 'ERR_TIMEOUT')
    last = (round + index) % 2 ? step.wait() : await step.waitAsync()
  }
  assert.ok(arrivals.load() >= (round + 1) * THREADS)
  return last
}

/** Returns whether this thread's value was taken. */
async function initialise(cell, round, index) {
  let ran = false
  const init = () => {
    if (index === round % THREADS) throw new Error('declined')
    ran = true
    return { a: index + 1, b: index + 1 }
  }
  let value
  try {
    value = index % 2 ? cell.getOrInit(init) : await cell.getOrInitAsync(() => turn().then(init))
  } catch (error) {
    assert.equal(error.message, 'declined')
    value = cell.wait()
  }
  assert.ok(value.a > 0 && value.a === value.b)
  return ran
}

export async function runAll(shared, rounds, index) {
  const totals = { locked: 0, written: 0, led: 0, initialised: 0 }
  const phase = async (count, work) => {
    shared.step.wait()
    for (let round = 0; round < count; round++) await work(round)
  }
  await phase(rounds, async (round) => {
    totals.locked += await use(await take(shared.mutex, 'lock', round + index), round, 1)
  })
  await phase(rounds, async (round) => {
    const writes = (round + index) % 3 === 0
    totals.written += await use(await take(shared.lock, writes ? 'write' : 'read', round), round, Number(writes))
  })
  await phase(rounds, (round) => limit(shared, round + index))
  await phase(rounds / 4, (round) => handOver(shared, round, index))
  await phase(rounds / 10, async (round) => (totals.led += await meet(shared, round, index)))
  await phase(100, async (round) => (totals.initialised += await initialise(shared.cells.get(round), round, index)))
  shared.tasks.done()
  await (index % 2 ? shared.tasks.wait() : shared.tasks.waitAsync())
  assert.equal(shared.tasks.count, 0)
  return totals
}
