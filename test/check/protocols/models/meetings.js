// Barrier, WaitGroup and OnceCell. Plain data crosses each, so a thread that is let through early shows as a race.

import assert from 'node:assert/strict'
import { array, Barrier, OnceCell, struct, u32, WaitGroup } from 'portable-atomics'
import { model } from 'portable-atomics/check'
import { inTime, SOON, unless } from './parts.js'

/** In each round, every thread writes an element of its own, waits, and reads its neighbour's. */
function barrier(rounds, ...waits) {
  const parties = waits.length
  const party = (wait) => (state, thread) =>
    Array.from({ length: rounds }, (_, round) => {
      state.data.set(round * parties + thread, 1)
      const leads = wait(state.barrier)
      assert.equal(state.data.get(round * parties + ((thread + 1) % parties)), 1)
      return leads
    })
  return model({
    setup: () => ({ barrier: new Barrier(parties), data: array(u32, rounds * parties).create() }),
    threads: waits.map(party),
    after({ barrier }, results) {
      assert.equal(
        inTime(() => barrier.wait({ timeout: 0 })),
        'late',
      )
      const leaders = results[0].map((_, round) => [...results.keys()].filter((thread) => results[thread][round]))
      for (const { length } of leaders) assert.equal(length, 1, 'each round must have one leader')
      return leaders.join('')
    },
  })
}
const arrive = (barrier) => barrier.wait()
function arriveAgainIfLate(barrier) {
  const leads = inTime(() => barrier.wait(SOON))
  return leads === 'late' ? barrier.wait() : leads
}

export const barrierReuse = barrier(2, arrive, arrive)
export const barrierCrowd = barrier(2, arrive, arrive, arrive)
export const barrierTimeout = barrier(1, arriveAgainIfLate, arrive)
export const barrierTimeoutCrowd = barrier(1, arriveAgainIfLate, arriveAgainIfLate, arrive)

function finish({ tasks, data }, thread) {
  data.set(thread, 1)
  tasks.done()
}

const collect =
  (options) =>
  ({ tasks, data }) =>
    inTime(() => (tasks.wait(options), data.get(0) + data.get(1)))

const waitGroup = (...waiters) =>
  model({
    setup: () => ({ tasks: new WaitGroup(2), data: array(u32, 2).create() }),
    threads: [finish, (state, thread) => (state.tasks.add(), state.tasks.done(), finish(state, thread)), ...waiters],
    after({ tasks }, results) {
      assert.equal(tasks.count, 0)
      return results.slice(2).join(' ')
    },
  })

export const waitGroupJoin = waitGroup(collect())
export const waitGroupTimeout = waitGroup(collect(SOON))
export const waitGroupTwoWaiters = waitGroup(collect(), collect(SOON))

const Pair = struct({ left: u32, right: u32 })
const pairOf = (n) => ({ left: n, right: n })

function numberIn(pair) {
  assert.equal(pair.left, pair.right)
  return pair.left
}

/** Each thread returns the number that it saw, or a word. */
const once = (...threads) =>
  model({
    setup: () => ({ cell: new OnceCell(Pair) }),
    threads,
    after({ cell }, results) {
      for (const seen of results) if (typeof seen === 'number') assert.equal(seen, numberIn(cell.get()), 'it changed')
      return results.join(' ')
    },
  })
const initialise =
  (options) =>
  ({ cell }, thread) =>
    inTime(() => numberIn(cell.getOrInit(() => pairOf(thread + 1), options)))
const awaitValue =
  (options) =>
  ({ cell }) =>
    inTime(() => numberIn(cell.wait(options)))
const set = ({ cell }, thread) => (cell.set(pairOf(thread + 1)) ? thread + 1 : 'refused')
const get = ({ cell }) => (cell.initialized ? numberIn(cell.get()) : 'empty')

function giveUp() {
  throw Object.assign(new Error('The initialiser fails.'), { code: 'GIVEN_UP' })
}
const failToInitialise = ({ cell }) => unless('GIVEN_UP', 'threw', () => numberIn(cell.getOrInit(giveUp)))

export const onceRace = once(initialise(), initialise(), get)
export const onceFailure = once(failToInitialise, initialise(), awaitValue())
export const onceTimeout = once(set, initialise(SOON))
export const onceWaitTimeout = once(set, set, awaitValue(SOON))
