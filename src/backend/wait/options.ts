/** The options that every wait takes. */

import { Deadline } from '../../platform/deadline.js'
import { type AbortSignalLike, canBlock } from '../../platform/host.js'
import { checkFlag, checkOptions } from '../../support/arguments.js'
import { fail, outOfRange, wrongType } from '../../support/errors.js'

/** Options of a blocking wait. */
export interface WaitOptions {
  /** Milliseconds to wait at most. The default is no limit. */
  timeout?: number | undefined
}

/** Options of an async wait. */
export interface AsyncWaitOptions extends WaitOptions {
  /** Ends the wait, which then rejects with the signal's reason. */
  signal?: AbortSignalLike | undefined
  /** False lets the process exit while the wait is pending. The default is true. */
  ref?: boolean | undefined
}

/** The options of an async wait, checked and read once. */
export interface Limits {
  readonly timeout: number
  readonly deadline: Deadline
  readonly signal: AbortSignalLike | undefined
  readonly ref: boolean
  /** For messages. */
  readonly method: string
}

function checkTimeout(timeout: unknown, owner: string): number {
  if (timeout === undefined) return Infinity
  if (typeof timeout !== 'number') wrongType(owner, 'a number of milliseconds as timeout', timeout)
  return timeout >= 0 ? timeout : outOfRange(`${owner} needs a timeout of 0 or more, not ${timeout}.`)
}

export function isSignal(signal: Partial<AbortSignalLike> | null): boolean {
  return typeof signal?.addEventListener === 'function' && typeof signal.removeEventListener === 'function'
}

/** Checks that this thread may block, and returns the timeout. `owner` is the name of the blocking method. */
export function blockingTimeout(options: WaitOptions | undefined, owner: string): number {
  if (!canBlock()) fail('ERR_CANNOT_BLOCK', `This thread may not block. Use ${owner}Async.`, TypeError)
  return options === undefined ? Infinity : checkTimeout(checkOptions(options, ['timeout'], owner).timeout, owner)
}

/** Throws the reason of a signal that is already aborted. */
export function limitsOf(options: AsyncWaitOptions | undefined, method: string): Limits {
  const { timeout: given, signal, ref = true } = checkOptions(options, ['timeout', 'signal', 'ref'], method)
  if (signal !== undefined && !isSignal(signal)) wrongType(method, 'an AbortSignal as signal', signal)
  const timeout = checkTimeout(given, method)
  checkFlag(ref, method, 'ref')
  if (signal?.aborted) throw signal.reason
  return { timeout, deadline: new Deadline(timeout), signal, ref, method }
}
