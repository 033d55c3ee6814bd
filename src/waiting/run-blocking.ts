/** Runs steps by blocking the thread. */

import { backOff, spinRounds } from '../backend/spin.js'
import { wait } from '../backend/wait/word.js'
import { now } from '../platform/host.js'
import { type Steps, timedOut, type Wait } from './steps.js'

/** False if the time ran out. */
function blockOn(step: Wait, deadline: number): boolean {
  if (step.ready()) return true
  const { signal } = step
  for (let expired = deadline !== Infinity && now() >= deadline; !expired;) {
    for (let round = 0; round < spinRounds(); round++) {
      backOff(round + 3)
      if (step.ready()) return true
    }
    const seen = signal.arm()
    if (step.ready()) return true
    const left = deadline === Infinity ? Infinity : Math.max(deadline - now(), 0)
    const unwoken = wait(signal.access.region, signal.at, seen, Math.min(left, signal.patience)) === 'timed-out'
    expired = (unwoken && left <= signal.patience) || left === 0
    if (step.ready()) return true
  }
  return false
}

export function runBlocking<Result>(steps: Steps<Result>, timeout: number, method: string): Result {
  const deadline = timeout === Infinity ? Infinity : now() + timeout
  for (let step = steps.next(); ;) {
    if (step.done) return step.value
    let failure: { error: unknown } | undefined
    try {
      if (!blockOn(step.value, step.value.uncancellable ? Infinity : deadline))
        failure = { error: timedOut(method, timeout) }
    } catch (error) {
      failure = { error }
    }
    step = failure ? steps.throw(failure.error) : steps.next()
  }
}
