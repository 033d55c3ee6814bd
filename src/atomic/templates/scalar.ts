import type { Arrival, Revival } from '../../memory/revival.js'
import { isLockFree } from '../../backend/lock-free.js'
import { type Access, Place } from '../../memory/access.js'
import { Handle, type Packed, UNCLONEABLE } from '../../memory/handle.js'
import { allocate } from '../../memory/pool/pool.js'
import { type Memory, regionOf } from '../../memory/region.js'
import { numberText } from '../../number/float.js'
import type { Inspect } from '../../support/inspectable.js'
import { cycleTo } from '../../support/unlisted.js'
import type { AtomicSpec, HandleTypes } from '../layout-types.js'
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

/** SUMMARY */
export class Atomic$ extends Handle {
  /** The bytes that one value takes. */
  static readonly byteLength: number = BYTE_LENGTH
  /** What the byte offset of a value must be a multiple of. */
  static readonly byteAlignment: number = ALIGNMENT

  /** Carries the types of the class as a layout; never present. */
  declare static readonly '~types': HandleTypes<Atomic$, Value, Input>
  /** @internal */
  static readonly _atomic: AtomicSpec = { name: NAME, format: FORMAT, attach: (place) => new Atomic$(place) }

  /** @internal */
  readonly _handle: symbol = UNCLONEABLE
  /** @internal */
  readonly _self: object = cycleTo(this)
  readonly #access: Access
  readonly #port: TypePort
  readonly #at: number

  /** Makes a value in shared memory, on a cache line of its own. It needs no freeing. */
  constructor(value?: Input)
  /** @internal */
  constructor(place: Place)
  constructor(value: Input | Place = FORMAT.zero) {
    super()
    const initial = value instanceof Place ? FORMAT.zero : FORMAT.hold(value, NAME)
    const { access, byteOffset } = value instanceof Place ? value : allocate(BYTE_LENGTH)
    this.#access = access
    this.#port = access.port(openPort)
    this.#at = byteOffset / UNIT
    if (!Object.is(initial, FORMAT.zero)) this.#port.store(this.#at, initial)
  }

  /**
   * Attaches to a value in your own memory, and leaves its bytes as they are.
   * @throws RangeError if the offset is misaligned or the value does not fit.
   */
  static view(memory: Memory, byteOffset: number = 0): Atomic$ {
    return new Atomic$(regionOf(memory, NAME).place(byteOffset, BYTE_LENGTH, ALIGNMENT, NAME))
  }

  /** Makes a new value from the output of `toJSON`. */
  static fromJSON(json: unknown): Atomic$ {
    return new Atomic$(FORMAT.fromJSON(json, NAME))
  }

  /** Whether operations take no lock, so that a stopped thread cannot hold up another. */
  static get isLockFree(): boolean {
    return isLockFree(BYTE_LENGTH)
  }

  /** The same as `isLockFree`: the answer cannot change once a backend is in use. */
  static get isAlwaysLockFree(): boolean {
    return isLockFree(BYTE_LENGTH)
  }

  /** The memory that holds the value. */
  get memory(): Memory {
    return this.#access.region.memory
  }

  /** Where in `memory` the value starts. */
  get byteOffset(): number {
    return this.#at * UNIT
  }

  /** The current value, in a form that survives JSON exactly. */
  toJSON(): Json {
    return FORMAT.toJSON(this.#read())
  }

  /** The current value as text. */
  override toString(): string {
    return numberText(this.#read())
  }

  #read(): Value {
    return this.#port.load(this.#at)
  }

  /** @internal */
  _inspect(inspect: Inspect): string {
    return `${NAME}(${inspect(this.#read())})`
  }

  /** @internal */
  _pack(): Packed {
    return { kind: NAME, access: this.#access, byteOffset: this.byteOffset }
  }

  /** @internal */
  _title(): string {
    return NAME
  }

  /** @internal */
  static _revival(): Revival {
    return {
      handles: { [NAME]: ({ region, at }: Arrival) => Atomic$.view(region.memory, at) },
      layouts: { [NAME]: () => Atomic$ },
    }
  }
}
