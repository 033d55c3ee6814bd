/** One listener per `AbortSignal`, however many waits use it. Node warns of a leak from the eleventh listener on. */

import type { AbortSignalLike } from '../../platform/host.js'
import { cached } from '../../support/cache.js'

type Listening = readonly [callbacks: Set<() => void>, listener: () => void]

const bySignal = /* @__PURE__ */ new WeakMap<AbortSignalLike, Listening>()

function listen(): Listening {
  const callbacks = new Set<() => void>()
  return [callbacks, () => callbacks.forEach((call) => call())]
}

/** Returns the function that undoes it. */
export function onAbort(signal: AbortSignalLike, callback: () => void): () => void {
  const [callbacks, listener] = cached(bySignal, signal, listen)
  if (callbacks.size === 0) signal.addEventListener('abort', listener)
  callbacks.add(callback)
  return () => {
    if (callbacks.delete(callback) && callbacks.size === 0) signal.removeEventListener('abort', listener)
  }
}
