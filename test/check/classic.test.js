import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { describe, test } from 'node:test'
import { modelsIn } from './support.js'

const { url, passes, fails, outcomes } = modelsIn('classic.js')

const BUGS = {
  lostIncrement: ['error', /^after threw AssertionError at classic\.js:\d+: .*1 !== 2/s],
  oppositeOrder: ['deadlock', /thread 0 \(on b.* in Mutex\.withLock at classic\.js:\d+\), thread 1 \(on a/],
  lostWakeUp: ['deadlock', /waits for ever: thread 0 \(on bell in AtomicI32\.wait/],
  aba: ['error', /^after threw AssertionError/],
  twoStepRead: ['race', /accesses to data by .*plain (read|write)/],
  separateCounts: ['error', /true !== false/],
  oneCheck: ['error', /^Thread 0 threw AssertionError.*(0 !== 7|7 !== 0)/s],
  earlyPublication: ['race', /accesses to letter\+4 by thread 0 \(plain write of 42 .* thread 1 \(plain read/],
}

describe('classic bugs', { concurrency: 2 }, () => {
  for (const [name, [kind, message]] of Object.entries(BUGS)) {
    test(`${name} is found, and its schedule replays it`, async () => {
      const failure = await fails(name, kind, message)
      const replayed = await fails(name, kind, message, { schedule: failure.schedule })
      assert.deepEqual(replayed.schedule, failure.schedule)
      // A lock's word holds the id of its thread, which differs from check to check.
      if (name !== 'oppositeOrder') assert.deepEqual(replayed, failure)
    })
    test(`${name} has a twin that passes`, async () => assert.ok((await passes(`${name}Twin`)).executions > 1))
  }

  test('store buffering yields everything but (0, 0)', async () => {
    assert.deepEqual(await outcomes('storeBuffering'), ['0,1', '1,0', '1,1'])
  })

  test('a lost increment needs one preemption', async () => {
    assert.match((await passes('lostIncrement', { preemptions: 0 })).summary, /with up to 0 preemptions/)
    await fails('lostIncrement', 'error', /1 !== 2/, { preemptions: 1 })
  })

  test('a trace has the thread, operation, place, values and source line of each step', async () => {
    const lines = readFileSync(url, 'utf8').split('\n')
    const source = `classic.js:${lines.findIndex((line) => line.includes('n.store(n.load() + 1)')) + 1}`
    const { trace } = await fails('lostIncrement', 'error', /1 !== 2/, { schedule: [1, 0, 0, 1] })
    assert.deepEqual(
      trace.split('\n').map((line) => line.split(/ {2,}/)),
      [
        ['1', 'thread 1', 'AtomicU32.load', 'n', 'load sees 0', source],
        ['2', 'thread 0', 'AtomicU32.load', 'n', 'load sees 0', source],
        ['3', 'thread 0', 'AtomicU32.store', 'n', 'store 0 -> 1', source],
        ['4', 'thread 1', 'AtomicU32.store', 'n', 'store 1 -> 1', source],
      ],
    )
  })

  test('a replay runs only its own schedule', async () => {
    assert.equal((await passes('lostIncrement', { schedule: [0, 0, 1, 1] })).executions, 1)
  })

  test('a schedule of another model is refused', async () => {
    await fails('lostIncrement', 'error', /does not fit.*thread 0 cannot take step 3/, { schedule: [0, 0, 0] })
    await fails('lostIncrement', 'error', /does not fit.*ends after 4 steps/, { schedule: [0, 0, 1, 1, 1] })
  })
})
