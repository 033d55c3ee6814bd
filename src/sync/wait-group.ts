import type { HandleTypes } from '../atomic/layout-types.js'
import { mustPause } from '../backend/wait/budget.js'
import { type AsyncWaitOptions, blockingTimeout, limitsOf, type WaitOptions } from '../backend/wait/options.js'
import { viewRevival } from '../layout/identity/rebuild.js'
import { type ContainerLayout, containerOf, NOTHING } from '../layout/kinds/container.js'
import type { Unrecorded } from '../memory/handle.js'
import type { Revival } from '../memory/revival.js'
import { checkInteger } from '../support/arguments.js'
import { outOfRange } from '../support/errors.js'
import { runAsync } from '../waiting/run-async.js'
import { runBlocking } from '../waiting/run-blocking.js'
import type { Steps } from '../waiting/steps.js'
import { Primitive } from './primitive.js'
import { countIn, MOST_COUNT, Rounds, ROUNDS_BYTES } from './protocols/rounds.js'

const NAME = 'WaitGroup'

const layoutOf = /* @__PURE__ */ containerOf(() => ({
  kind: NAME,
  header: ROUNDS_BYTES,
  alignment: 8,
  attach: (place) => new WaitGroup(place as never),
}))

/**
 * A count of unfinished tasks, and a way to wait until there are none.
 *
 * @example
 * ```ts
 * const tasks = new WaitGroup(1)
 * setTimeout(() => tasks.done())
 * await tasks.waitAsync()
 * ```
 */
export class WaitGroup extends Primitive {
  /** Carries the types of the class as a layout; never present. */
  declare static readonly '~types': HandleTypes<WaitGroup, number>
  /** @internal */
  static override readonly _resolve = (): ContainerLayout => layoutOf(NOTHING)

  readonly #rounds: Rounds

  /** Makes one in shared memory. It needs no freeing. */
  constructor(count: number = 0) {
    super(layoutOf(NOTHING), count)
    this.#rounds = new Rounds(this._access, this._at)
  }

  /** The unfinished tasks. Another thread may change that at once. */
  get count(): number {
    return countIn(this.#rounds.load())
  }

  /**
   * Counts more tasks, or with a negative `delta` fewer.
   * @throws RangeError if the count would go below 0 or above 2^32 - 1. Nothing has changed then.
   */
  add(delta: number = 1): void {
    checkInteger(delta, -MOST_COUNT, MOST_COUNT, NAME, 'a number of tasks')
    this.#rounds.change((count) => {
      const next = count + delta
      if (next < 0)
        outOfRange(`This ${NAME} has only ${count} tasks. Call add() before each starts.`, 'ERR_COUNT_UNDERFLOW')
      if (next > MOST_COUNT)
        outOfRange(`A ${NAME} counts at most ${MOST_COUNT} tasks. Call done() after each.`, 'ERR_COUNT_OVERFLOW')
      return next === 0 && count > 0 ? 'end' : next
    })
  }

  /** Counts one task as finished. */
  done(): void {
    this.add(-1)
  }

  /**
   * Blocks until the count is zero, or has been for a moment.
   * @throws TimeoutError
   */
  wait(options?: WaitOptions): void {
    runBlocking(this.#wait(), blockingTimeout(options, 'wait'), 'wait')
  }

  /** Like `wait`, without blocking. */
  async waitAsync(options?: AsyncWaitOptions): Promise<void> {
    return runAsync(this.#wait(), limitsOf(options, 'waitAsync'), () => mustPause(this))
  }

  *#wait(): Steps<void> {
    const state = this.#rounds.load()
    if (countIn(state) > 0) yield this.#rounds.endOf(state)
  }

  /** @internal */
  override _fill(value: unknown, owner: string): void {
    this.add(checkInteger(value, 0, MOST_COUNT, owner, 'a number of tasks'))
  }

  /** @internal */
  _snapshot(): number {
    return this.count
  }

  /** @internal */
  get _unrecorded(): Unrecorded {
    return 'by nature'
  }

  /** @internal */
  static _revival(): Revival {
    return viewRevival({ WaitGroup: () => WaitGroup._resolve() })
  }
}
