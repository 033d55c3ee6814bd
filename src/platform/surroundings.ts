/**
 * The one way from the library to clocks, randomness and timers. The model checker puts a substitute here, so that the code which
 * it checks is the code that ships: no protocol asks whether it is being checked. The checker also stands in for the host's own
 * `performance.now` and `setTimeout`, since a model's code shares those with the library.
 */

import { JAVASCRIPTCORE, WORKERD } from './engine.js'
import { afterHostTurn, keepHostAlive } from './event-loop.js'
import { host, hostRandomWords, scratch } from './host.js'

/** Each member takes the place of the function of that name. */
export interface Substitute {
  wallClock(): number
  randomWords(): Uint32Array
  afterTurn(callback: () => void): boolean
  keepAlive(): () => void
  backstop(milliseconds: number): number
}

/** Where on the global object a substitute is. */
export const SUBSTITUTE: unique symbol = /* @__PURE__ */ Symbol.for('portable-atomics.surroundings')

const substitute = (): Substitute | undefined => (host as { [SUBSTITUTE]?: Substitute })[SUBSTITUTE]

/** Milliseconds from a monotonic clock where there is one. Fake timers may have stopped it: see `deadline.ts`. */
export const now = (): number => (host.performance ?? Date).now()

/** Milliseconds on which all threads agree. */
export const wallClock = (): number => substitute()?.wallClock() ?? Date.now()

export const randomWords = (): Uint32Array => substitute()?.randomWords() ?? hostRandomWords()

/** Calls back once the event loop has turned. Returns false in a host that has no way to tell. */
export const afterTurn = (callback: () => void): boolean => substitute()?.afterTurn(callback) ?? afterHostTurn(callback)

/** Keeps the process alive until the function that it returns is called, which the engine's own async wait does not. */
export const keepAlive = (): (() => void) => substitute()?.keepAlive() ?? keepHostAlive()

export const hasTimers = (): boolean => !!host.setTimeout

/** It changes when fake timers come or go. Those that are thrown away take their pending timers with them. */
export const timersInUse = (): unknown => host.setTimeout

/** A timer that keeps no process alive. Returns the function that stops it. */
export function startTimer(callback: () => void, milliseconds: number): () => void {
  const timer = host.setTimeout?.(callback, milliseconds)
  if (typeof timer === 'number') host.Deno?.unrefTimer?.(timer)
  else (timer as { unref?(): void } | undefined)?.unref?.()
  return () => host.clearTimeout?.(timer)
}

/**
 * How long a backstop takes: a timeout that only matters after a thread's death or an engine's fault. It may come arbitrarily late,
 * and for the model checker never does, so that none can hide a lost wake-up.
 */
export const backstop = (milliseconds: number): number => substitute()?.backstop(milliseconds) ?? milliseconds

/**
 * A timer for a backstop. It is an engine's wait if it can be, since a test that runs all its fake timers would run it for ever.
 * Otherwise it returns the function that stops it.
 */
export function startBackstop(callback: () => void, milliseconds: number): (() => void) | undefined {
  const delay = backstop(milliseconds)
  if (delay === Infinity) return undefined
  const waits = !JAVASCRIPTCORE && !WORKERD && host.SharedArrayBuffer && host.Atomics?.waitAsync
  if (!waits) return startTimer(callback, delay)
  void Promise.resolve(waits(scratch(), 0, 0, delay).value).then(callback)
  return undefined
}

/** State that lasts as long as the surroundings do. The model checker brings new ones for each execution. */
export function perSurroundings<State>(make: (within: object | undefined) => State): () => State {
  let kept: { readonly within: Substitute | undefined; readonly state: State } | undefined
  return () => {
    // The checker brings its first before any state is made, and looking for one would add to each `select`.
    if (kept && !kept.within) return kept.state
    const within = substitute()
    if (!kept || kept.within !== within) kept = { within, state: make(within) }
    return kept.state
  }
}
