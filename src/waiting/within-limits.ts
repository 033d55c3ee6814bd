import { onAbort } from '../backend/wait/aborts.js'
import type { Limits } from '../backend/wait/options.js'
import { startTimer } from '../platform/event-loop.js'
import { host, now } from '../platform/host.js'
import { timedOut } from './steps.js'

/** Waits for a promise of this thread, as for any other async wait. Giving up does not stop what the promise stands for. */
export function withinLimits<Result>(
  promise: Promise<Result>,
  { timeout, deadline, signal, ref, method }: Limits,
): Promise<Result> {
  if (timeout === Infinity && !signal) return promise
  let timer: unknown
  let ignoreAbort: (() => void) | undefined
  return new Promise<Result>((resolve, reject) => {
    const watch = (): void => {
      timer = startTimer(
        () => (now() < deadline ? watch() : reject(timedOut(method, timeout))),
        Math.max(deadline - now(), 0),
        ref,
      )
    }
    // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- a signal's reason may be anything
    const abort = (): void => reject(signal?.reason)
    promise.then(resolve, reject)
    if (timeout !== Infinity) watch()
    if (signal?.aborted) abort()
    ignoreAbort = signal && onAbort(signal, abort)
  }).finally(() => {
    host.clearTimeout?.(timer)
    ignoreAbort?.()
  })
}
