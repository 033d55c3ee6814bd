/** Waiting for the first of several cases. */

import { type AsyncWaitOptions, blockingTimeout, type WaitOptions } from '../backend/wait/options.js'
import { Lease } from '../lifetime/lease.js'
import { checkFlag, checkOptions } from '../support/arguments.js'
import { takeAsync } from '../waiting/run-async.js'
import { runBlocking } from '../waiting/run-blocking.js'
import { Selection } from '../waiting/selectable.js'
import type { Steps, Wait } from '../waiting/steps.js'
import type { CancelToken } from './cancel-token.js'
import { type Case, Cases, type Found, leaseOf, seatingOf, signalOf, tryOne } from './cases.js'
import type { Receiver } from './receiver.js'
import type { Offer } from './sender.js'

/** What can be selected, by name. */
export type Sources<S = Record<string, unknown>> = {
  readonly [Key in keyof S]: Receiver<unknown> | CancelToken | Offer
}

/** The case that happened. Its message is `undefined` for an offer, for a token, and for a channel that is closed and drained. */
export type Selected<S extends Sources<S>> = {
  [Key in keyof S]: {
    key: Key extends number ? `${Key}` : Key
    message: S[Key] extends Receiver<infer Message> ? Message | undefined : undefined
  }
}[keyof S]

/** The option that all forms of `select` take. */
export interface SelectOptions {
  /** Prefers the earlier key. By default, all cases that are ready have the same chance. */
  biased?: boolean | undefined
}

function* awaitOne(cases: Cases, position: Omit<Wait, 'ready'>): Steps<Found> {
  let selected: Found | undefined
  const ready = (): boolean => {
    selected = cases.attempt()
    return selected !== undefined
  }
  cases.waits = true
  try {
    yield { ...position, ready }
  } finally {
    cases.passOn()
  }
  return selected as Found
}

/** It takes a seat in the queue of each signal, and needs no doorbell, which would wake every select of the thread for each message. */
function* awaitOneAsync(cases: Cases): Steps<Found> {
  const found = cases.attemptSurely()
  if (found) return found
  const seats = cases.all.map((source) => seatingOf(source))
  const signal = signalOf(cases.all[0] as Case)
  // It ends with any of its channel ends.
  const within = new Lease(signal.access, undefined)
  const ends = cases.all.map((source) => leaseOf(source)?.onEnd(() => within.end()))
  try {
    return yield* awaitOne(cases, { signal, seats, within })
  } finally {
    for (const forget of ends) forget?.()
  }
}

function isBiased(options: SelectOptions | undefined, others: readonly string[], method: string): boolean {
  if (options === undefined) return false
  return checkFlag(checkOptions(options, ['biased', ...others] as 'biased'[], method).biased, method, 'biased')
}

/**
 * Blocks until one of the cases can happen, and makes just that one happen: it takes a message, sends an offer's, or reports a token.
 *
 * @throws TimeoutError, or ChannelClosedError for an offer to a closed channel. No case has happened then.
 * @example
 * ```ts
 * const [sender, jobs] = channel(string, 8)
 * select({ out: sender.offer('resize'), stop: new CancelToken() }).key // 'out'
 * select({ jobs }).message // 'resize'
 * ```
 */
export function select<S extends Sources<S>>(sources: S, options?: SelectOptions & WaitOptions): Selected<S> {
  const biased = isBiased(options, ['timeout'], 'select')
  const timeout = blockingTimeout(options && { timeout: options.timeout }, 'select')
  return (tryOne(sources, biased) ?? selectAmong(new Cases(sources, biased, 'select'), timeout)) as Selected<S>
}

function selectAmong(cases: Cases, timeout: number): Found {
  try {
    const found = timeout === 0 ? cases.attemptSurely() : cases.attempt()
    if (found) return found
    const signal = new Selection(cases.all.map(signalOf))
    try {
      return runBlocking(awaitOne(cases, { signal }), timeout, 'select')
    } finally {
      signal.end()
    }
  } finally {
    cases.finish()
  }
}

/** Like `select`, but returns `undefined` if no case is ready. */
export function trySelect<S extends Sources<S>>(sources: S, options?: SelectOptions): Selected<S> | undefined {
  const biased = isBiased(options, [], 'trySelect')
  const first = tryOne(sources, biased)
  if (first) return first as Selected<S>
  const cases = new Cases(sources, biased, 'trySelect')
  try {
    return cases.attemptSurely() as Selected<S> | undefined
  } finally {
    cases.finish()
  }
}

/** Like `select`, without blocking. */
export async function selectAsync<S extends Sources<S>>(
  sources: S,
  options?: SelectOptions & AsyncWaitOptions,
): Promise<Selected<S>> {
  const biased = isBiased(options, ['timeout', 'signal', 'ref'], 'selectAsync')
  const waiting = options && { timeout: options.timeout, signal: options.signal, ref: options.ref }
  const cases = new Cases(sources, biased, 'selectAsync')
  try {
    return (await takeAsync(
      signalOf(cases.all[0] as Case),
      () => awaitOneAsync(cases),
      waiting,
      'selectAsync',
    )) as Selected<S>
  } finally {
    cases.finish()
  }
}
