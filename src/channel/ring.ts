/**
 * A ring of numbers between one producer and one consumer. A cache line for each one's position, then the elements.
 * Positions run from 0 to twice the capacity, which tells a full ring from an empty one.
 *
 * Each position has one writer, who stores it after its plain accesses to the elements. The other side loads it before its
 * own, so under the ECMAScript memory model the two never race. No operation has a retry loop: all are wait-free.
 */

import { openI32 } from '../backend/generated/integer-port-i32.js'
import type { IntegerPort } from '../backend/port.js'
import { describe } from '../layout/description.js'
import { elementsClassOf, isElements } from '../layout/elements.js'
import { type Layout, MOST_BYTES } from '../layout/layout.js'
import { ScalarLayout } from '../layout/scalars.js'
import type { Place } from '../memory/access.js'
import { Handle, type Packed, UNCLONEABLE } from '../memory/handle.js'
import { CACHE_LINE } from '../memory/pool.js'
import type { ElementsClass } from '../memory/region.js'
import type { Format } from '../number/format.js'
import { checkInteger } from '../support/arguments.js'
import { fail, wrongType } from '../support/errors.js'
import type { Inspect } from '../support/inspectable.js'

export interface Numbers {
  readonly length: number
  [index: number]: unknown
  set(source: Numbers, offset: number): void
}

const NAME = 'ringBuffer'
const HEADER_BYTES = 2 * CACHE_LINE

/** One end of a ring buffer. `share` copies it, but only one thread at a time may use the copies. */
export abstract class RingEnd extends Handle {
  /** How many elements the ring holds when it is full. */
  declare readonly capacity: number
  /** @internal */
  declare readonly _handle: symbol
  /** @internal */
  declare readonly _layout: Layout
  /** @internal */
  declare readonly _format: Format<unknown, unknown, unknown>
  /** @internal */
  declare readonly _place: Place
  /** @internal */
  declare readonly _Elements: ElementsClass<Numbers>
  /** @internal */
  declare readonly _elements: Numbers
  /** @internal */
  declare readonly _words: IntegerPort<number>
  /** Where the producer's position is. @internal */
  declare readonly _written: number
  /** Where the consumer's is. @internal */
  declare readonly _read: number

  /** @internal */
  constructor(layout: Layout, capacity: number, locate: (byteLength: number) => Place) {
    super()
    const Elements = elementsClassOf(layout) as ElementsClass<Numbers> | undefined
    if (!Elements || !(layout instanceof ScalarLayout)) {
      fail(
        'ERR_INVALID_LAYOUT',
        `${NAME} needs numbers that a typed array holds, not ${layout._name}. Use a channel.`,
        TypeError,
      )
    }
    const most = Math.min(2 ** 28, Math.floor((MOST_BYTES - HEADER_BYTES) / layout.byteLength))
    this.capacity = checkInteger(capacity, 1, most, NAME, 'a capacity')
    const place = locate(HEADER_BYTES + capacity * layout.byteLength)
    this._handle = UNCLONEABLE
    this._layout = layout
    this._format = layout.format
    this._place = place
    this._Elements = Elements
    this._elements = place.access.region.elements(Elements, place.byteOffset + HEADER_BYTES, capacity)
    this._words = place.access.port(openI32)
    this._written = place.byteOffset >>> 2
    this._read = (place.byteOffset + CACHE_LINE) >>> 2
  }

  /** How many elements the ring holds now. The other end may change that at once. */
  get length(): number {
    return this._between(this._words.load(this._read), this._words.load(this._written))
  }

  /** @internal */
  abstract _kind(): string

  /** @internal */
  _between(read: number, written: number): number {
    return written >= read ? written - read : written - read + 2 * this.capacity
  }

  /** @internal */
  _indexOf(position: number): number {
    return position < this.capacity ? position : position - this.capacity
  }

  /** @internal */
  _advance(at: number, position: number, count: number): void {
    const next = position + count
    this._words.store(at, next < 2 * this.capacity ? next : next - 2 * this.capacity)
  }

  /** Checks an array and a range in it, and returns the range's length. @internal */
  _span(array: unknown, start: number, end: number | undefined): number {
    const Elements = this._Elements
    if (!(array instanceof Elements) && !isElements(array, Elements as never))
      wrongType(NAME, `a ${Elements.name}`, array)
    const { length } = array
    if (start === 0 && end === undefined) return length
    checkInteger(start, 0, length, NAME, 'a start', 'ERR_OUT_OF_BOUNDS')
    return checkInteger(end ?? length, start, length, NAME, 'an end', 'ERR_OUT_OF_BOUNDS') - start
  }

  /** @internal */
  override _reader(): string {
    return 'its length'
  }

  /** @internal */
  _inspect(inspect: Inspect): string {
    return `${this._kind()}<${this._layout._name}> ${inspect({ length: this.length, capacity: this.capacity })}`
  }

  /** @internal */
  _pack(): Packed {
    const { access, byteOffset } = this._place
    return {
      kind: this._kind(),
      access,
      byteOffset,
      details: { layout: describe(this._layout), capacity: this.capacity },
    }
  }
}

/** A loop, since `subarray` would allocate. */
export function copyElements(from: Numbers, fromAt: number, to: Numbers, toAt: number, count: number): void {
  let done = 0
  for (; done + 4 <= count; done += 4) {
    const source = fromAt + done
    const target = toAt + done
    to[target] = from[source]
    to[target + 1] = from[source + 1]
    to[target + 2] = from[source + 2]
    to[target + 3] = from[source + 3]
  }
  for (; done < count; done++) to[toAt + done] = from[fromAt + done]
}
