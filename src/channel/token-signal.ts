/**
 * The `AbortSignal` of a `CancelToken`. A pending wait aborts it. Most tokens are never cancelled, so that wait holds the signal
 * weakly unless it has listeners, and ends once the signal has been collected.
 */

import type { IntegerPort } from '../backend/port.js'
import { PlaceMap } from '../memory/place-map.js'
import { type AbortSignalLike, host } from '../platform/host.js'
import { fail } from '../support/errors.js'
import { takeAsync } from '../waiting/run-async.js'
import type { Signal } from '../waiting/signal.js'
import { waitFor } from '../waiting/steps.js'

/** The host's own `AbortSignal`, if its types are known. */
export type HostAbortSignal = typeof globalThis extends { AbortSignal: { prototype: infer Own } }
  ? Own
  : AbortSignalLike

interface Controller {
  readonly signal: HostAbortSignal
  abort(reason?: unknown): void
}

interface Watch {
  readonly controller: WeakRef<Controller>
  /** While the signal has listeners. */
  kept: Controller | undefined
  readonly ending: Controller
}

const watches = /* @__PURE__ */ new PlaceMap<Set<Watch>>()
const controllers = /* @__PURE__ */ new WeakMap<object, Controller>()
let collected: FinalizationRegistry<Controller> | undefined

export const abortError = (): Error =>
  Object.assign(new Error('This CancelToken was cancelled.'), { name: 'AbortError', code: 'ABORT_ERR' })

function newController(): Controller {
  const { AbortController: Class } = host as { AbortController?: new () => Controller }
  return Class
    ? new Class()
    : fail('ERR_CONFIGURATION', 'This host has no AbortController. Use cancelled or waitAsync.')
}

function keepWhileListenedTo(controller: Controller, watch: Watch): void {
  const { signal } = controller
  const listeners = new Set<unknown>()
  for (const name of ['addEventListener', 'removeEventListener'] as const) {
    const method = Reflect.get(signal, name) as (...parts: unknown[]) => void
    function value(...parts: unknown[]): void {
      method.apply(signal, parts)
      if (name === 'addEventListener') listeners.add(parts[1])
      else listeners.delete(parts[1])
      watch.kept = listeners.size > 0 ? controller : undefined
    }
    Object.defineProperty(signal, name, { value, configurable: true, writable: true })
  }
}

/** Apart from `signalFor`, so that its closures do not keep the controller. */
async function follow(watch: Watch, signal: Signal, ready: () => boolean): Promise<void> {
  const { region } = signal.access
  const own = watches.get(region, signal.at) ?? new Set()
  watches.set(region, signal.at, own.add(watch))
  const options = { signal: watch.ending.signal, ref: false }
  await takeAsync(watch, () => waitFor({ signal, ready }), options, 'signal').catch(() => undefined)
  own.delete(watch)
  if (own.size === 0) watches.delete(region, signal.at)
  watch.controller.deref()?.abort(abortError())
}

const isSet = (words: IntegerPort<number>, at: number) => (): boolean => words.load(at) !== 0

export function signalFor(signal: Signal, words: IntegerPort<number>, at: number): HostAbortSignal {
  const controller = newController()
  const ready = isSet(words, at)
  if (ready()) controller.abort(abortError())
  else {
    const watch: Watch = { controller: new WeakRef(controller), kept: undefined, ending: newController() }
    controllers.set(controller.signal, controller)
    keepWhileListenedTo(controller, watch)
    collected ??= new FinalizationRegistry(end)
    collected.register(controller, watch.ending)
    void follow(watch, signal, ready)
  }
  return controller.signal
}

const end = (ending: Controller): void => ending.abort()

/** So that this thread's own `cancel` aborts within the call. */
export function abortSignalsOf({ access, at }: Signal): void {
  watches.get(access.region, at)?.forEach(({ controller }) => controller.deref()?.abort(abortError()))
}
