import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { modelsIn } from './support.js'

const DEEP = process.env.CHECK_DEEP === '1'
const { passes, fails } = modelsIn('whole.js')

describe('three threads take at most 60 executions', { concurrency: 2 }, () => {
  const OUTCOMES = { mutex: 6, writers: 6, readers: 4, semaphore: 6, condvar: 2, messages: 2, arc: 1 }
  for (const [name, count] of Object.entries(OUTCOMES)) {
    test(name, async (t) => {
      const { executions, outcomes } = await passes(name, { maxExecutions: 60 })
      t.diagnostic(`${executions} executions`)
      assert.equal(outcomes.length, count)
    })
  }
})

test('calls that commute hide no race', () => fails('raceBehindCounts', 'race', /plain/))

describe('seeded programs have the same outcomes as with internals', { concurrency: 2 }, () => {
  for (const kind of ['mutex', 'rwLock', 'semaphore', 'channel', 'arc']) {
    for (let seed = 1; seed <= (DEEP ? 12 : 1); seed++) {
      for (const shape of DEEP ? ['21', '22', '111'] : ['21']) {
        test(`${kind}, seed ${seed}, calls ${shape}`, async (t) => {
          const { run, outcomes } = modelsIn(`whole.js?kind=${kind}&seed=${seed}&shape=${shape}`)
          const whole = await outcomes('default')
          const steps = await run('default', { internals: true, maxExecutions: 5000 })
          assert.equal(steps.failure, undefined, steps.summary)
          t.diagnostic(steps.summary)
          // A search that was cut short has found only some.
          assert.deepEqual(
            steps.outcomes.sort(),
            whole.filter((one) => steps.complete || steps.outcomes.includes(one)),
          )
          assert.ok(DEEP || steps.complete)
        })
      }
    }
  }
})
