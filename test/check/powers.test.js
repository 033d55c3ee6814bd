import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { linearizable, model } from 'portable-atomics/check'
import { modelsIn } from './support.js'

const { run, passes, fails, outcomes } = modelsIn('powers.js')

async function failsAgain(name, kind, message, options) {
  const failure = await fails(name, kind, message, options)
  assert.deepEqual(await fails(name, kind, message, { schedule: failure.schedule }), failure)
  return failure
}

test('a bug of one preemption is found before the work behind it', () =>
  fails('shallowBug', 'error', /AssertionError/, { maxExecutions: 200 }))

describe('the random strategy', () => {
  const random = { strategy: 'random', maxExecutions: 60 }
  test('finds a failure that replays', () => failsAgain('lateBug', 'error', /23/, { ...random, maxExecutions: 3000 }))

  test('is never complete, and follows its seed', async () => {
    const [first, again, other] = await Promise.all([7, 7, 8].map((seed) => run('large', { ...random, seed })))
    assert.deepEqual([first.ok, first.complete, first.executions, first.failure], [false, false, 60, undefined])
    assert.deepEqual(again, first)
    assert.notDeepEqual(other.outcomes, first.outcomes)
  })

  test('kills', () => fails('recoveredBlindly', 'error', /AssertionError/, { ...random, maxExecutions: 3000 }))
})

describe('async threads', { concurrency: 2 }, () => {
  test('take turns at a lock', async () => assert.deepEqual(await outcomes('asyncLock'), ['0,1', '1,0']))
  test('can lose an update', () => failsAgain('asyncLostUpdate', 'error', /^after threw/))
  test('time out or not', async () =>
    assert.deepEqual(await outcomes('asyncTimeout'), ['not-equal', 'ok', 'timed-out']))
  test('are aborted or not', async () => assert.deepEqual(await outcomes('asyncAbort'), ['7', 'aborted']))
  test('may poll', () => passes('asyncPolling'))
  test('can deadlock', () => fails('asyncDeadlock', 'deadlock', /thread 0/))
  test('can wait for nothing', () => fails('neverSettles', 'deadlock', /thread 0/))
})

describe('killed threads', { concurrency: 2 }, () => {
  test('are recovered from', async () => {
    assert.deepEqual(await outcomes('recovered'), [',moved 0', ',poisoned 0', 'moved,moved'])
  })
  test('leave a lock held', async () => {
    const { trace, schedule } = await failsAgain('notRecovered', 'deadlock', /thread 1/)
    assert.match(trace, /thread 0 +is killed/)
    assert.ok(schedule.includes(-1))
  })
  test('leave data half changed', () => fails('recoveredBlindly', 'error', /^Thread 1 threw AssertionError/))
  test('may be async', async () => {
    assert.deepEqual(await outcomes('asyncVictim', { preemptions: 1 }), [',0', ',1', '0,1', '1,0'])
  })
})

describe('linearizable', { concurrency: 2 }, () => {
  test('passes an atomic', async () => assert.equal((await outcomes('counter')).length, 3))
  test('fails a lost update', () =>
    failsAgain('brokenCounter', 'nonlinearizable', /thread 0 got \[ 0 \]; thread 1 got \[ 0 \]/))
  test('respects which calls had returned', () => fails('staleCopies', 'nonlinearizable', /thread 1 got \[ 0 \]/))
  test('lets a call that was cut happen or not', async () => assert.equal((await outcomes('killedCounter')).length, 4))
})

test('a bad option or model is named', async () => {
  for (const options of [{ strategy: 'fast' }, { seed: 1 }, { strategy: 'random', seed: -1 }, { internals: 1 }]) {
    await assert.rejects(run('large', options), new RegExp(Object.keys(options).at(-1)))
  }
  const fine = { setup() {}, threads: [() => {}] }
  for (const killable of [0, [1], [0, 0], ['0']]) assert.throws(() => model({ ...fine, killable }), /killable/)
  assert.throws(() => model({ ...fine, recover() {} }), /killable/)
  assert.throws(() => model({ ...fine, killable: [0], recover: 1 }), /recover/)
  assert.throws(() => linearizable({ ...fine, threads: [[]] }), /reference/)
  assert.throws(() => linearizable({ ...fine, reference: () => ({}) }), /arrays of functions as threads/)
})
