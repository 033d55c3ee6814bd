/**
 * Waiting on a 32- or 64-bit word. The engine does it where it can. Elsewhere a waiter polls the word, and is also
 * woken directly by a notification from its own thread. Another thread's notification neither counts nor wakes it
 * unless the word is still changed at the next poll. To the program that looks like a waiter that arrived just after the
 * notification, which the engine's wait allows too.
 *
 * An engine's async wait cannot be withdrawn: after an abort it would stay in the queue and swallow a `notifyOne` meant
 * for another waiter. So an abort notifies the whole queue, and the others see a spurious 'ok'.
 */

import { Deadline } from '../../platform/deadline.js'
import { JAVASCRIPTCORE, WORKERD } from '../../platform/engine.js'
import { sleep } from '../../platform/host.js'
import { newPatrol } from '../../platform/patrol.js'
import { hasTimers, keepAlive, startTimer } from '../../platform/surroundings.js'
import { fail } from '../../support/errors.js'
import { type BaseStore, sameMemory, type Store } from '../port.js'
import { cover, type Slots, type WaitResult } from '../primitives.js'
import { backend } from '../select.js'
import { onAbort } from './aborts.js'
import type { Limits } from './options.js'

type Word = number | bigint

interface Poller {
  readonly region: BaseStore
  readonly byteOffset: number
  wake(): void
}

/** What a look takes at the least, in a host that cannot sleep. */
const LEAST_LOOK = 1e-5
/** A poller looks twice by itself, since many waits are short, and then leaves that to this. */
const polling = /* @__PURE__ */ newPatrol(startTimer, 16)
/** A WebKit worker that has been notified sometimes sleeps on, until something else wakes its event loop. */
const pulse = /* @__PURE__ */ newPatrol(startTimer, 100)
const pollers = /* @__PURE__ */ new Set<Poller>()

const openWords = ({ region }: Store): Slots<Word> => cover(Int32Array, region.buffer)
const openLongs = ({ region }: Store): Slots<Word> => cover(BigInt64Array, region.buffer)
const sizeOf = (value: Word): number => (typeof value === 'number' ? 4 : 8)
const signed = (value: Word): Word => (typeof value === 'number' ? value | 0 : BigInt.asIntN(64, value))

function slotsOf(store: Store, size: number): Slots<Word> {
  store.check()
  return store.region.port(size === 4 ? openWords : openLongs)
}

export function wait(store: Store, at: number, expected: Word, timeout: number): WaitResult {
  const { primitives, shared } = store.region
  const slots = slotsOf(store, sizeOf(expected))
  const word = signed(expected)
  if (shared && primitives.wait) return primitives.wait(slots, at, word, timeout)

  if (primitives.load(slots, at) !== word) return 'not-equal'
  if (timeout === Infinity && backend() === 'local') {
    fail('ERR_DEADLOCK', 'This wait cannot end: memory is not shared. Use the async form, or a timeout.')
  }
  for (const deadline = new Deadline(timeout); deadline.left > 0;) {
    deadline.slept(sleep(1) ? 1 : LEAST_LOOK)
    if (primitives.load(slots, at) !== word) return 'ok'
  }
  return 'timed-out'
}

/** The wait starts within the call, so a notification that follows the call finds it. */
export function waitAsync(store: Store, at: number, expected: Word, limits: Limits): WaitResult | Promise<WaitResult> {
  const { timeout, deadline, signal, ref } = limits
  const { region } = store
  const { primitives } = region
  const size = sizeOf(expected)
  const slots = slotsOf(store, size)
  const word = signed(expected)
  const changed = (): boolean => primitives.load(slots, at) !== word
  const native = region.shared && !WORKERD ? primitives.waitAsync?.(slots, at, word, timeout).value : undefined
  if (typeof native === 'string') return native
  if (!native) {
    if (changed()) return 'not-equal'
    if (timeout === 0) return 'timed-out'
    // A poller needs a timer to see its timeout, or anything that another thread does.
    if (!hasTimers() && !(timeout === Infinity && backend() === 'local')) {
      fail('ERR_CONFIGURATION', 'This wait cannot end: this host has no setTimeout. Poll with load().')
    }
  }

  const undo: ((() => void) | undefined)[] = []
  return new Promise<WaitResult>((resolve, reject) => {
    const end = (result: WaitResult): void => {
      pollers.delete(poller)
      resolve(result)
    }
    const poller: Poller = { region, byteOffset: at * size, wake: () => end('ok') }
    const withdraw = (reason: unknown): void => {
      // Left in the queue, this waiter would swallow a notification meant for another, or for the next value here.
      if (native) primitives.notify?.(slots, at, Infinity)
      pollers.delete(poller)
      // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- a signal's reason may be anything
      reject(reason)
    }
    const look = (): void => {
      try {
        if (pollers.has(poller) && changed()) end('ok')
      } catch (error) {
        withdraw(error)
      }
    }
    const expire = (): void => {
      look()
      end('timed-out')
    }
    if (native) {
      void native.then(end)
      if (JAVASCRIPTCORE) undo.push(pulse(look))
    } else {
      pollers.add(poller)
      undo.push(startTimer(look, 1), startTimer(look, 4), polling(look), deadline.watch(expire))
    }
    if (ref) undo.push(keepAlive())
    undo.push(store.onEnd?.(withdraw))
    try {
      undo.push(signal && onAbort(signal, () => withdraw(signal.reason)))
    } catch (error) {
      withdraw(error)
    }
  }).finally(() => undo.forEach((step) => step?.()))
}

/** Wakes up to `count` waiters on the word of `size` bytes, and returns how many it woke. */
export function notify(store: Store, at: number, size: number, count: number): number {
  const { region } = store
  const slots = slotsOf(store, size)
  let woken = region.shared ? (region.primitives.notify?.(slots, at, count) ?? 0) : 0
  if (pollers.size === 0) return woken
  for (const poller of pollers) {
    if (woken >= count) break
    if (poller.byteOffset === at * size && sameMemory(poller.region, region)) {
      poller.wake()
      woken++
    }
  }
  return woken
}
