import type { LayoutLike } from '../../atomic/layout-types.js'
import type { Access } from '../../memory/access.js'
import { mayCompile } from '../../platform/code-generation.js'
import { checkInteger } from '../../support/arguments.js'
import { cached } from '../../support/cache.js'
import { outOfRange } from '../../support/errors.js'
import { arraySource, type CompiledArrays } from '../compile/array-source.js'
import { sharedAmongEqual, type Source } from '../compile/source.js'
import { type Description, type Getter, type Layout, MOST_BYTES, type Reading, type Writing } from '../layout.js'
import type { ArrayTypes, InputOf, MessageLike, MessageType, ValueOf } from '../types.js'
import { writeElements } from '../values/elements.js'
import { lengthOf } from '../values/length.js'
import { type ArrayViewClass, makeArrayViewClass } from '../views/array-view.js'
import { BaseLayout } from './base.js'
import { toType } from './resolve.js'
import { u8 } from './scalars.js'

/** One class of views serves all lengths, since a slice has any. */
type Arrays = Pick<CompiledArrays, 'View'> & Partial<CompiledArrays>

const arraysByElement = /* @__PURE__ */ new WeakMap<Layout, Arrays>()

const plainViewOf = (element: Layout): ArrayViewClass =>
  makeArrayViewClass(element, (count) => new ArrayLayout(element, count))

function compileArrays(element: Layout): Arrays {
  const compiled = arraySource(element).run() as CompiledArrays
  Object.setPrototypeOf(compiled.View.prototype, plainViewOf(element).prototype as object)
  return compiled
}

function arraysOf(element: Layout): Arrays {
  return mayCompile()
    ? sharedAmongEqual('array', element, () => compileArrays(element))
    : { View: plainViewOf(element) }
}

/** @internal */
export class ArrayLayout extends BaseLayout {
  #arrays: Arrays | undefined
  #get: Getter | undefined

  constructor(
    readonly element: Layout,
    readonly length: number,
    name = `${element._name}[${length}]`,
  ) {
    const { byteLength, byteAlignment } = element
    super({ name, byteLength: byteLength * length, byteAlignment, parts: [element] })
  }

  get _get(): Getter {
    this.#get ??= this.#makeGet()
    return this.#get
  }

  #makeGet(): Getter {
    const { length } = this
    const { View } = this.#open()
    return (access, at, owner) => new View(access, at, length, owner)
  }

  #open(): Arrays {
    this.#arrays ??= cached(arraysByElement, this.element, arraysOf)
    return this.#arrays
  }

  /** The text that it is compiled from. */
  _source(): Source {
    return arraySource(this.element)
  }

  _write(access: Access, at: number, value: unknown, owner: string, writing: Writing): void {
    const given = lengthOf(value, owner)
    if (given > this.length || (given < this.length && writing === 'whole')) {
      outOfRange(`${owner} has ${this.length} elements, and was given ${given}.`)
    }
    const { write } = this.#open()
    if (write && writing !== 'json' && Array.isArray(value)) write(access, at, value, given, owner, writing)
    else writeElements(this.element, access, at, value, given, owner, writing)
  }

  _read(access: Access, at: number, reading: Reading): unknown[] {
    const { element, length } = this
    const { read } = this.#open()
    if (read && reading !== 'json') return read(access, at, length, reading)
    const values = new Array<unknown>(length)
    for (let index = 0; index < length; index++)
      values[index] = element._read(access, at + index * element.byteLength, reading)
    return values
  }

  override _each(visit: (part: Layout, offset: number) => void): void {
    for (let index = 0; index < this.length; index++) visit(this.element, index * this.element.byteLength)
  }

  _describe(): Description {
    return ['array', this.length, this.element]
  }
}

/** `length` values of one layout, side by side. A view of it is made in constant time. */
export function array<Element extends LayoutLike>(element: Element, length: number): Layout<ArrayTypes<Element>>
/** Of a message type, it is a message type too. */
export function array<Element extends MessageLike>(
  element: Element,
  length: number,
): MessageType<ValueOf<Element>[], readonly InputOf<Element>[]>
/** As the first. It comes last too, which is where `ReturnType` looks. */
export function array<Element extends LayoutLike>(element: Element, length: number): Layout<ArrayTypes<Element>>
export function array(element: unknown, length: number): unknown {
  const layout = toType(element, 'array')
  return new ArrayLayout(layout, checkInteger(length, 0, MOST_BYTES, 'array', 'a length', 'ERR_LAYOUT_LIMIT'))
}

/** Raw bytes: the same as `array(u8, byteLength)`. */
export function bytes(byteLength: number): Layout<ArrayTypes<typeof u8>> {
  return array(u8, byteLength)
}
