/**
 * An operation that may have to wait is written once, as a generator that yields what it waits for. `runBlocking` and `runAsync`
 * run it in the blocking and the async way. A timeout or an abort is thrown into it, so that it can undo what it began.
 * Steps that may run asynchronously call no user code: they run inside another task's call, and in its async context.
 */

import type { Access } from '../memory/access.js'
import type { Signal } from './signal.js'

/**
 * The async waiters of one thread on one signal go in turn. So if one cannot get on, none that came after it may be able to.
 * A signal with several kinds of waiter gives each a lane.
 */
export interface Wait {
  readonly signal: Signal
  /** From 0 to 63. */
  readonly lane?: number
  /** An async wait takes its turn on each of these instead. */
  readonly seats?: readonly Seating[]
  /** It waits for something that no other on its signal does, and so takes no turn with them. */
  readonly alone?: boolean
  /** Tries to get on. It is not called again once it has returned true. */
  ready(): boolean
  /** It must succeed even after a timeout or an abort. */
  readonly uncancellable?: boolean
  /** An async wait ends with the signal's access, and with this one. */
  readonly within?: Access | undefined
}

/** One of several signals that an async wait is for. */
export interface Seating extends Pick<Wait, 'signal' | 'lane'> {
  /** Whether what this signal stands for may let the wait get on. It spares a try at all the others. */
  isWorthTrying(): boolean
}

export type Steps<Result> = Generator<Wait, Result, void>

/** Thrown when a wait on a lock or a channel runs out of time. Nothing has changed. */
export class TimeoutError extends Error {
  /** The name of the class. */
  override readonly name = 'TimeoutError'
  /** Stable, unlike the message. */
  readonly code = 'ERR_TIMEOUT'
}

export function timedOut(method: string, timeout: number): TimeoutError {
  return new TimeoutError(`${method} timed out after ${timeout} ms. Nothing has changed, so it can be tried again.`)
}

/** The steps, then `finish` in the same turn. */
export function* andThen<Result>(steps: Iterable<Wait, unknown, void>, finish: () => Result): Steps<Result> {
  yield* steps
  return finish()
}

export function* waitFor(step: Wait): Steps<void> {
  yield step
}
