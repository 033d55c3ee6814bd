/**
 * Runs steps without blocking, within the budget of `backend/wait/budget.ts`. `target` is the object that was called.
 * Every error becomes a rejection, also one in the options.
 */

import { afterPause, mustPause, pause } from '../backend/wait/budget.js'
import { type AsyncWaitOptions, type Limits, limitsOf } from '../backend/wait/options.js'
import { Operation } from './operation.js'
import type { Steps } from './steps.js'

/** For steps that take something. They pause before they start, so that nothing is held meanwhile. */
export function takeAsync<Result>(
  target: object,
  makeSteps: () => Steps<Result>,
  options: AsyncWaitOptions | undefined,
  method: string,
): Promise<Result> {
  return new Promise((resolve, reject) => {
    const limits = limitsOf(options, method)
    const operation = new Operation(makeSteps(), limits, resolve, reject)
    if (mustPause(target)) afterPause(() => operation.startUnlessAborted())
    else operation.start()
  })
}

/**
 * For steps that must start within the call, such as a send or an arrival. If they end there too, it is their outcome that
 * pauses.
 */
export async function runAsync<Result>(
  steps: Steps<Result>,
  limits: Limits,
  shouldPause: () => boolean,
): Promise<Result> {
  let waits = false as boolean
  try {
    return await new Promise((resolve, reject) => {
      waits = new Operation(steps, limits, resolve, reject).start()
    })
  } finally {
    if (!waits && shouldPause()) await pause()
  }
}
