/**
 * When a wait must end. It goes by the clock, and also by how long the wait is known to have slept. So it ends even if fake timers
 * have stopped the clock or set it back.
 */

import { now, startTimer } from './surroundings.js'

/** In milliseconds. A timer may fire this much before the clock says that it is due. */
const SLACK = 2
/** Timers overflow at 2^31 milliseconds. */
const LONGEST_SLEEP = 0x40000000

export class Deadline {
  readonly #end: number
  #most: number

  constructor(timeout: number) {
    this.#end = timeout === Infinity ? timeout : now() + timeout
    this.#most = timeout + SLACK
  }

  /** In milliseconds. */
  get left(): number {
    return this.#end === Infinity ? Infinity : Math.max(Math.min(this.#end - now(), this.#most), 0)
  }

  /** Tells it that at least this long has passed, whatever the clock says. */
  slept(milliseconds: number): void {
    this.#most -= milliseconds
  }

  /** Calls back from a timer once it has passed, and keeps no process alive. Returns the function that stops that. */
  watch(callback: () => void): (() => void) | undefined {
    if (this.#end === Infinity) return undefined
    let stop: () => void
    const sleep = (): void => {
      const most = this.#most
      const delay = Math.min(this.left, LONGEST_SLEEP)
      stop = startTimer(() => {
        // Not `slept`, since several may watch at once.
        this.#most = Math.min(this.#most, most - delay)
        if (this.left > 0) sleep()
        else callback()
      }, delay)
    }
    sleep()
    return () => stop()
  }
}
