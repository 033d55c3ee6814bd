/** Turns of the event loop, and timers that may or may not keep the process alive. */

import { DENO, JAVASCRIPTCORE } from './engine.js'
import { builtin, host, isChecked } from './host.js'

/**
 * Calls back once the event loop has turned. Returns false, and does nothing, in a host that has no way to.
 *
 * It goes by a message, which test runners do not fake and browsers do not delay. Each takes a new channel, since Node
 * delivers a thousand messages of one port before it looks at its timers.
 */
export function afterTurn(callback: () => void): boolean {
  const { setImmediate, setTimeout } = host
  // Bun puts messages before timers.
  if (JAVASCRIPTCORE && setImmediate && String(setImmediate).includes('[native code]')) {
    setImmediate(callback)
    return true
  }
  const { MessageChannel } = (host.MessageChannel ? host : (builtin('worker_threads') ?? {})) as typeof host
  if (!MessageChannel) return setTimeout?.(callback, 0) !== undefined
  const { port1, port2 } = new MessageChannel()
  port1.onmessage = () => {
    port1.close()
    callback()
  }
  port2.postMessage(0)
  return true
}

/** Timers overflow at 2^31 milliseconds. */
export const LONGEST_TIMER = 0x40000000

/** `setTimeout`, if the host has one. With `ref` false, the timer lets the process exit. */
export function startTimer(callback: () => void, milliseconds: number, ref: boolean): unknown {
  const timer = host.setTimeout?.(callback, Math.min(milliseconds, LONGEST_TIMER))
  if (ref) return timer
  if (typeof timer === 'number') host.Deno?.unrefTimer?.(timer)
  else (timer as { unref?(): void } | undefined)?.unref?.()
  return timer
}

let keeper: { ref(): void; unref(): void } | undefined
let kept = 0

/** Keeps the process alive until the function that it returns is called, which the engine's own async wait does not. */
export function keepAlive(): () => void {
  const threads = builtin('worker_threads') as { MessageChannel: new () => { port1: typeof keeper } } | undefined
  if (!threads || DENO || JAVASCRIPTCORE || isChecked()) return heartbeat(LONGEST_TIMER, true)
  // On Node by a port, since a test that runs all its fake timers would run a heartbeat for ever.
  keeper ??= new threads.MessageChannel().port1
  kept++
  keeper?.ref()
  return () => {
    kept--
    if (kept === 0) keeper?.unref()
  }
}

/**
 * Wakes the event loop at intervals, until the function that it returns is called. With `ref` that keeps the process alive.
 */
export function heartbeat(milliseconds: number, ref: boolean): () => void {
  let timer: unknown
  const beat = (): void => {
    timer = startTimer(beat, milliseconds, ref)
  }
  beat()
  return () => host.clearTimeout?.(timer)
}
