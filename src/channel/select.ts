/** Waiting for the first of several sources. It only ever tries them one by one, so it takes from at most one. */

import { type AsyncWaitOptions, blockingTimeout, type WaitOptions } from '../backend/wait/options.js'
import { Lease } from '../lifetime/lease.js'
import { checkFlag, checkOptions, isPlainObject } from '../support/arguments.js'
import { outOfRange, wrongType } from '../support/errors.js'
import { wrongClass } from '../support/foreign.js'
import { type SelectableSignal, selecting, Selection } from '../waiting/doorbell.js'
import { takeAsync } from '../waiting/run-async.js'
import { runBlocking } from '../waiting/run-blocking.js'
import type { Steps, Wait } from '../waiting/steps.js'
import { CancelToken } from './cancel-token.js'
import { NOT_READY, poll, Receiver } from './receiver.js'

/** What can be selected, by name. */
export type Sources<S = Record<string, unknown>> = { readonly [Key in keyof S]: Receiver<unknown> | CancelToken }

/** The source that was ready. Its message is `undefined` if it is closed and drained, or cancelled. */
export type Selected<S extends Sources<S>> = {
  [Key in keyof S]: {
    key: Key extends number ? `${Key}` : Key
    message: S[Key] extends Receiver<infer Message> ? Message | undefined : undefined
  }
}[keyof S]

/** The option that all forms of `select` take. */
export interface SelectOptions {
  /** Prefers the earlier key. By default, no source that is ready starves. */
  biased?: boolean | undefined
}

type Source = Sources[string]

interface Found {
  readonly key: string
  readonly message: unknown
}

const pollSource = (source: Source): unknown =>
  source instanceof Receiver ? poll(source._queue()) : source.cancelled ? undefined : NOT_READY

const signalOf = (source: Source): SelectableSignal =>
  source instanceof Receiver ? source._queue().filled : source._signal

/** Returns how many there are. Like `attempt`, it loops with `in`, which makes no array. */
function checkSources(sources: Sources, method: string): number {
  if (!isPlainObject(sources)) wrongType(method, 'an object of Receivers and CancelTokens', sources)
  let count = 0
  for (const key in sources) {
    const source: unknown = sources[key]
    if (source instanceof Receiver) source._queue()
    else if (!(source instanceof CancelToken)) wrongClass(method, `a Receiver or a CancelToken as ${key}`, source)
    count++
  }
  return count || outOfRange(`${method} needs at least one Receiver or CancelToken.`)
}

/** Tries each source once, from a place that is chosen anew each time. `spread` is their number, or 0 to start at the first. */
function attempt(sources: Sources, spread: number): Found | undefined {
  const turns = selecting()
  turns.chance = (Math.imul(turns.chance, 1_664_525) + 1_013_904_223) | 0
  const first = ((turns.chance >>> 16) * spread) >>> 16
  return attemptBetween(sources, first, Infinity) ?? attemptBetween(sources, 0, first)
}

function attemptBetween(sources: Sources, start: number, end: number): Found | undefined {
  let index = 0
  for (const key in sources) {
    if (index === end) break
    const message = index < start ? NOT_READY : pollSource(sources[key] as Source)
    if (message !== NOT_READY) return { key, message }
    index++
  }
  return undefined
}

function* awaitOne(sources: Sources, spread: number, position: Omit<Wait, 'ready'>): Steps<Found> {
  let selected: Found | undefined
  const ready = (): boolean => {
    selected = attempt(sources, spread)
    return selected !== undefined
  }
  yield { ...position, ready }
  return selected as Found
}

/** It needs no doorbell, which would wake every select of the thread for each message. */
function* awaitOneAsync(sources: Sources, spread: number): Steps<Found> {
  const all = Object.values(sources)
  const [signal, ...others] = all.map(signalOf) as [SelectableSignal, ...SelectableSignal[]]
  // It ends with any of its receivers.
  const within = new Lease(signal.access, undefined)
  const ends = all.map((source) => source instanceof Receiver && source._within().onEnd(() => within.end()))
  try {
    return yield* awaitOne(sources, spread, { signal, others, within })
  } finally {
    for (const forget of ends) if (forget) forget()
  }
}

/** Checks the arguments, and returns the `spread` for `attempt`. */
function spreadOf(
  sources: Sources,
  options: SelectOptions | undefined,
  others: readonly string[],
  method: string,
): number {
  const count = checkSources(sources, method)
  if (options === undefined) return count
  const { biased } = checkOptions(options, ['biased', ...others] as 'biased'[], method)
  return checkFlag(biased, method, 'biased') ? 0 : count
}

/**
 * Blocks until one of the sources is ready, and takes one message from it.
 *
 * @throws TimeoutError
 * @example
 * ```ts
 * const [sender, jobs] = channel(string, 8)
 * sender.send('resize')
 * const { key, message } = select({ jobs, stop: new CancelToken() })
 * key === 'jobs' && message // 'resize'
 * ```
 */
export function select<S extends Sources<S>>(sources: S, options?: SelectOptions & WaitOptions): Selected<S> {
  const spread = spreadOf(sources, options, ['timeout'], 'select')
  const timeout = blockingTimeout(options && { timeout: options.timeout }, 'select')
  const found = attempt(sources, spread)
  if (found) return found as Selected<S>
  const signal = new Selection(Object.values(sources as Sources).map(signalOf))
  return runBlocking(awaitOne(sources, spread, { signal }), timeout, 'select') as Selected<S>
}

/** Like `select`, but returns `undefined` if no source is ready. */
export function trySelect<S extends Sources<S>>(sources: S, options?: SelectOptions): Selected<S> | undefined {
  return attempt(sources, spreadOf(sources, options, [], 'trySelect')) as Selected<S> | undefined
}

/** Like `select`, without blocking. */
export async function selectAsync<S extends Sources<S>>(
  sources: S,
  options?: SelectOptions & AsyncWaitOptions,
): Promise<Selected<S>> {
  const spread = spreadOf(sources, options, ['timeout', 'signal', 'ref'], 'selectAsync')
  const waiting = options && { timeout: options.timeout, signal: options.signal, ref: options.ref }
  // The caller may change its object meanwhile.
  const own = { ...sources }
  const steps = (): Steps<Found> => awaitOneAsync(own, spread)
  return takeAsync(Object.values(own)[0] as Source, steps, waiting, 'selectAsync') as Promise<Selected<S>>
}
