// A holder that dies before or after each of its atomic operations in turn. The victim is a second instance of the
// package, with a thread id of its own. Once its critical section throws, it changes nothing more.

import assert from 'node:assert/strict'
import { mock, test } from 'node:test'
import { setImmediate as turn } from 'node:timers/promises'
import * as library from 'portable-atomics'
import { freshLibrary } from '../support/backends.js'
import { TIME_LIMIT } from './waiting.js'

const DEATH = new Error('killed')
let stepsLeft = Infinity
function step() {
  if (stepsLeft-- <= 0) throw DEATH
}
const victim = await freshLibrary()
victim.configure({ criticalSection: { acquire: step, release: step } })
// Copies in one thread agree on its id through the global object, unless they cannot leave it there.
const refusal = mock.method(Reflect, 'defineProperty', () => false)
assert.notEqual(victim.threadId(), library.threadId())
refusal.mock.restore()

/**
 * The victim runs `work(lock, pause)`. `survive(lock)` starts at its pause, or at its death if that comes first,
 * and must end after the recovery. Returns the distinct results.
 */
async function atEveryPoint(kind, work, survive) {
  const results = new Set()
  for (let steps = 0, died = true; died; steps++) {
    const memory = new SharedArrayBuffer(64)
    stepsLeft = Infinity
    const [mine, theirs] = [library, victim].map((side) =>
      side[kind].of(side.struct({ a: side.u32, b: side.u32 })).view(memory),
    )
    let survivor
    const pause = () => {
      survivor ??= survive(mine)
      return turn()
    }
    stepsLeft = steps
    await work(theirs, pause).catch((error) => assert.equal(error, DEATH))
    died = stepsLeft < 0
    await pause()
    library.recoverLocks(victim.threadId(), mine)
    results.add(await survivor)
  }
  return [...results].sort()
}

const change = async ({ value }, pause) => {
  value.a = 1
  await pause()
  value.b = 1
}
const look = ({ value, poisoned }) => `${value.a}${value.b}${poisoned ? ' poisoned' : ''}`

test('Mutex: a waiter gets on, and finds poison if the holder had not let go', TIME_LIMIT, async () => {
  const work = (mutex, pause) => mutex.withLockAsync((guard) => change(guard, pause))
  const results = await atEveryPoint('Mutex', work, (mutex) => mutex.withLockAsync(look))
  assert.deepEqual(results, ['00', '00 poisoned', '11', '11 poisoned'])
})

for (const sides of [['Read'], ['Write'], ['Read', 'Write']]) {
  test(`RwLock: those that wait to ${sides.join(' and ')} get on, and agree about the poison`, TIME_LIMIT, async () => {
    const work = (lock, pause) => lock.withWriteAsync((guard) => change(guard, pause))
    const results = await atEveryPoint('RwLock', work, async (lock) => {
      const [first, last = first] = await Promise.all(sides.map((side) => lock[`with${side}Async`](look)))
      assert.equal(first, last)
      await lock.withWriteAsync(() => {})
      return first
    })
    assert.deepEqual(results, ['00', '00 poisoned', '11', '11 poisoned'])
  })
}

test('OnceCell: a waiter gets the whole value, or sets its own over the remains', TIME_LIMIT, async () => {
  const work = (cell, pause) => cell.getOrInitAsync(() => pause().then(() => ({ a: 1, b: 1 })))
  const survive = async (cell) => look({ value: await cell.getOrInitAsync(() => ({ b: 2 })) })
  assert.deepEqual(await atEveryPoint('OnceCell', work, survive), ['02', '11'])
})
