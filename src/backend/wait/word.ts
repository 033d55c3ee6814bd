/**
 * Waiting on a 32- or 64-bit word. The engine does it where it can. Elsewhere a waiter polls the word, and is also
 * woken directly by a notification from its own thread. Another thread's notification neither counts nor wakes it
 * unless the word is still changed at the next poll. To the program that looks like a waiter that arrived just after the
 * notification, which the engine's wait allows too.
 *
 * An engine's async wait cannot be withdrawn: after an abort it would stay in the queue and swallow a `notifyOne` meant
 * for another waiter. So an abort notifies the whole queue, and the others see a spurious 'ok'.
 */

import { JAVASCRIPTCORE } from '../../platform/engine.js'
import { type AbortSignalLike, host, now, sleep } from '../../platform/host.js'
import { fail } from '../../support/errors.js'
import type { Store } from '../port.js'
import { cover, type Slots, type WaitResult } from '../primitives.js'
import { backend } from '../select.js'

type Word = number | bigint

interface Poller {
  readonly memory: object
  readonly byteOffset: number
  wake(): void
}

const LONGEST_POLL = 16
const pollers = /* @__PURE__ */ new Set<Poller>()

const openWords = (store: Store): Slots<Word> => cover(Int32Array, store.buffer)
const openLongs = (store: Store): Slots<Word> => cover(BigInt64Array, store.buffer)
const slotsOf = (store: Store, size: number): Slots<Word> => store.port(size === 4 ? openWords : openLongs)
const sizeOf = (value: Word): number => (typeof value === 'number' ? 4 : 8)
const signed = (value: Word): Word => (typeof value === 'number' ? value | 0 : BigInt.asIntN(64, value))

export function wait(store: Store, at: number, expected: Word, timeout: number): WaitResult {
  const { primitives } = store
  const slots = slotsOf(store, sizeOf(expected))
  const word = signed(expected)
  if (store.shared && primitives.wait) return primitives.wait(slots, at, word, timeout)

  if (primitives.load(slots, at) !== word) return 'not-equal'
  if (timeout === Infinity && backend() === 'local') {
    fail('ERR_DEADLOCK', 'This wait cannot end: memory is not shared. Use the async form, or a timeout.')
  }
  for (const deadline = now() + timeout; now() < deadline;) {
    sleep(1)
    if (primitives.load(slots, at) !== word) return 'ok'
  }
  return 'timed-out'
}

export async function waitAsync(
  store: Store,
  at: number,
  expected: Word,
  timeout: number,
  signal?: AbortSignalLike,
): Promise<WaitResult> {
  const size = sizeOf(expected)
  const slots = slotsOf(store, size)
  const word = signed(expected)
  const changed = (): boolean => store.primitives.load(slots, at) !== word
  const native = store.shared ? store.primitives.waitAsync?.(slots, at, word, timeout).value : undefined
  if (typeof native === 'string') return native
  if (!native) {
    if (changed()) return 'not-equal'
    if (timeout === 0) return 'timed-out'
    // A poller needs a timer to see its timeout, or anything that another thread does.
    if (!host.setTimeout && !(timeout === Infinity && backend() === 'local')) {
      fail('ERR_CONFIGURATION', 'This wait cannot end: this host has no setTimeout. Poll with load().')
    }
  }

  const deadline = now() + timeout
  const notifyQueue = store.primitives.notify
  let settle: (result?: WaitResult) => void
  let timer: unknown
  let notified: WaitResult | undefined
  const abort = (): void => {
    if (native) notifyQueue?.(slots, at, Infinity)
    pollers.delete(poller)
    settle()
  }
  // The engine's wait does not keep a process alive, so it gets a timer too. In WebKit that must also fire: a worker
  // that has been notified sometimes sleeps on, with the promise unsettled, until something else wakes its event loop.
  const stir = (): void => {
    timer = host.setTimeout?.(stir, JAVASCRIPTCORE ? 100 : 2 ** 30)
  }
  const poller: Poller = { memory: store.memory, byteOffset: at * size, wake: () => settle((notified = 'ok')) }
  signal?.addEventListener('abort', abort)
  // Left in the queue, this waiter would swallow a notification meant for whatever gets these bytes next.
  const forget = store.onEnd?.(abort)
  try {
    for (let delay = 1; ; delay = Math.min(delay * 2, LONGEST_POLL)) {
      const result = await new Promise<WaitResult | undefined>((resolve) => {
        settle = resolve
        if (native) {
          void native.then(resolve)
          stir()
        } else {
          pollers.add(poller)
          timer = host.setTimeout?.(resolve as () => void, Math.min(delay, timeout))
        }
      })
      // A notification may have counted this waiter after its timer fired. It wins over an abort, or it would be lost.
      const outcome = result ?? notified
      if (outcome) return outcome
      if (signal?.aborted) throw signal.reason
      // Throws if the store has ended.
      slotsOf(store, size)
      // Only a poller's timer leads here.
      if (changed()) return 'ok'
      if (now() >= deadline) return 'timed-out'
    }
  } finally {
    host.clearTimeout?.(timer)
    signal?.removeEventListener('abort', abort)
    pollers.delete(poller)
    forget?.()
  }
}

/** Wakes up to `count` waiters on the word of `size` bytes, and returns how many it woke. */
export function notify(store: Store, at: number, size: number, count: number): number {
  const { primitives } = store
  const slots = slotsOf(store, size)
  let woken = store.shared ? (primitives.notify?.(slots, at, count) ?? 0) : 0
  if (pollers.size === 0) return woken
  for (const poller of pollers) {
    if (woken < count && poller.memory === store.memory && poller.byteOffset === at * size) {
      pollers.delete(poller)
      poller.wake()
      woken++
    }
  }
  return woken
}
