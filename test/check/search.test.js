import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { modelsIn } from './support.js'

const { run, passes, outcomes } = modelsIn('search.js')
const executions = async (name, options) => (await passes(name, options)).executions

const OUTCOMES = {
  timedWait: ['1 not-equal 0', '1 ok 1', '1 timed-out 0'],
  timedLock: ['TimeoutError', 'locked'],
  spinLock: [3],
  pollsUnderLock: ['1'],
  pausesOnce: ['1 0', '1 1'],
  pausesBetweenChanges: ['9 0', '9 1', '9 2', '9 9'],
  backsOff: ['2 0', '2 1', '2 2'],
  retriesWithNewGuess: ['1 0', '1 1'],
  givesUp: ['0 gave up'],
  lastOwner: ['ERR_RELEASED ,7', 'ERR_RELEASED 7,'],
  neighbours: ['1 2'],
  scattered: [2000],
  mixedWidths: [0n, 2n ** 32n],
  bareAtomics: [1, 2],
  refusedOperation: [1, 2],
}

describe('the search', { concurrency: 2 }, () => {
  for (const [name, expected] of Object.entries(OUTCOMES)) {
    test(`finds the outcomes of ${name}`, async () => assert.deepEqual(await outcomes(name), expected))
  }

  test('takes one execution for three threads with an atomic each, also under a bound', async () => {
    for (const preemptions of [undefined, 2]) {
      const { executions, outcomes } = await passes('independent', { preemptions })
      assert.deepEqual([executions, outcomes], [1, ['4,4,4']])
    }
  })

  test('does not reorder compare-exchanges that fail, unless told not to reduce', async () => {
    assert.equal(await executions('readers'), 1)
    assert.equal(await executions('readers', { reduce: false }), 20)
  })

  test('runs each order of conflicting steps once', async () => {
    assert.equal(await executions('tenSteps', { maxExecutions: 252 }), 252)
    assert.equal(await executions('tenSteps', { preemptions: 1 }), 10)
  })

  test('is not ok once maxExecutions is spent', async () => {
    const { summary, ...result } = await run('tenSteps', { maxExecutions: 251 })
    assert.deepEqual(result, { ok: false, complete: false, executions: 251, failure: undefined, outcomes: ['10'] })
    assert.match(summary, /budget was spent after 251 executions/)
  })

  test('is not ok once its time is spent', async () => {
    const { ok, complete, failure, summary } = await run('vast', { timeout: 50 })
    assert.deepEqual([ok, complete, failure], [false, false, undefined])
    assert.match(summary, /budget was spent/)
  })
})
