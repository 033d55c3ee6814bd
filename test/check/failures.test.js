import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { check } from 'portable-atomics/check'
import { modelsIn } from './support.js'

const { fails } = modelsIn('failures.js')

/** Long enough that a loaded machine does not stop the check anywhere else first. */
const IMPATIENT = { stepTimeout: 3000 }

const FAILURES = {
  error: {
    threadThrows: [/^Thread 1 threw RangeError at failures\.js:\d+: out of luck$/],
    threadThrowsNoError: [/^Thread 0 threw { reason: 7 }$/],
    setupThrows: [/^setup threw Error.*: no state$/],
    asyncAfter: [/^after .*must be synchronous/],
    asyncWait: [/async wait or a timer was pending/],
    uncloneableState: [/^Sharing the state threw .*could not be cloned/],
    uncloneableOutcome: [/^Cloning what after returned threw .*could not be cloned/],
    unsharedState: [/n is not in a SharedArrayBuffer/],
    usesModuleValue: [/^Thread 1 threw .*made when the module loaded.*Make it in setup/],
    usesLargeModuleValue: [/^Thread 0 threw .*made when the module loaded/],
    afterWaits: [/^after threw .*would wait for ever/],
    threadExits: [/^Thread 0 threw .*must not call process\.exit/],
    setupExits: [/^setup threw .*must not call process\.exit/],
    remembers: [/not deterministic: under the same schedule, step 1/],
    endsEarlier: [/not deterministic: under the same schedule, step 1/],
    failsOnlyLater: [/second run It did not happen again.*not deterministic/],
  },
  livelock: {
    afterYou: [/No thread can change .*thread 0 \(on b in AtomicBool\.load at failures\.js:\d+\), thread 1 \(on a/],
    pollsWithTimeout: [/No thread can change .*thread 0 \(on n in AtomicI32\.wait/],
    onlySpins: [/No thread can change/],
    neverYields: [/After 300 steps, still running: thread 0 .*Call spinLoop/, { maxSteps: 300 }],
    neverOperates: [/^Thread 1 ran for 3000 ms without reaching an operation/, IMPATIENT],
    endlessSetup: [/^setup or after ran for 3000 ms/, IMPATIENT],
  },
  race: {
    twoFieldWriters: [/plain write of 0 in a field at failures\.js:\d+\)/],
    twoWriters: [/accesses to data\[0\] by thread 0 \(plain write of 0 .* and thread 1 \(plain write of 1/],
    bulkWrite: [/accesses to items\+20 by thread 0 \(plain write of 16 bytes .* and thread 1 \(plain read/],
    plainAgainstAtomic: [/thread 1 \(plain read of 0 .* and thread 0 \(add 0 -> 1/],
  },
  'use-after-free': {
    treiberPop: [/thread \d \(load sees 0 in AtomicU32\.load at failures\.js:\d+\)/],
    usesOwnFreed: [/is used by thread 0 .* after it was freed by thread 0 \(frees at failures\.js/],
  },
  leak: {
    keptBlock: [/^1 heap allocation was left: [^A]*leaks: false/],
    keptClone: [/^1 heap allocation was left: .*release its own clone/],
    keptInOwnHeap: [/^1 heap allocation was left/],
    keptByThread: [/^1 heap allocation was left/],
  },
}

describe('failures', { concurrency: 3 }, () => {
  for (const [kind, models] of Object.entries(FAILURES)) {
    for (const [name, [message, options]] of Object.entries(models)) {
      test(`${name} is reported as ${kind}`, () => fails(name, kind, message, options))
    }
  }

  test('leaks: false lets a model keep its blocks', async () => {
    assert.ok((await check(new URL('./models/failures.js', import.meta.url), { name: 'keptBlock', leaks: false })).ok)
  })

  test('a long trace keeps its start and its end, and its schedule keeps all', async () => {
    const { trace, schedule } = await fails('neverYields', 'livelock', /After 5000 steps/)
    assert.match(trace, /^1 +thread 0 .*\n\.\.\. and 4800 more \.\.\.\n.*\n5000 +thread 0 [^\n]*$/s)
    assert.equal(schedule.length, 5000)
  })
})
