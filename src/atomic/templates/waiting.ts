import type { WaitResult } from '../../backend/primitives.js'
import { mustPause, pause } from '../../backend/wait/budget.js'
import { type AsyncWaitOptions, blockingTimeout, limitsOf, type WaitOptions } from '../../backend/wait/options.js'
import { notify, wait, waitAsync } from '../../backend/wait/word.js'
import { FORMAT, type Input, NAME, Shell, UNIT } from './placeholders.js'

export abstract class Waiting extends Shell {
  /**
   * If the value is `expected`, blocks this thread until a notification or the timeout.
   * @throws TypeError where blocking is forbidden, as on a browser's main thread.
   */
  wait(index: number, expected: Input, options?: WaitOptions): WaitResult {
    return wait(this.access, this.slot(index), FORMAT.hold(expected, NAME), blockingTimeout(options, 'wait'))
  }

  /** Like `wait`, without blocking. The process stays alive while the wait is pending, unless `ref` is false. */
  async waitAsync(index: number, expected: Input, options?: AsyncWaitOptions): Promise<WaitResult> {
    const held = FORMAT.hold(expected, NAME)
    const result = await waitAsync(this.access, this.slot(index), held, limitsOf(options, 'waitAsync'))
    if (mustPause(this)) await pause()
    return result
  }

  /** Wakes the longest waiter, if there is one. Returns how many it woke. */
  notifyOne(index: number): number {
    return notify(this.access, this.slot(index), UNIT, 1)
  }

  /** Wakes every waiter. Returns how many it woke. */
  notifyAll(index: number): number {
    return notify(this.access, this.slot(index), UNIT, Infinity)
  }
}
