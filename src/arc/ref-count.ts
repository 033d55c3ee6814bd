/**
 * One word that holds the count. Each change is a compare-exchange that has checked the limits, so the count never wraps.
 * Each synchronises with the one before it, so all that a holder did happens before the last `decrement` returns.
 */

import type { HandleTypes } from '../atomic/layout-types.js'
import { openU16 } from '../backend/generated/integer-port-u16.js'
import { openU32 } from '../backend/generated/integer-port-u32.js'
import { openU8 } from '../backend/generated/integer-port-u8.js'
import { ADD_UNLESS } from '../backend/operations.js'
import type { IntegerPort } from '../backend/port.js'
import { viewRevival } from '../layout/identity/rebuild.js'
import { ContainerLayout, StateContainer } from '../layout/kinds/container.js'
import { u16, u32, u8 } from '../layout/kinds/scalars.js'
import type { Layout } from '../layout/layout.js'
import type { Place } from '../memory/access.js'
import type { Unrecorded } from '../memory/handle.js'
import type { Revival } from '../memory/revival.js'
import { checkOptions } from '../support/arguments.js'
import { outOfRange, show, wrongType } from '../support/errors.js'

/** The width and the policy of a `RefCount`. */
export interface RefCountOptions {
  /** The default is 32. */
  bits?: 8 | 16 | 32 | undefined
  /** At the limit, `'throw'` (the default) refuses an increment. `'sticky'` stays there for good, and so never frees. */
  overflow?: 'throw' | 'sticky' | undefined
}

const NAME = 'RefCount'

function checkChoice<const T>(value: T, choices: readonly T[], what: string): T {
  if (typeof value !== typeof choices[0]) wrongType(NAME, `a ${typeof choices[0]} as ${what}`, value)
  return choices.includes(value)
    ? value
    : outOfRange(`${NAME} has no ${what} ${show(value)}. It takes: ${choices.join(', ')}.`)
}

function layoutFor(options: RefCountOptions | undefined): ContainerLayout {
  const { bits = 32, overflow = 'throw' } = checkOptions(options, ['bits', 'overflow'], NAME)
  const parameters = {
    bits: checkChoice(bits, [8, 16, 32], 'bits'),
    overflow: checkChoice(overflow, ['throw', 'sticky'], 'overflow'),
  }
  const attach = (place: Place): RefCount => new RefCount(parameters, place)
  return new ContainerLayout(
    { kind: NAME, header: 0, alignment: 1, parameters, attach },
    bits === 8 ? u8 : bits === 16 ? u16 : u32,
  )
}

/**
 * A bare reference count that cannot wrap, for a resource that is not in a `Heap`.
 *
 * @example
 * ```ts
 * const users = new RefCount()
 * users.increment()
 * users.decrement() // false
 * users.decrement() // true
 * ```
 */
export class RefCount extends StateContainer {
  readonly #port: IntegerPort<number>
  readonly #slot: number
  readonly #limit: number
  readonly #sticky: boolean

  /** Makes a count in shared memory. By default it starts at 1, for the caller's own reference. */
  constructor(options?: RefCountOptions, count?: number)
  /** @internal */
  constructor(options: RefCountOptions, place: Place)
  constructor(options?: RefCountOptions, count: number | Place = 1) {
    super(layoutFor(options), count)
    const { byteLength } = this._shape
    this.#port = this._access.port(byteLength === 1 ? openU8 : byteLength === 2 ? openU16 : openU32)
    this.#slot = this._at / byteLength
    this.#limit = 2 ** (8 * byteLength) - 1
    this.#sticky = options?.overflow === 'sticky'
  }

  /** The layout of a count, for a field or a view: one unsigned integer. Like any field, it is zero unless given. */
  static of(options?: RefCountOptions): Layout<HandleTypes<RefCount, number>> {
    return layoutFor(options) as never
  }

  /** The count. Another thread may change it at once. */
  load(): number {
    return this.#port.load(this.#slot)
  }

  /**
   * Counts one more.
   * @throws RangeError at the limit, unless the count is sticky. The count is then unchanged.
   */
  increment(): void {
    if (this.#port.modify(this.#slot, ADD_UNLESS, 1, this.#limit) === this.#limit && !this.#sticky) {
      outOfRange(
        `This ${NAME} is at its limit of ${this.#limit}. Use more bits, or overflow: 'sticky'.`,
        'ERR_COUNT_OVERFLOW',
      )
    }
  }

  /**
   * Counts one less. Returns true for the last, which a sticky count at its limit never has.
   * @throws RangeError at zero.
   */
  decrement(): boolean {
    for (let seen = this.load(); !this.#sticky || seen !== this.#limit;) {
      if (seen === 0)
        outOfRange(`This ${NAME} is already zero. Decrement once for each reference.`, 'ERR_COUNT_UNDERFLOW')
      const found = this.#port.compareExchange(this.#slot, seen, seen - 1)
      if (found === seen) return seen === 1
      seen = found
    }
    return false
  }

  /** @internal */
  override _snapshot(): number {
    return this.load()
  }

  /** @internal */
  get _unrecorded(): Unrecorded {
    return 'by nature'
  }

  /** @internal */
  static _revival(): Revival {
    return viewRevival({ RefCount: (options: RefCountOptions) => RefCount.of(options) })
  }
}
