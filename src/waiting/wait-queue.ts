/**
 * This thread's async waiters on one signal. They share one wait in the engine, so a thousand of them cost no more per
 * wake-up than one, and they get their turns in the order in which they came.
 */

import { waitAsync } from '../backend/wait/word.js'
import type { Region } from '../memory/region.js'
import { Signal } from './signal.js'

export interface Waiter {
  /** Tries to get on, and leaves the queue if it can. Returns false if those behind it need not try. */
  poll(): boolean
  fail(error: unknown): void
}

const queuesByRegion = /* @__PURE__ */ new WeakMap<Region, Map<number, WaitQueue>>()

export class WaitQueue {
  readonly #waiters = new Set<Waiter>()
  #asleep = false

  /** Its signal is on the region itself, since waiters come and go with their leases. */
  private constructor(readonly signal: Signal) {}

  static of({ access, at }: Signal): WaitQueue | undefined {
    return queuesByRegion.get(access.region)?.get(at)
  }

  static join({ access: { region }, at }: Signal, waiter: Waiter): WaitQueue {
    const queues = queuesByRegion.get(region) ?? new Map<number, WaitQueue>()
    queuesByRegion.set(region, queues)
    const waiting = queues.get(at)
    const queue = waiting ?? new WaitQueue(new Signal(region, at))
    queues.set(at, queue)
    queue.#waiters.add(waiter)
    // A queue that sleeps has armed the signal, so a change since the newcomer's own try wakes it.
    if (!waiting) void queue.#run()
    return queue
  }

  leave(waiter: Waiter): void {
    const { access, at } = this.signal
    const first = this.#waiters.values().next().value === waiter
    this.#waiters.delete(waiter)
    if (this.#waiters.size === 0) queuesByRegion.get(access.region)?.delete(at)
    // Either the next may want less than this one did, or the engine's wait must end and let the process exit.
    if (first && this.#asleep) this.signal.notifySurely()
  }

  /** Gives the waiters their turns. */
  poll(): void {
    for (const waiter of this.#waiters) if (!waiter.poll()) break
  }

  /** Touches the memory only while there are waiters: after the last, it may be freed. */
  async #run(): Promise<void> {
    const { signal } = this
    try {
      // Lets the first waiter finish joining.
      await Promise.resolve()
      while (this.#waiters.size > 0) {
        const seen = signal.arm()
        this.poll()
        if (this.#waiters.size === 0) return
        this.#asleep = true
        await waitAsync(signal.access, signal.at, seen, Infinity)
        this.#asleep = false
      }
    } catch (error) {
      this.#asleep = false
      for (const waiter of [...this.#waiters]) waiter.fail(error)
    }
  }
}
