// Outcomes that sequential consistency forbids. The weakest ordering is asked for, since each must run as SeqCst.

import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import * as library from 'portable-atomics'
import { race } from '../support/threads.js'

const PAIRS = [
  ['wasm', 'wasm'],
  ['atomics', 'atomics'],
  ['wasm', 'atomics'],
  ['critical-section', 'wasm'],
  ['no-atomics', 'no-atomics'],
]
const TYPES = ['U8', 'I16', 'U32', 'U64', 'F16', 'F32', 'F64', 'U128']
const TRIALS = 4000
/** Two threads meet before each trial, which takes a time slice when they share a core. So there is a budget too. */
const MILLISECONDS_PER_TYPE = 40

const arrays = (type) => [0, 1].map(() => new library[`Atomic${type}Array`](TRIALS))

/** Each thread sets its own flag and reads the other's. Returns, by type, what it read in each trial. */
function storeThenLoad({ cases, budget }, { Ordering }, me) {
  return cases.map(({ flags, reached }) => {
    const [mine, theirs] = [flags[me], flags[1 - me]]
    const seen = []
    let end = Infinity
    for (let trial = 0; trial < mine.length && (trial % 16 !== 1 || performance.now() < end); trial++) {
      reached.store(me, trial + 1)
      while (reached.load(1 - me) <= trial);
      // Varies the gap between the threads, so that their accesses sometimes coincide.
      for (let steps = (trial >> (4 * me)) & 15; steps > 0; steps--) reached.load(me)
      mine.store(trial, 1, Ordering.Relaxed)
      seen.push(Number(theirs.load(trial, Ordering.Relaxed)))
      if (trial === 0) end = performance.now() + budget
    }
    reached.store(me, mine.length)
    return seen
  })
}

/** Thread 0 writes plain data, then a flag. Thread 1 waits for the flag, and returns by type how much data it found. */
function passMessages(cases, { Ordering }, me) {
  return cases.map(({ flags, data, arrived }) => {
    arrived.add(1)
    while (arrived.load() < 2);
    let found = 0
    for (let trial = 0; trial < data.length; trial++) {
      if (me === 0) {
        data[trial] = trial + 1
        flags.store(trial, 1, Ordering.Relaxed)
      } else {
        while (!flags.load(trial, Ordering.Relaxed));
        if (data[trial] === trial + 1) found++
      }
    }
    return found
  })
}

for (const backends of PAIRS) {
  describe(backends.join(' with '), () => {
    test('store buffering: the two threads never both miss the other', async () => {
      const cases = TYPES.map((type) => ({
        flags: arrays(type),
        reached: new library.AtomicU32Array(2, { padded: true }),
      }))
      const [left, right] = await race(2, storeThenLoad, { cases, budget: MILLISECONDS_PER_TYPE }, { backends })
      TYPES.forEach((type, position) => {
        assert.ok(left[position].length > 0 && right[position].length > 0)
        const forbidden = left[position].filter((seen, trial) => seen === 0 && right[position][trial] === 0)
        assert.equal(forbidden.length, 0, type)
      })
    })

    test('message passing: whoever sees the flag sees the plain data written before it', async () => {
      const cases = TYPES.map((type) => ({
        flags: arrays(type)[0],
        data: new Int32Array(new SharedArrayBuffer(4 * TRIALS)),
        arrived: new library.AtomicU32(),
      }))
      const [, found] = await race(2, passMessages, cases, { backends })
      TYPES.forEach((type, position) => assert.equal(found[position], TRIALS, type))
    })
  })
}

function storeFenceLoad({ flags, reached }, { fence }, me) {
  const [mine, theirs] = [flags[me], flags[1 - me]]
  const seen = []
  for (let trial = 0, end = performance.now() + 1500; trial < mine.length && performance.now() < end; trial++) {
    reached.store(me, trial + 1)
    while (reached.load(1 - me) <= trial);
    mine[trial] = 1
    fence()
    seen.push(theirs[trial])
  }
  reached.store(me, mine.length)
  return seen
}

test('on wasm, a fence keeps a plain store before a later plain load', async () => {
  const flags = [0, 1].map(() => new Int32Array(new SharedArrayBuffer(4 * 50_000)))
  const reached = new library.AtomicU32Array(2, { padded: true })
  const [left, right] = await race(2, storeFenceLoad, { flags, reached }, { backends: ['wasm'] })
  assert.ok(left.length > 0 && right.length > 0)
  assert.equal(left.filter((seen, trial) => seen === 0 && right[trial] === 0).length, 0)
})
