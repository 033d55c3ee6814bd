/** Reads one value of `anyValue`, as `writer.ts` has written it. */

import { nodeBuffer } from '../../memory/host-bytes.js'
import { readFewLatin1 } from '../../memory/units.js'
import { host } from '../../platform/host.js'
import { isPlainObject } from '../../support/arguments.js'
import { setOwn } from '../../support/set-own.js'
import { damagedMessage, type Decoder } from '../decoder.js'
import { BundleReader } from './bundles.js'
import { errorFrom } from './errors.js'
import { emptyShape, LONGEST_NAME, MOST_NAMES, type Shape, withName } from './shapes.js'
import * as tags from './tags.js'

type TypedArrayClass = (new (buffer: ArrayBuffer) => unknown) & { readonly BYTES_PER_ELEMENT: number }

function readBigint(input: Decoder): bigint {
  const [, sign, digits] = /^(-?)([\da-f]+)$/.exec(input.string()) ?? damagedMessage()
  return (sign ? -1n : 1n) * BigInt(`0x${digits as string}`)
}

function readRegExp(input: Decoder): RegExp {
  const [source, flags] = [input.string(), input.string()]
  try {
    return new RegExp(source, flags)
  } catch {
    return damagedMessage()
  }
}

function readView(input: Decoder, tag: number): unknown {
  const bytes = input.blob()
  if (tag === tags.DATA_VIEW) return new DataView(bytes.buffer)
  if (tag === tags.NODE_BUFFER) return nodeBuffer()?.from(bytes.buffer) ?? bytes
  const name = tags.TYPED_ARRAYS[tag - tags.TYPED] ?? damagedMessage()
  const Class = (host as Record<string, TypedArrayClass | undefined>)[name] ?? damagedMessage()
  return bytes.length % Class.BYTES_PER_ELEMENT === 0 ? new Class(bytes.buffer) : damagedMessage()
}

const readTiny = (input: Decoder, length: number): string =>
  length <= tags.MOST_TINY ? readFewLatin1(input.bytes, input.take(length), length) : damagedMessage()

const NO_SHAPES: Shape[] = []

class ValueReader {
  #shapes: Shape[] = NO_SHAPES
  readonly #narrow = new BundleReader()
  readonly #wide = new BundleReader()

  constructor(readonly input: Decoder) {}

  read(): unknown {
    const { input } = this
    const tag = input.byte()
    if (tag >= tags.SMALL) return tag - tags.SMALL
    if (tag === tags.NARROW) return this.#narrow.next(input)
    if (tag >= tags.SHAPED) return this.#shaped(this.#shapes[tag - tags.SHAPED] ?? damagedMessage())
    if (tag >= tags.TINY) return readTiny(input, tag - tags.TINY)
    if (tag === tags.DOUBLE) return this.#double()
    return tag === tags.ARRAY ? this.#items() : this.#other(tag)
  }

  end(): void {
    this.#narrow.close(this.input)
    this.#wide.close(this.input)
  }

  #other(tag: number): unknown {
    const { input } = this
    switch (tag) {
      case tags.COUNT:
        return input.count()
      case tags.FALSE:
      case tags.TRUE:
        return tag === tags.TRUE
      case tags.NULL:
        return null
      case tags.UNDEFINED:
        return undefined
      case tags.WIDE:
        return this.#wide.next(input)
      case tags.STRING:
        return input.string()
      case tags.NEW_SHAPE:
        return this.#shaped(this.#newShape())
      case tags.OBJECT:
        return this.#fields()
      case tags.BIGINT:
        return readBigint(input)
      case tags.MAP:
        return this.#map()
      case tags.SET:
        return new Set(this.#items())
      case tags.DATE:
        return new Date(this.#double())
      case tags.REGEXP:
        return readRegExp(input)
      case tags.ERROR:
        return this.#error()
      case tags.ARRAY_BUFFER:
        return input.blob().buffer
      default:
        return readView(input, tag)
    }
  }

  #double(): number {
    return this.input.data.getFloat64(this.input.take(8), true)
  }

  #items(): unknown[] {
    const { input } = this
    const length = input.length()
    input.enter()
    const items = this.#firstItems(length)
    while (items.length < length) items.push(this.read())
    input.leave()
    return items
  }

  /** Most arrays are short, and a literal has just their size. */
  #firstItems(length: number): unknown[] {
    if (length < 2) return length === 0 ? [] : [this.read()]
    return length === 2 ? [this.read(), this.read()] : [this.read(), this.read(), this.read()]
  }

  #shaped(shape: Shape): object {
    this.input.enter()
    const object = shape.build(this)
    this.input.leave()
    return object
  }

  #newShape(): Shape {
    const { input } = this
    const count = input.count()
    if (count > MOST_NAMES || this.#shapes.length === tags.MOST_SHAPES) damagedMessage()
    let shape = emptyShape()
    for (let index = 0; index < count; index++) {
      const name = input.name()
      shape = name.length <= LONGEST_NAME ? withName(shape, name) : damagedMessage()
    }
    // A literal has room for just that one, which is all that most small messages have.
    if (this.#shapes === NO_SHAPES) this.#shapes = [shape]
    else this.#shapes.push(shape)
    return shape
  }

  #fields(): object {
    const { input } = this
    const object = {}
    input.enter()
    for (let left = input.length(); left > 0; left--) setOwn(object, input.name(), this.read())
    input.leave()
    return object
  }

  #map(): Map<unknown, unknown> {
    const items = this.#items()
    if (items.length % 2 === 1) damagedMessage()
    const map = new Map<unknown, unknown>()
    for (let index = 0; index < items.length; index += 2) map.set(items[index], items[index + 1])
    return map
  }

  #error(): Error {
    const classIndex = this.input.byte()
    const [hidden, fields] = [this.#plainObject(), this.#plainObject()]
    return errorFrom({ classIndex, hidden }, fields) ?? damagedMessage()
  }

  /** It looks first, since a run of errors would recurse without nesting. */
  #plainObject(): Record<string, unknown> {
    const { input } = this
    const value = input.at < input.end && input.bytes[input.at] !== tags.ERROR ? this.read() : undefined
    return isPlainObject(value) ? value : damagedMessage()
  }
}

export function readValue(input: Decoder): unknown {
  const reader = new ValueReader(input)
  const value = reader.read()
  reader.end()
  return value
}
