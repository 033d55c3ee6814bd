/** Writes one value of `anyValue`. Objects with the same names in the same order share a shape, whose names are written once. */

import { nodeBuffer } from '../../memory/host-bytes.js'
import { copyLatin1, isWide } from '../../memory/units.js'
import { isPlainObject } from '../../support/arguments.js'
import { bytesIn, bytesOf, type Encoder, stepTo } from '../encoder.js'
import { refusePart } from '../refuse.js'
import { BundleWriter, LONGEST_BUNDLED } from './bundles.js'
import { isError, partsOf } from './errors.js'
import { LONGEST_NAME, MOST_NAMES } from './shapes.js'
import * as tags from './tags.js'

type Fields = Record<string, unknown>

const FEW_SHAPES = 4
/** A bundle does not pay for so few, so a value's first strings stay in their places. */
const FEW_STRINGS = 4

const refuse = (value: unknown): never => refusePart(value, 'which anyValue cannot copy. Send its data.')

/** By name and by depth of prototype, since test runners put code in another realm. */
const isDirectly = (value: object, name: string): boolean =>
  Object.prototype.toString.call(value) === `[object ${name}]` && isPlainObject(Object.getPrototypeOf(value))

function areSame(names: readonly string[], others: readonly string[]): boolean {
  if (names.length !== others.length) return false
  for (let index = 0; index < names.length; index++) if (names[index] !== others[index]) return false
  return true
}

/** It tells most lists of names apart. -1 for one that is too long for a shape. */
function printOf(names: readonly string[]): number {
  if (names.length > MOST_NAMES) return -1
  let print = 0
  for (const name of names) {
    if (name.length > LONGEST_NAME) return -1
    print = (31 * print + name.length + (name === '' ? 0 : 64 * name.charCodeAt(name.length - 1))) & 0xffffff
  }
  return print
}

function tagOfView(view: ArrayBufferView): number {
  const name = (view as Uint8Array)[Symbol.toStringTag] as string
  if (name === 'DataView') return tags.DATA_VIEW
  if (name === 'Uint8Array' && nodeBuffer()?.isBuffer(view)) return tags.NODE_BUFFER
  return tags.TYPED_ARRAYS.includes(name) ? tags.TYPED + tags.TYPED_ARRAYS.indexOf(name) : refuse(view)
}

class ValueWriter {
  /** Only the first `#shapeCount` of these two belong to this value. */
  readonly #shapes: string[][] = []
  readonly #prints: number[] = []
  #shapeCount = 0
  readonly #narrow = new BundleWriter()
  readonly #wide = new BundleWriter()
  #hasWide = false
  #unbundled = 0

  constructor(readonly out: Encoder) {}

  write(value: unknown): void {
    if (typeof value === 'string') this.#string(value)
    else if (typeof value === 'number') this.#number(value)
    else if (typeof value !== 'object' || value === null) this.#other(value)
    else if (Array.isArray(value)) this.#array(value)
    else if (isPlainObject(value)) this.#object(value, value)
    else this.#builtIn(value)
  }

  /** Afterwards it can write another value. */
  end(): void {
    this.#narrow.flush(this.out)
    this.#wide.flush(this.out)
    this.#narrow.wasNarrow = false
    this.#shapeCount = 0
    this.#hasWide = false
    this.#unbundled = 0
  }

  #string(text: string): void {
    const { out } = this
    const { length } = text
    if (length <= tags.MOST_TINY) {
      const at = out.reserve(1 + length)
      out.bytes[at] = tags.TINY + length
      if (copyLatin1(text, out.bytes, at + 1)) return
      out.size = at
    }
    if (length > LONGEST_BUNDLED || this.#unbundled++ < FEW_STRINGS) {
      out.byte(tags.STRING)
      out.string(text)
      return
    }
    // After a whole bundle without a wide string, the next is taken on trust. If that has one, it only takes more room.
    const wide = (this.#hasWide || !this.#narrow.wasNarrow) && isWide(text)
    this.#hasWide ||= wide
    const bundle = wide ? this.#wide : this.#narrow
    out.byte(wide ? tags.WIDE : tags.NARROW)
    bundle.add(out, text)
  }

  #number(value: number): void {
    const { out } = this
    if (value >>> 0 !== value || (value === 0 && 1 / value < 0)) this.#double(tags.DOUBLE, value)
    else if (value <= tags.MOST_SMALL) out.byte(tags.SMALL + value)
    else {
      out.byte(tags.COUNT)
      out.count(value)
    }
  }

  #double(tag: number, value: number): void {
    const at = this.out.reserve(9)
    this.out.bytes[at] = tag
    this.out.data.setFloat64(at + 1, value, true)
  }

  #other(value: unknown): void {
    const { out } = this
    if (typeof value === 'boolean') out.byte(value ? tags.TRUE : tags.FALSE)
    else if (value === undefined || value === null) out.byte(value === null ? tags.NULL : tags.UNDEFINED)
    else if (typeof value !== 'bigint') refuse(value)
    else {
      out.byte(tags.BIGINT)
      out.string(value.toString(16))
    }
  }

  #array(array: unknown[]): void {
    const prototype: unknown = Object.getPrototypeOf(array)
    if (prototype === Array.prototype || Array.isArray(prototype)) this.#items(tags.ARRAY, array, array)
    else if (isPlainObject(array)) this.#object(array, array)
    else refuse(array)
  }

  /** `container` is what the items were taken from. */
  #items(tag: number, container: object, items: readonly unknown[]): void {
    const { out } = this
    const { length } = items
    out.byte(tag)
    out.count(length)
    out.enter(container)
    let index = 0
    try {
      for (; index < length; index++) this.write(items[index])
    } catch (error) {
      throw out.within(tag === tags.MAP ? `.${index % 2 ? 'values' : 'keys'}()[${index >> 1}]` : `[${index}]`, error)
    }
    out.leave()
  }

  /** The same for fields. */
  #object(container: object, fields: object): void {
    const { out } = this
    const names = Object.keys(fields)
    const isShaped = this.#startObject(names)
    out.enter(container)
    let index = 0
    try {
      for (; index < names.length; index++) {
        const name = names[index] as string
        if (!isShaped) out.string(name)
        this.write((fields as Fields)[name])
      }
    } catch (error) {
      throw out.within(stepTo(names[index] as string), error)
    }
    out.leave()
  }

  /** Returns whether it has a shape, so that only its values follow. */
  #startObject(names: string[]): boolean {
    const { out } = this
    const known = this.#findShape(names)
    if (known >= 0) {
      out.byte(tags.SHAPED + known)
      return true
    }
    const print = printOf(names)
    const isShaped = print >= 0 && this.#shapeCount < tags.MOST_SHAPES
    out.byte(isShaped ? tags.NEW_SHAPE : tags.OBJECT)
    out.count(names.length)
    if (!isShaped) return false
    this.#shapes[this.#shapeCount] = names
    this.#prints[this.#shapeCount] = print
    this.#shapeCount++
    for (const name of names) out.string(name)
    return true
  }

  #findShape(names: string[]): number {
    const shapes = this.#shapes
    // Among few, comparing the names is quicker than making their print.
    const print = this.#shapeCount > FEW_SHAPES ? printOf(names) : undefined
    for (let index = this.#shapeCount - 1; index >= 0; index--) {
      const mayBeIt = print === undefined || print === this.#prints[index]
      if (mayBeIt && areSame(names, shapes[index] as string[])) return index
    }
    return -1
  }

  #builtIn(value: object): void {
    const { out } = this
    if (ArrayBuffer.isView(value)) {
      out.byte(tagOfView(value))
      out.blob(bytesIn(value))
    } else if (isDirectly(value, 'Map')) this.#items(tags.MAP, value, [...(value as Map<unknown, unknown>)].flat())
    else if (isDirectly(value, 'Set')) this.#items(tags.SET, value, [...(value as Set<unknown>)])
    else if (isDirectly(value, 'Date')) this.#double(tags.DATE, Date.prototype.getTime.call(value))
    else if (isDirectly(value, 'ArrayBuffer')) {
      out.byte(tags.ARRAY_BUFFER)
      out.blob(bytesOf(value as ArrayBuffer))
    } else if (isDirectly(value, 'RegExp')) {
      out.byte(tags.REGEXP)
      out.string((value as RegExp).source)
      out.string((value as RegExp).flags)
    } else if (isError(value)) this.#error(value)
    else refuse(value)
  }

  #error(error: Error): void {
    const { classIndex, hidden } = partsOf(error)
    this.out.byte(tags.ERROR)
    this.out.byte(classIndex)
    this.#object(error, hidden)
    this.#object(error, error)
  }
}

/** Making a writer takes a tenth of a small message's time. */
let spare: ValueWriter | undefined

export function writeValue(out: Encoder, value: unknown): void {
  const writer = spare?.out === out ? spare : new ValueWriter(out)
  // A getter may write another value meanwhile, and after an error this one is of no use.
  spare = undefined
  writer.write(value)
  writer.end()
  if (out.isReusable) spare = writer
}
