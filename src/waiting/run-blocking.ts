/** Runs steps by blocking the thread. */

import { backOff } from '../backend/spin.js'
import { wait } from '../backend/wait/word.js'
import { host, now } from '../platform/host.js'
import { type Steps, timedOut, type Wait } from './steps.js'

/** Together a few microseconds: about what going to sleep and being woken costs. */
const SPIN_ROUNDS = 8

let spinRounds: number | undefined

/** False if the time ran out. */
function blockOn(step: Wait, deadline: number): boolean {
  if (step.ready()) return true
  // With one processor, the thread that could end the wait cannot run meanwhile.
  spinRounds ??= host.navigator?.hardwareConcurrency === 1 ? 0 : SPIN_ROUNDS
  const { signal } = step
  for (let expired = deadline !== Infinity && now() >= deadline; !expired;) {
    for (let round = 0; round < spinRounds; round++) {
      backOff(round + 3)
      if (step.ready()) return true
    }
    const seen = signal.arm()
    if (step.ready()) return true
    const left = deadline === Infinity ? Infinity : Math.max(deadline - now(), 0)
    expired = wait(signal.access.region, signal.at, seen, left) === 'timed-out' || left === 0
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
