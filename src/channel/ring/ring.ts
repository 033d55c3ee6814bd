/**
 * A ring of numbers between one producer and one consumer. A cache line for each one's position, then the elements.
 * Positions run from 0 to twice the capacity, which tells a full ring from an empty one.
 *
 * Each position has one writer, who stores it after its plain accesses to the elements. The other side loads it before its
 * own, so under the ECMAScript memory model the two never race. No operation has a retry loop: all are wait-free.
 *
 * Death. That store is an operation's only effect on the other side, so one that is cut has happened whole or not at all.
 */

import { openI32 } from '../../backend/generated/integer-port-i32.js'
import type { IntegerPort } from '../../backend/port.js'
import { describe } from '../../layout/identity/description.js'
import { layoutFrom } from '../../layout/identity/rebuild.js'
import { ScalarLayout } from '../../layout/kinds/scalars.js'
import { type Layout, MOST_BYTES } from '../../layout/layout.js'
import { elementsClassOf } from '../../layout/values/elements.js'
import type { Place } from '../../memory/access.js'
import { Handle, type Packed, UNCLONEABLE } from '../../memory/handle.js'
import { CACHE_LINE } from '../../memory/pool/pool.js'
import type { ElementsClass } from '../../memory/region.js'
import { type Arrival, locator } from '../../memory/revival.js'
import type { Format } from '../../number/format.js'
import { checkInteger } from '../../support/arguments.js'
import { fail, wrongType } from '../../support/errors.js'
import { identityOf, type Inspect } from '../../support/inspectable.js'
import { type Family, familyOf, lengthOf, type Numbers, tagOf } from './ring-copy.js'

const NAME = 'ringBuffer'
const HEADER_BYTES = 2 * CACHE_LINE
/** The positions' places in the header, in words. */
export const WRITTEN = 0
export const READ = 16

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
  declare readonly _tag: string
  /** @internal */
  declare readonly _family: Family
  /** @internal */
  declare readonly _elements: Numbers
  /** @internal */
  declare readonly _words: IntegerPort<number>
  /** For an end to read its own position, which nobody else writes, without an atomic load. @internal */
  declare readonly _header: Int32Array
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
    this._tag = Elements.name
    this._family = familyOf(Elements.name)
    this._elements = this._window(0, capacity)
    this._words = place.access.port(openI32)
    this._header = place.access.region.elements(Int32Array, place.byteOffset, HEADER_BYTES / 4)
    this._written = (place.byteOffset >>> 2) + WRITTEN
    this._read = (place.byteOffset >>> 2) + READ
  }

  /** How many elements the ring holds now. The other end may change that at once. */
  get length(): number {
    return this._between(this._words.load(this._read), this._words.load(this._written))
  }

  /** A typed array on some of the elements. @internal */
  _window(index: number, length: number): Numbers {
    const { _layout: layout, _place: place } = this
    const Elements = elementsClassOf(layout) as unknown as ElementsClass<Numbers>
    return place.access.region.elements(Elements, place.byteOffset + HEADER_BYTES + index * layout.byteLength, length)
  }

  /** Whether `set` is worth it. V8 copies shared memory byte by byte unless both sides are aligned alike. @internal */
  _inStep(index: number, otherIndex: number): boolean {
    return ((index ^ otherIndex) & 1) === 0 || this._layout.byteLength !== 4
  }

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

  /** Checks that `array` holds this ring's kind of element, and returns its length. @internal */
  _measure(array: unknown, method: string): number {
    return tagOf.call(array) === this._tag
      ? lengthOf.call(array)
      : wrongType(method, `a typed array of the kind ${this._tag}`, array)
  }

  /** @internal */
  override _reader(): string {
    return 'its length'
  }

  /** @internal */
  _inspect(inspect: Inspect): string {
    return `${this._title()}<${this._layout._name}> ${inspect({ length: this.length, capacity: this.capacity })}`
  }

  /** @internal */
  _pack(): Packed {
    const { access, byteOffset } = this._place
    return {
      kind: this._title(),
      access,
      byteOffset,
      details: { layout: describe(this._layout), capacity: this.capacity },
    }
  }

  /** Its capacity, for logs and snapshots. */
  toJSON(): { capacity: number } {
    return { capacity: this.capacity }
  }

  /** @internal */
  override _comparable(): unknown {
    return identityOf(this)
  }
}

/** Checks a range in an array of `length`, and returns the range's length. */
export function spanOf(length: number, start: number, end: number | undefined, method: string): number {
  checkInteger(start, 0, length, method, 'a start', 'ERR_OUT_OF_BOUNDS')
  return (end === undefined ? length : checkInteger(end, start, length, method, 'an end', 'ERR_OUT_OF_BOUNDS')) - start
}

export function arrivingRing(
  arrival: Arrival<{ layout: string; capacity: number }>,
): ConstructorParameters<typeof RingEnd> {
  return [layoutFrom(arrival.details.layout, arrival.known), arrival.details.capacity, locator(arrival)]
}
