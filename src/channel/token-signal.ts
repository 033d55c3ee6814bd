/**
 * What ties a `CancelToken` to `AbortSignal`s: the one that it makes, and the one that it was made from. Most tokens are never
 * cancelled, and many are dropped without a release. So each tie holds its target weakly, unless somebody is known to depend on it.
 */

import { onAbort } from '../backend/wait/aborts.js'
import { PlaceMap } from '../memory/place-map.js'
import { type HostAbortSignal, newController } from '../platform/abort.js'
import type { AbortSignalLike } from '../platform/host.js'
import { type Weakly, weakly } from '../support/weakly.js'
import { takeAsync } from '../waiting/run-async.js'
import type { Signal } from '../waiting/signal.js'
import { type Steps, waitFor } from '../waiting/steps.js'

export const abortError = (): Error =>
  Object.assign(new Error('This CancelToken was cancelled.'), { name: 'AbortError', code: 'ABORT_ERR' })

/** Tells `changed` whether the signal has listeners, whenever one comes or goes. */
export function watchListeners(signal: HostAbortSignal, changed: (any: boolean) => void): void {
  const [bubbling, capturing] = [new Set<unknown>(), new Set<unknown>()]
  function note(listeners: Set<unknown>, listener: unknown, present: boolean): void {
    if (present) listeners.add(listener)
    else listeners.delete(listener)
    changed(bubbling.size + capturing.size > 0)
  }
  for (const name of ['addEventListener', 'removeEventListener'] as const) {
    const method = Reflect.get(signal, name) as (...parts: unknown[]) => void
    function value(...parts: unknown[]): void {
      method.apply(signal, parts)
      const [type, listener, options] = parts
      if (type !== 'abort') return
      const captures = typeof options === 'object' ? (options as { capture?: boolean } | null)?.capture : options
      note(captures ? capturing : bubbling, listener, name === 'addEventListener')
    }
    Object.defineProperty(signal, name, { value, configurable: true, writable: true })
  }
  const prototype = Object.getPrototypeOf(signal) as object
  // A browser's setter does not go through `addEventListener`.
  Object.defineProperty(signal, 'onabort', {
    configurable: true,
    get: (): unknown => Reflect.get(prototype, 'onabort', signal),
    set(handler: unknown) {
      Reflect.set(prototype, 'onabort', handler, signal)
      note(bubbling, 'onabort', !!handler)
    },
  })
}

/** The property that Node gives to each source of `AbortSignal.any`. Null where the host shows nothing of the kind. */
let markOfSources: string | symbol | null | undefined

function findMark(): string | symbol | null {
  const { signal } = newController()
  const before = Reflect.ownKeys(signal)
  ;(signal.constructor as { any?(sources: unknown[]): unknown }).any?.([signal])
  return Reflect.ownKeys(signal).find((key) => !before.includes(key)) ?? null
}

/**
 * Calls back once the host itself may depend on the signal. Node, whose `fetch` is a listener like any other, does so only for
 * `AbortSignal.any`. Other hosts follow a signal unseen and do not keep it alive, so there the call comes at once.
 */
export function onHiddenUse(signal: HostAbortSignal, callback: () => void): void {
  if (markOfSources === undefined) markOfSources = findMark()
  const mark = markOfSources
  if (mark === null) {
    callback()
    return
  }
  Object.defineProperty(signal, mark, {
    configurable: true,
    set(value: unknown) {
      Object.defineProperty(signal, mark, { value, writable: true })
      callback()
    },
  })
}

/** Tokens may be made from each other's signals in a chain of any length. From this depth on, each waits for the one before to return. */
const MOST_DEPTH = 32
let depth = 0
const postponed: Target[] = []

function cancelInTurn(target: Target): void {
  postponed.push(target)
  if (depth === MOST_DEPTH) return
  depth++
  try {
    for (let next = postponed.pop(); next; next = postponed.pop()) next.cancel()
  } finally {
    depth--
  }
}

let collected: FinalizationRegistry<WeakRef<Tie>> | undefined

/** Calls its target's `cancel` at some event. It ends then, or once the target has been collected. */
export class Tie {
  readonly #weak: Weakly<Target>
  /** Set while the target must stay, though nothing else may refer to it. */
  kept: Target | undefined = undefined
  #stop: (() => void) | undefined

  /** `listen` starts waiting for the event, and returns the function that stops that. It must not refer to the target. */
  constructor(target: Target, listen: (tie: Tie) => () => void) {
    this.#weak = weakly(target)
    this.#stop = listen(this)
    if (typeof FinalizationRegistry === 'undefined') return
    collected ??= new FinalizationRegistry(endTie)
    // Without a token for unregistering, whose table would never shrink. Weakly, so that a tie lasts no longer than its event can.
    collected.register(target, new WeakRef(this))
  }

  fire(): void {
    const target = this.#stop && this.#weak.deref()
    this.end()
    if (target) cancelInTurn(target)
  }

  end(): void {
    const stop = this.#stop
    this.#stop = undefined
    this.kept = undefined
    stop?.()
  }

  /** Whether to keep the target from being collected. */
  keep(wanted: boolean): void {
    this.kept = wanted && this.#stop ? this.#weak.deref() : undefined
  }
}

interface Target {
  cancel(): void
}

const endTie = (tie: WeakRef<Tie>): void => tie.deref()?.end()

export const tieToSource = (target: Target, source: AbortSignalLike): Tie =>
  new Tie(target, (tie) => onAbort(source, () => tie.fire()))

/** The ties to each token that can be cancelled through another handle. */
const followers = /* @__PURE__ */ new PlaceMap<Set<{ fire(): void }>>('token-followers')

/** For a token's word, which lies just before its signal. */
function follow(tie: Tie, signal: Signal): () => void {
  const { access, words, at } = signal
  const own = followers.get(access.region, at) ?? new Set()
  followers.set(access.region, at, own.add(tie))
  const ending = newController()
  const steps = (): Steps<void> => waitFor({ signal, ready: () => words.load(at - 1) !== 0 })
  takeAsync(tie, steps, { signal: ending.signal, ref: false }, 'signal').then(
    () => tie.fire(),
    () => tie.end(),
  )
  return () => {
    own.delete(tie)
    if (own.size === 0) followers.delete(access.region, at)
    ending.abort(null)
  }
}

export const tieToToken = (target: Target, signal: Signal): Tie => new Tie(target, (tie) => follow(tie, signal))

/** So that this thread's own `cancel` aborts the signals of all its handles within the call. */
export function fireFollowers({ access, at }: Signal): void {
  const ties = followers.get(access.region, at)
  // First, since each one's `cancel` comes here again.
  followers.delete(access.region, at)
  ties?.forEach((tie) => tie.fire())
}
