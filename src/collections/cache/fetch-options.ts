/** The options of `fetch`, and those of a cache that are their defaults. */

import { type AsyncWaitOptions, limitsOf } from '../../backend/wait/options.js'
import { checkFunction, checkOptions } from '../../support/arguments.js'
import { outOfRange, wrongType } from '../../support/errors.js'
import { checkTags } from './tags.js'

/** How a cache loads. Each may be given to the cache, or to one `fetch`. All count milliseconds. */
export interface LoadOptions {
  /** For this long after its `ttl`, `fetch` gives the old value at once, while one thread reloads it. The default is 0. */
  staleTtl?: number | undefined
  /** With it, all who wait for a load get its failure, and so do new callers for this long, which may be 0. */
  failureTtl?: number | undefined
  /** After this long a load's callers get a `TimeoutError`, and the next may load. With it, `load` is also given `{ signal }`. */
  loadTimeout?: number | undefined
}

/** Options of `fetch`. */
export interface FetchOptions<Key, Value> extends AsyncWaitOptions, LoadOptions {
  /** As for `set`, or a function of the loaded value. With 0, callers that overlap share one load, and nothing is stored. */
  ttl?: number | ((value: Value) => number) | undefined
  /** Up to 16 names by which `invalidate` can remove the entry, or cancel its load. */
  tags?: readonly string[] | undefined
  /** Gets the failure of a reload that this call has started, since the call itself has returned the stale value. */
  onError?: ((error: unknown, key: Key) => unknown) | undefined
}

export type Given = FetchOptions<unknown, unknown>

/** A call of `fetch` that has found no fresh value, with the cache's defaults filled in. */
export interface Request extends Pick<Given, 'failureTtl' | 'loadTimeout' | 'onError'> {
  readonly key: unknown
  readonly load: (key: unknown, context?: object) => unknown
  readonly ttl: NonNullable<Given['ttl']>
  readonly staleTtl: number
  readonly hashes: readonly number[] | undefined
}

export const LOAD_OPTIONS = ['staleTtl', 'failureTtl', 'loadTimeout'] as const
const NAMES = ['ttl', 'tags', 'staleTtl', 'failureTtl', 'loadTimeout', 'onError', 'timeout', 'signal', 'ref'] as const

function checkTime(time: unknown, owner: string, name: string): void {
  if (time !== undefined && typeof time !== 'number') wrongType(owner, `a number of milliseconds as ${name}`, time)
  if (time !== undefined && !(time >= 0)) outOfRange(`${owner} needs a ${name} of 0 or more, not ${time}.`)
}

export function checkLoadOptions({ staleTtl, failureTtl, loadTimeout }: LoadOptions, owner: string): void {
  checkTime(staleTtl, owner, 'staleTtl')
  checkTime(failureTtl, owner, 'failureTtl')
  checkTime(loadTimeout, owner, 'loadTimeout')
  if (loadTimeout === 0) outOfRange(`${owner} needs a loadTimeout above 0. Leave it out for no limit.`)
}

/** It makes nothing, since most calls find their value. */
export function checkFetchOptions(options: Given): void {
  const { ttl, tags, onError } = checkOptions(options, NAMES, 'fetch')
  if (typeof ttl !== 'function') checkTime(ttl, 'fetch', 'ttl')
  if (tags !== undefined) checkTags(tags, 'fetch')
  if (onError !== undefined) checkFunction(onError, "fetch's onError")
  checkLoadOptions(options, 'fetch')
  const { timeout, signal, ref } = options
  if (timeout !== undefined || signal !== undefined || ref !== undefined) limitsOf({ timeout, signal, ref }, 'fetch')
}

export function ttlFor({ ttl }: Request, value: unknown): number {
  const chosen: unknown = typeof ttl === 'number' ? ttl : ttl(value)
  if (typeof chosen === 'number' && chosen >= 0) return chosen
  // An async function is a mistake, and its rejection must not end the process too.
  void Promise.resolve(chosen).catch(() => undefined)
  if (typeof chosen !== 'number') wrongType('fetch', 'its ttl function to return a number of milliseconds', chosen)
  return outOfRange(`fetch needs its ttl function to return 0 or more, not ${chosen}.`)
}
