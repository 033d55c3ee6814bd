import { onAbort } from '../backend/wait/aborts.js'
import type { Limits } from '../backend/wait/options.js'
import { keepAlive } from '../platform/surroundings.js'
import { timedOut } from './steps.js'

/** Waits for a promise of this thread, as for any other async wait. Giving up does not stop what the promise stands for. */
export function withinLimits<Result>(
  promise: Promise<Result>,
  { timeout, deadline, signal, ref, method }: Limits,
): Promise<Result> {
  if (timeout === Infinity && !signal) return promise
  const undo: ((() => void) | undefined)[] = []
  return new Promise<Result>((resolve, reject) => {
    // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- a signal's reason may be anything
    const abort = (): void => reject(signal?.reason)
    promise.then(resolve, reject)
    undo.push(deadline.watch(() => reject(timedOut(method, timeout))))
    if (ref && timeout !== Infinity) undo.push(keepAlive())
    if (signal?.aborted) abort()
    undo.push(signal && onAbort(signal, abort))
  }).finally(() => undo.forEach((step) => step?.()))
}
