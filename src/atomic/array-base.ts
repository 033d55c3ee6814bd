/** The parts of the atomic arrays that are not hot enough to need a body per type. */

import { Handle } from '../memory/handle.js'
import { CACHE_LINE } from '../memory/pool/pool.js'
import { numberText } from '../number/float.js'
import { checkFlag, checkInteger, checkOptions } from '../support/arguments.js'
import type { Inspect } from '../support/inspectable.js'
import { refuseBrackets } from '../support/traps.js'
import type { ArrayOptions } from './types.js'

const SHOWN = 100

/** What every atomic array has. Reading a whole array is not one atomic step: each element is loaded in turn. */
export abstract class AtomicArray<Value> extends Handle {
  /** @internal */
  static readonly _trapped: object = /* @__PURE__ */ refuseBrackets(
    this,
    (array: Handle) => array._title(),
    'load',
    'store',
  )

  /** The number of elements. */
  abstract get length(): number

  /** Reads one element. */
  abstract load(index: number): Value

  /** A copy of the elements. */
  toArray(): Value[] {
    return Array.from(this)
  }

  /** Loads the elements in order. */
  *[Symbol.iterator](): IterableIterator<Value> {
    for (let index = 0; index < this.length; index++) yield this.load(index)
  }

  /** The elements, with commas between. */
  override toString(): string {
    return this.toArray().map(numberText).join()
  }

  /** @internal */
  _inspect(inspect: Inspect): string {
    const shown = Array.from({ length: Math.min(this.length, SHOWN) }, (_, index) => this.load(index))
    const rest = this.length > SHOWN ? ` and ${this.length - SHOWN} more` : ''
    return `${this._title()}(${this.length}) ${inspect(shown)}${rest}`
  }
}

export function checkLength(length: number, owner: string): number {
  return checkInteger(length, 0, 0xffffffff, owner, 'a length')
}

/** The bytes from one element to the next. */
export function strideOf(elementBytes: number, options: ArrayOptions | undefined, owner: string): number {
  return checkFlag(checkOptions(options, ['padded'], owner).padded, owner, 'padded') ? CACHE_LINE : elementBytes
}
