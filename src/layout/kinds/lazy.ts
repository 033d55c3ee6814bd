import type { LayoutLike } from '../../atomic/layout-types.js'
import { checkFunction } from '../../support/arguments.js'
import { fail, outOfRange } from '../../support/errors.js'
import { type Deferred, type Layout, MOST_DEPTH } from '../layout.js'
import type { InputOf, MessageLike, MessageType, ValueOf } from '../types.js'
import { toAnyType } from './resolve.js'

const ADVICE =
  'A layout cannot contain itself: refer to it through Arc.of, Weak.of or AtomicPtr.of. In a message, lazy goes directly into list, option or union.'

/** How many lazy layouts are being resolved, each for the one before. */
let nesting = 0

/** The lazy layouts that the functions of others have made, from one that was made outside any. */
interface Family {
  members: number
}

const MOST_MEMBERS = 10_000
let growing: Family | undefined

class Lazy implements Deferred {
  #layout: Layout | undefined
  #resolving = false
  readonly #family: Family = growing ?? { members: 0 }

  constructor(readonly make: () => unknown) {}

  get byteLength(): number {
    return this._resolve().byteLength
  }

  get byteAlignment(): number {
    return this._resolve().byteAlignment
  }

  _resolve(): Layout {
    if (this.#layout) return this.#layout
    if (this.#resolving) tooEarly()
    if (nesting >= MOST_DEPTH) {
      outOfRange(`Lazy layouts nest more than ${MOST_DEPTH} deep, which is the limit. ${ADVICE}`, 'ERR_LAYOUT_LIMIT')
    }
    if (this.#family.members >= MOST_MEMBERS) {
      const advice = 'Have it return a constant, rather than call the function that makes the layout'
      outOfRange(`This lazy layout makes new ones without end. ${advice}.`, 'ERR_LAYOUT_LIMIT')
    }
    const outer = growing
    growing = this.#family
    this.#resolving = true
    nesting++
    try {
      this.#layout = toAnyType(this.make() ?? tooEarly(), 'lazy')
      this.#family.members++
      return this.#layout
    } catch (error) {
      // The function named a constant that is still being defined.
      if (error instanceof ReferenceError) tooEarly(` (${error.message})`)
      throw error
    } finally {
      this.#resolving = false
      growing = outer
      nesting--
    }
  }

  _asData(): [kind: string, details: unknown] {
    return this._resolve()._asData()
  }
}

function tooEarly(detail = ''): never {
  return fail('ERR_INVALID_LAYOUT', `A lazy layout was needed before it was defined${detail}. ${ADVICE}`, TypeError)
}

/**
 * Stands for a layout that is defined later, so that a struct can point to its own kind.
 *
 * @example
 * ```ts
 * const Link = struct({ next: AtomicPtr.of(lazy((): LayoutLike => Link)) })
 * ```
 */
export function lazy<L extends LayoutLike>(make: () => L): LayoutLike<L['~types']>
/** The same for a message type, inside `list`, `option` or `union`. */
export function lazy<T extends MessageLike>(make: () => T): MessageType<ValueOf<T>, InputOf<T>>
/** As the first. It comes last too, which is where `ReturnType` looks. */
export function lazy<L extends LayoutLike>(make: () => L): LayoutLike<L['~types']>
export function lazy(make: () => unknown): unknown {
  checkFunction(make, 'lazy')
  return new Lazy(make)
}
