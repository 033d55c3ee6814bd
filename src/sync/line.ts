/**
 * This thread's async waiters on one signal. They share one wait in the engine, so a thousand of them cost no more per
 * wake-up than one, and they get their turns in the order in which they came.
 */

import { waitAsync } from '../backend/wait.js'
import type { Region } from '../memory/region.js'
import { Signal } from './signal.js'

export interface Waiter {
  /** Tries to get on, and leaves the line if it can. Returns false if those behind it need not try. */
  poll(): boolean
  fail(error: unknown): void
}

const linesByRegion = /* @__PURE__ */ new WeakMap<Region, Map<number, Line>>()

export class Line {
  readonly #waiters = new Set<Waiter>()
  #asleep = false

  /** Its signal is on the region itself, since waiters come and go with their leases. */
  private constructor(private readonly signal: Signal) {}

  static of({ access, at }: Signal): Line | undefined {
    return linesByRegion.get(access.region)?.get(at)
  }

  static join({ access: { region }, at }: Signal, waiter: Waiter): Line {
    const lines = linesByRegion.get(region) ?? new Map<number, Line>()
    linesByRegion.set(region, lines)
    const waiting = lines.get(at)
    const line = waiting ?? new Line(new Signal(region, at))
    lines.set(at, line)
    line.#waiters.add(waiter)
    // A line that sleeps has armed the signal, so a change since the newcomer's own try wakes it.
    if (!waiting) void line.#run()
    return line
  }

  leave(waiter: Waiter): void {
    const { access, at } = this.signal
    const first = this.#waiters.values().next().value === waiter
    this.#waiters.delete(waiter)
    if (this.#waiters.size === 0) linesByRegion.get(access.region)?.delete(at)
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
