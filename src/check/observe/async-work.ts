/** A thread's timers and async waits. They take no real time: each ends when the thread has nothing else left to do. */

import type { Extent } from '../search/access.js'
import { surroundings } from './instrument.js'

export interface AsyncWait {
  readonly ticket: number
  readonly buffer: ArrayBufferLike
  /** Its memory is 0 if no other thread can reach it. */
  readonly on: Extent
  end(result: string): void
}

/** In milliseconds. A timer of twelve days or more only serves to keep a process alive. */
const NEVER = 2 ** 30

class Timer {
  constructor(
    readonly callback: () => void,
    readonly interval: number | undefined,
    /** The wait that it ends. */
    readonly ticket: number,
  ) {}

  ref(): this {
    return this
  }

  unref(): this {
    return this
  }
}

export class AsyncWork {
  #waits: AsyncWait[] = []
  /** With the time at which each is due. */
  readonly #timers = new Map<Timer, number>()
  #tickets = 0

  reset(): void {
    this.#waits = []
    this.#timers.clear()
    this.#tickets = 0
  }

  get nextTicket(): number {
    return this.#tickets + 1
  }

  get isPending(): boolean {
    return this.#waits.length > 0 || this.#timers.size > 0
  }

  /** Whether another thread could wake one of the waits. */
  get dependsOnOthers(): boolean {
    return this.#waits.some(({ on }) => on.memory !== 0)
  }

  /** The timer that is due first, and the wait that it would end. */
  get nextTimer(): { readonly timer: Timer; readonly wait: AsyncWait | undefined } | undefined {
    let first: [Timer, number] | undefined
    for (const entry of this.#timers) if (!first || entry[1] < first[1]) first = entry
    const timer = first?.[0]
    return timer && { timer, wait: this.#waits.find(({ ticket }) => ticket === timer.ticket) }
  }

  startTimer(callback: () => void, delay: number, repeats = false, ticket = 0): object {
    const timer = new Timer(callback, repeats ? delay : undefined, ticket)
    if (delay < NEVER) this.#timers.set(timer, surroundings.time + delay)
    return timer
  }

  /** False if it is no timer of these. */
  stopTimer(timer: unknown): boolean {
    this.#timers.delete(timer as Timer)
    return timer instanceof Timer
  }

  fire(timer: Timer): void {
    surroundings.time = Math.max(surroundings.time, this.#timers.get(timer) ?? 0)
    this.#timers.delete(timer)
    if (timer.interval !== undefined) this.#timers.set(timer, surroundings.time + timer.interval)
    timer.callback()
  }

  startWait(buffer: ArrayBufferLike, on: Extent, timeout: number): Promise<string> {
    const ticket = ++this.#tickets
    return new Promise((resolve) => {
      const end = (result: string): void => {
        this.#waits = this.#waits.filter((wait) => wait.ticket !== ticket)
        this.stopTimer(timer)
        resolve(result)
      }
      const timer = this.startTimer(() => end('timed-out'), timeout, false, ticket)
      this.#waits.push({ ticket, buffer, on, end })
    })
  }

  wake(ticket: number): void {
    this.#waits.find((wait) => wait.ticket === ticket)?.end('ok')
  }

  /** For memory that no other thread can reach. */
  notify(buffer: ArrayBufferLike, start: number, count: number): number {
    const woken = this.#waits.filter((wait) => wait.buffer === buffer && wait.on.start === start).slice(0, count)
    for (const wait of woken) wait.end('ok')
    return woken.length
  }
}
