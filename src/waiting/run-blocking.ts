/** Runs steps by blocking the thread. */

import { backOff, spinRounds } from '../backend/spin.js'
import { wait } from '../backend/wait/word.js'
import { Deadline } from '../platform/deadline.js'
import { backstop } from '../platform/surroundings.js'
import { type Steps, timedOut, type Wait } from './steps.js'

/** In milliseconds: what spinning, sleeping and being woken take at the least. */
const LEAST_ROUND = 0.005

/** One for all the steps of a call. */
class BlockingDeadline extends Deadline {
  longestSleep = Infinity

  /** For a sleep that was woken, and so does not say how long it took. If the clock stands still, short ones run out in between. */
  woken(leftBefore: number): void {
    if (leftBefore === Infinity || this.left !== leftBefore) return
    this.slept(LEAST_ROUND)
    this.longestSleep = backstop(1)
  }
}

/** False if the time ran out. */
function blockOn(step: Wait, deadline: BlockingDeadline): boolean {
  if (step.ready()) return true
  const { signal } = step
  while (deadline.left > 0) {
    for (let round = 0; round < spinRounds(); round++) {
      backOff(round + 3)
      if (step.ready()) return true
    }
    const seen = signal.arm()
    if (step.ready()) return true
    const { left } = deadline
    const sleep = Math.min(left, signal.patience, deadline.longestSleep)
    const unwoken = wait(signal.access.region, signal.at, seen, sleep) === 'timed-out'
    if (unwoken) deadline.slept(sleep)
    else deadline.woken(left)
    if (step.ready()) return true
    if (unwoken && sleep === left) return false
  }
  return false
}

export function runBlocking<Result>(steps: Steps<Result>, timeout: number, method: string): Result {
  const deadline = new BlockingDeadline(timeout)
  for (let step = steps.next(); ;) {
    if (step.done) return step.value
    let failure: { error: unknown } | undefined
    try {
      if (!blockOn(step.value, step.value.uncancellable ? new BlockingDeadline(Infinity) : deadline))
        failure = { error: timedOut(method, timeout) }
    } catch (error) {
      failure = { error }
    }
    step = failure ? steps.throw(failure.error) : steps.next()
  }
}
