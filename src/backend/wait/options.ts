/** The options that every wait takes. */

import { type AbortSignalLike, canBlock } from '../../platform/host.js'
import { checkOptions } from '../../support/arguments.js'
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
}

function checkTimeout(timeout: unknown, owner: string): number {
  if (timeout === undefined) return Infinity
  if (typeof timeout !== 'number') wrongType(owner, 'a number of milliseconds as timeout', timeout)
  return timeout >= 0 ? timeout : outOfRange(`${owner} needs a timeout of 0 or more, not ${timeout}.`)
}

function isSignal(signal: Partial<AbortSignalLike> | null): boolean {
  return typeof signal?.addEventListener === 'function' && typeof signal.removeEventListener === 'function'
}

/** Checks that this thread may block, and returns the timeout. `owner` is the name of the blocking method. */
export function blockingTimeout(options: WaitOptions | undefined, owner: string): number {
  if (!canBlock()) fail('ERR_CANNOT_BLOCK', `This thread may not block. Use ${owner}Async.`, TypeError)
  return options === undefined ? Infinity : checkTimeout(checkOptions(options, ['timeout'], owner).timeout, owner)
}

/** Checks the options of an async wait, and returns the timeout. Throws the reason of a signal already aborted. */
export function asyncTimeout(options: AsyncWaitOptions | undefined, owner: string): number {
  const { timeout, signal } = checkOptions(options, ['timeout', 'signal'], owner)
  if (signal !== undefined && !isSignal(signal)) wrongType(owner, 'an AbortSignal as signal', signal)
  const milliseconds = checkTimeout(timeout, owner)
  if (signal?.aborted) throw signal.reason
  return milliseconds
}
