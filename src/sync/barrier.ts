import type { HandleTypes } from '../atomic/layout-types.js'
import { openU32 } from '../backend/generated/integer-port-u32.js'
import type { IntegerPort } from '../backend/port.js'
import { mustPause } from '../backend/wait/budget.js'
import { type AsyncWaitOptions, blockingTimeout, limitsOf, type WaitOptions } from '../backend/wait/options.js'
import { viewRevival } from '../layout/identity/rebuild.js'
import { type ContainerLayout, containerOf, NOTHING } from '../layout/kinds/container.js'
import { Place } from '../memory/access.js'
import type { Unrecorded } from '../memory/handle.js'
import type { Revival } from '../memory/revival.js'
import { checkInteger } from '../support/arguments.js'
import { outOfRange } from '../support/errors.js'
import { runAsync } from '../waiting/run-async.js'
import { runBlocking } from '../waiting/run-blocking.js'
import type { Steps } from '../waiting/steps.js'
import { Primitive } from './primitive.js'
import { countIn, MOST_COUNT, Rounds, ROUNDS_BYTES, sameRound } from './protocols/rounds.js'

const NAME = 'Barrier'

const layoutOf = /* @__PURE__ */ containerOf(() => ({
  kind: NAME,
  header: ROUNDS_BYTES + 4,
  alignment: 8,
  attach: (place) => new Barrier(place as never),
}))

const checkParties = (parties: unknown, least: number, owner: string): number =>
  checkInteger(parties, least, MOST_COUNT, owner, 'a number of parties')

/**
 * Holds threads or tasks back until a fixed number of them have arrived. It can be used again and again.
 *
 * @example
 * ```ts
 * const step = new Barrier(2)
 * const first = step.waitAsync()
 * await step.waitAsync() // true
 * await first // false
 * ```
 */
export class Barrier extends Primitive {
  /** Carries the types of the class as a layout; never present. */
  declare static readonly '~types': HandleTypes<Barrier, number>
  /** @internal */
  static override readonly _resolve = (): ContainerLayout => layoutOf(NOTHING)

  readonly #rounds: Rounds
  readonly #port: IntegerPort<number>
  readonly #slot: number

  /** Makes one in shared memory. It needs no freeing. */
  constructor(parties: number) {
    super(layoutOf(NOTHING), (parties as unknown) instanceof Place ? parties : checkParties(parties, 1, NAME))
    this.#rounds = new Rounds(this._access, this._at)
    this.#port = this._access.port(openU32)
    this.#slot = (this._at + ROUNDS_BYTES) / 4
  }

  /** How many must arrive. */
  get parties(): number {
    return this.#port.load(this.#slot)
  }

  /**
   * Blocks until all have arrived. Returns true for exactly one of them, the last.
   * @throws TimeoutError, after which this arrival no longer counts.
   */
  wait(options?: WaitOptions): boolean {
    return runBlocking(this.#arrive(), blockingTimeout(options, 'wait'), 'wait')
  }

  /** Like `wait`, without blocking. */
  async waitAsync(options?: AsyncWaitOptions): Promise<boolean> {
    return runAsync(this.#arrive(), limitsOf(options, 'waitAsync'), () => mustPause(this))
  }

  *#arrive(): Steps<boolean> {
    const last = this.parties - 1
    if (last < 0) outOfRange(`This ${NAME} has no parties. Give their number when its struct is created.`)
    const before = this.#rounds.change((count) => (count >= last ? 'end' : count + 1))
    if (countIn(before) >= last) return true
    try {
      yield this.#rounds.endOf(before)
    } catch (error) {
      // If the round has ended meanwhile, the others have gone on, and so must this one.
      const now = this.#rounds.change((count, state) => (sameRound(state, before) ? count - 1 : count))
      if (sameRound(now, before)) throw error
    }
    return false
  }

  /** @internal */
  override _fill(value: unknown, owner: string): void {
    this.#port.store(this.#slot, checkParties(value, 0, owner))
  }

  /** @internal */
  _snapshot(): number {
    return this.parties
  }

  /** @internal */
  get _unrecorded(): Unrecorded {
    return 'by nature'
  }

  /** @internal */
  static _revival(): Revival {
    return viewRevival({ Barrier: () => Barrier._resolve() })
  }
}
