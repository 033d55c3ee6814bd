/** Runs steps by blocking the thread. */

import { backOff, spinRounds } from '../backend/spin.js'
import { wait } from '../backend/wait/word.js'
import { Deadline } from '../platform/deadline.js'
import { backstop } from '../platform/surroundings.js'
import { type Steps, timedOut, type Wait } from './steps.js'

/** In milliseconds: what spinning, sleeping and being woken take at the least. */
const LEAST_ROUND = 0.005

/** False if the time ran out. */
function blockOn(step: Wait, deadline: Deadline): boolean {
  if (step.ready()) return true
  const { signal } = step
  for (let longest = signal.patience; deadline.left > 0;) {
    for (let round = 0; round < spinRounds(); round++) {
      backOff(round + 3)
      if (step.ready()) return true
    }
    const seen = signal.arm()
    if (step.ready()) return true
    const { left } = deadline
    const sleep = Math.min(left, longest)
    const unwoken = wait(signal.access.region, signal.at, seen, sleep) === 'timed-out'
    if (step.ready()) return true
    if (unwoken && sleep === left) return false
    if (unwoken) deadline.slept(sleep)
    else if (left !== Infinity && deadline.left === left) {
      // The clock stands still, and a sleep that is woken does not say how long it took. Short ones run out in between.
      deadline.slept(LEAST_ROUND)
      longest = Math.min(longest, backstop(1))
    }
  }
  return false
}

export function runBlocking<Result>(steps: Steps<Result>, timeout: number, method: string): Result {
  const deadline = new Deadline(timeout)
  for (let step = steps.next(); ;) {
    if (step.done) return step.value
    let failure: { error: unknown } | undefined
    try {
      if (!blockOn(step.value, step.value.uncancellable ? new Deadline(Infinity) : deadline))
        failure = { error: timedOut(method, timeout) }
    } catch (error) {
      failure = { error }
    }
    step = failure ? steps.throw(failure.error) : steps.next()
  }
}
