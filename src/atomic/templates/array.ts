import type { Arrival, Revival } from '../../memory/revival.js'
import { isLockFree } from '../../backend/lock-free.js'
import { type Access, Place } from '../../memory/access.js'
import { type Packed, UNCLONEABLE } from '../../memory/handle.js'
import { allocate, CACHE_LINE } from '../../memory/pool/pool.js'
import { bytesFrom, type Memory, regionOf } from '../../memory/region.js'
import { checkIndex, checkInteger } from '../../support/arguments.js'
import { wrongType } from '../../support/errors.js'
import { AtomicArray, checkLength, strideOf } from '../array-base.js'
import type { AtomicSpec, HandleTypes, LayoutLike } from '../layout-types.js'
import type { ArrayOptions } from '../types.js'
import {
  ALIGNMENT,
  BYTE_LENGTH,
  FORMAT,
  type Input,
  type Json,
  NAME,
  openPort,
  type TypePort,
  UNIT,
  type Value,
} from './placeholders.js'
import { Atomic$ } from './scalar.js'

/** A fixed-length array of {@link Atomic$}, with the same methods and the index first. */
export class Atomic$Array extends AtomicArray<Value> {
  /** The bytes that one element takes, unless the array is padded. */
  static readonly BYTES_PER_ELEMENT: number = BYTE_LENGTH
  /** What the byte offset of an array must be a multiple of. */
  static readonly byteAlignment: number = ALIGNMENT

  /** @internal */
  readonly _handle: symbol = UNCLONEABLE
  readonly #access: Access
  readonly #port: TypePort
  readonly #first: number
  readonly #step: number
  readonly #length: number

  /** Makes an array of zeros in shared memory. It needs no freeing. */
  constructor(length: number, options?: ArrayOptions)
  /** @internal */
  constructor(length: number, options: ArrayOptions | undefined, place: Place)
  constructor(length: number, options?: ArrayOptions, place?: Place) {
    super()
    const stride = strideOf(BYTE_LENGTH, options, NAME)
    this.#length = checkLength(length, NAME)
    const { access, byteOffset } = place instanceof Place ? place : allocate(length * stride)
    this.#access = access
    this.#port = access.port(openPort)
    this.#first = byteOffset / UNIT
    this.#step = stride / UNIT
  }

  /**
   * Attaches to an array in your own memory, and leaves its bytes as they are. Without a length, it takes all the
   * whole elements that fit.
   * @throws RangeError if the offset is misaligned or the array does not fit.
   */
  static view(memory: Memory, byteOffset: number = 0, length?: number, options?: ArrayOptions): Atomic$Array {
    const region = regionOf(memory, NAME)
    const stride = strideOf(BYTE_LENGTH, options, NAME)
    const count = length === undefined ? Math.floor(bytesFrom(region, byteOffset, NAME) / stride) : length
    const place = region.place(byteOffset, checkLength(count, NAME) * stride, ALIGNMENT, NAME)
    return new Atomic$Array(count, options, place)
  }

  /** The layout of a field that is such an array, laid out as in C. */
  static of(length: number): LayoutLike<HandleTypes<Atomic$Array, Value[], ArrayLike<Input>>> {
    const spec: AtomicSpec = {
      name: NAME,
      format: FORMAT,
      length: checkLength(length, NAME),
      attach: (place) => new Atomic$Array(length, undefined, place),
    }
    // By the prototype, another copy of the package knows that this is not its own.
    return {
      byteLength: length * BYTE_LENGTH,
      byteAlignment: ALIGNMENT,
      _atomic: spec,
      prototype: Atomic$Array.prototype,
    } as never
  }

  /** Makes a new array from the output of `toJSON`. */
  static fromJSON(json: unknown, options?: ArrayOptions): Atomic$Array {
    if (!Array.isArray(json)) wrongType(NAME, 'an array', json)
    const array = new Atomic$Array(json.length, options)
    for (let index = 0; index < json.length; index++) {
      array.#port.store(array.#slot(index), FORMAT.fromJSON(json[index], NAME))
    }
    return array
  }

  /** Whether operations take no lock, so that a stopped thread cannot hold up another. */
  static get isLockFree(): boolean {
    return isLockFree(BYTE_LENGTH)
  }

  /** The same as `isLockFree`: the answer cannot change once a backend is in use. */
  static get isAlwaysLockFree(): boolean {
    return isLockFree(BYTE_LENGTH)
  }

  /** The number of elements. */
  get length(): number {
    return this.#length
  }

  /** The memory that holds the array. */
  get memory(): Memory {
    return this.#access.region.memory
  }

  /** Where in `memory` the array starts. */
  get byteOffset(): number {
    return this.#first * UNIT
  }

  /** The bytes that the array takes, padding included. */
  get byteLength(): number {
    return this.#length * this.#step * UNIT
  }

  /** Whether each element has a cache line of its own. */
  get padded(): boolean {
    return this.#step * UNIT === CACHE_LINE
  }

  /** One element as an atomic of its own, on the same bytes. */
  at(index: number): Atomic$ {
    return new Atomic$(new Place(this.#access, this.#slot(index) * UNIT))
  }

  /** Stores `value` in each element from `start` up to `end`, one after another. */
  fill(value: Input, start: number = 0, end: number = this.length): this {
    const held = FORMAT.hold(value, NAME)
    checkInteger(start, 0, this.#length, NAME, 'a start', 'ERR_OUT_OF_BOUNDS')
    checkInteger(end, start, this.#length, NAME, 'an end', 'ERR_OUT_OF_BOUNDS')
    for (let index = start; index < end; index++) this.#port.store(this.#slot(index), held)
    return this
  }

  /** The current elements, in a form that survives JSON exactly. */
  toJSON(): Json[] {
    return this.toArray().map((value) => FORMAT.toJSON(value))
  }

  load(index: number): Value {
    return this.#port.load(this.#slot(index))
  }

  #slot(index: number): number {
    return this.#first + checkIndex(index, this.#length, NAME) * this.#step
  }

  /** @internal */
  _pack(): Packed {
    const details = { length: this.#length, padded: this.padded }
    return { kind: NAME, access: this.#access, byteOffset: this.byteOffset, details }
  }

  /** @internal */
  _title(): string {
    return NAME
  }

  /** @internal */
  static _revival(): Revival {
    return {
      handles: {
        [NAME]: ({ region, at, details }: Arrival<{ length: number; padded: boolean }>) =>
          Atomic$Array.view(region.memory, at, details.length, { padded: details.padded }),
      },
      layouts: { [NAME]: (length: number) => Atomic$Array.of(length) },
    }
  }
}
