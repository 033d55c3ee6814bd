/** The host's `AbortController`. */

import { fail } from '../support/errors.js'
import { type AbortSignalLike, host } from './host.js'

/** The host's own `AbortSignal`, if its types are known. */
export type HostAbortSignal = typeof globalThis extends { AbortSignal: { prototype: infer Own } }
  ? Own
  : AbortSignalLike

export interface Controller {
  readonly signal: HostAbortSignal
  abort(reason?: unknown): void
}

/** `advice` is for a host that has none. */
export function newController(advice = 'Use cancelled or waitAsync.'): Controller {
  const { AbortController: Class } = host as { AbortController?: new () => Controller }
  return Class ? new Class() : fail('ERR_CONFIGURATION', `This host has no AbortController. ${advice}`)
}
