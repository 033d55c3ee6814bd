// The reduced search against a full enumeration. `CHECK_DEEP=1` tries many more programs, and longer ones.

import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { enumerate, MIXES, programOf } from './programs.js'
import { simulate } from './simulate.js'
import { modelsIn } from './support.js'

const DEEP = process.env.CHECK_DEEP === '1'
const BOUNDS = [Infinity, 0, 1, 2]
const isStuck = (outcome) => outcome.startsWith('stuck')

for (const mix of Object.keys(MIXES)) {
  for (const preemptions of BOUNDS) {
    test(`the search alone finds every outcome of programs of ${mix}, with up to ${preemptions} preemptions`, () => {
      for (let seed = 0; seed < (DEEP ? 2000 : 100); seed++) {
        const program = programOf(seed, mix, 5 + (seed % (DEEP ? 4 : 3)))
        assert.deepEqual(simulate(program, preemptions), enumerate(program, preemptions), `seed ${seed}`)
      }
    })
  }
}

/** The first programs with enough outcomes to tell searches apart. Deep runs also take those that can get stuck. */
function* samplesOf(mix, preemptions, count) {
  for (let seed = 0; count > 0; seed++) {
    const expected = enumerate(programOf(seed, mix, 6), preemptions)
    if (expected.length < 4 || (!DEEP && expected.some(isStuck))) continue
    count--
    yield [seed, expected]
  }
}

describe('on real threads', { concurrency: 2 }, () => {
  for (const [index, mix] of Object.keys(MIXES).entries()) {
    for (const preemptions of DEEP ? BOUNDS : [index % 2 === 0 ? Infinity : 1]) {
      test(`check finds every outcome of programs of ${mix}, with up to ${preemptions} preemptions`, async () => {
        for (const [seed, expected] of samplesOf(mix, preemptions, DEEP ? 8 : 1)) {
          const { run, outcomes } = modelsIn(`random.js?seed=${seed}&mix=${mix}&steps=6`)
          if (expected.some(isStuck)) {
            assert.match((await run('default', { preemptions })).summary, /: (dead|live)lock\./, `seed ${seed}`)
          } else assert.deepEqual(await outcomes('default', { preemptions }), expected, `seed ${seed}`)
        }
      })
    }
  }
})
