/** The host's event loop: its turns, and what keeps it alive. The library reaches these through `surroundings.ts`. */

import { DENO, JAVASCRIPTCORE, WORKERD } from './engine.js'
import { builtin, host } from './host.js'

/**
 * Calls back once the event loop has turned. Returns false, and does nothing, in a host that has no way to.
 *
 * It goes by a message, which test runners do not fake and browsers do not delay. Each takes a new channel, since Node
 * delivers a thousand messages of one port before it looks at its timers.
 */
export function afterHostTurn(callback: () => void): boolean {
  // workerd has no event loop at module level, and drops a callback when the request that asked for it ends.
  if (WORKERD) return false
  const { setImmediate, setTimeout } = host
  // Bun puts messages before timers.
  if (JAVASCRIPTCORE && setImmediate && String(setImmediate).includes('[native code]')) {
    setImmediate(callback)
    return true
  }
  const { MessageChannel } = (host.MessageChannel ? host : (builtin('worker_threads') ?? {})) as typeof host
  if (!MessageChannel) return setTimeout?.(callback, 0) !== undefined
  const { port1, port2 } = new MessageChannel()
  const onMessage = (): void => {
    port1.close()
    callback()
  }
  // To make the event for `onmessage`, Node 26 loads its HTTP client.
  const emitter = port1 as { on?(event: 'message', listener: () => void): void }
  if (emitter.on) emitter.on('message', onMessage)
  else port1.onmessage = onMessage
  port2.postMessage(0)
  return true
}

/** Twelve days. */
const LONG_TIMER = 0x40000000

let keeper: { ref(): void; unref(): void } | undefined
let kept = 0

export function keepHostAlive(): () => void {
  const threads = builtin('worker_threads') as { MessageChannel: new () => { port1: typeof keeper } } | undefined
  if (!threads || DENO || JAVASCRIPTCORE || WORKERD) {
    const timer = host.setInterval?.(() => undefined, LONG_TIMER)
    return () => host.clearInterval?.(timer)
  }
  // On Node by a port, since a test that runs all its fake timers would run such a timer for ever.
  keeper ??= new threads.MessageChannel().port1
  kept++
  keeper?.ref()
  return () => {
    kept--
    if (kept === 0) keeper?.unref()
  }
}
