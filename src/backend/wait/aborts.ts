/** One listener per `AbortSignal`, however many waits use it. Node warns of a leak from the eleventh listener on. */

import type { AbortSignalLike } from '../../platform/host.js'

interface Listener {
  (): void
  readonly callbacks: Set<() => void>
}

const listeners = /* @__PURE__ */ new WeakMap<AbortSignalLike, Listener>()

/** Returns the function that undoes it. */
export function onAbort(signal: AbortSignalLike, callback: () => void): () => void {
  const callbacks = listeners.get(signal)?.callbacks ?? new Set()
  const listener = listeners.get(signal) ?? Object.assign(() => callbacks.forEach((call) => call()), { callbacks })
  listeners.set(signal, listener)
  if (callbacks.add(callback).size === 1) signal.addEventListener('abort', listener)
  return () => {
    if (callbacks.delete(callback) && callbacks.size === 0) signal.removeEventListener('abort', listener)
  }
}
