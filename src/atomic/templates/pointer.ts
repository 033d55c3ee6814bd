import { Handle, type Packed, UNCLONEABLE } from '../../memory/handle.js'
import { allocate } from '../../memory/pool.js'
import { type Memory, Place, type Region, regionOf } from '../../memory/region.js'
import { ANY, checkOrder, type Ordering } from '../ordering.js'
import { BYTE, checkPointee } from '../pointee.js'
import type { Pointee } from '../types.js'
import { ALIGNMENT, BYTE_LENGTH, FORMAT, NAME, openPort, type TypePort, UNIT } from './placeholders.js'

/** What `AtomicPtr` has in place of the scalar shell's members, and beside them. */
export class Atomic$ extends Handle {
  /** @internal */
  readonly _handle: symbol = UNCLONEABLE
  /** What the address points to. In another thread, only its `byteLength` arrives. */
  readonly pointee: Pointee
  readonly #region: Region
  readonly #port: TypePort
  readonly #at: number
  readonly #step: number

  /** Makes a pointer in shared memory. By default it points to bytes, and is null (0). */
  constructor(pointee?: Pointee, address?: number)
  /** @internal */
  constructor(pointee: Pointee, place: Place)
  constructor(pointee: Pointee = BYTE, address: number | Place = 0) {
    super()
    this.#step = checkPointee(pointee)
    this.pointee = pointee
    const initial = address instanceof Place ? 0 : FORMAT.hold(address, NAME)
    const { region, byteOffset } = address instanceof Place ? address : allocate(BYTE_LENGTH)
    this.#region = region
    this.#port = region.port(openPort)
    this.#at = byteOffset / UNIT
    if (initial !== 0) this.#port.store(this.#at, initial)
  }

  /**
   * Attaches to a pointer in your own memory, and leaves its bytes as they are.
   * @throws RangeError if the offset is misaligned or the pointer does not fit.
   */
  static view(memory: Memory, byteOffset: number = 0, pointee: Pointee = BYTE): Atomic$ {
    return new Atomic$(pointee, regionOf(memory, NAME).place(byteOffset, BYTE_LENGTH, ALIGNMENT, NAME))
  }

  /** Makes a new pointer from the output of `toJSON`, which is the address alone. */
  static fromJSON(json: unknown, pointee: Pointee = BYTE): Atomic$ {
    return new Atomic$(pointee, FORMAT.fromJSON(json, NAME))
  }

  /** Moves forward by `count` pointees, wrapping. Returns the previous address. */
  fetchPtrAdd(count: number, order?: Ordering): number {
    return this.fetchByteAdd(Math.imul(FORMAT.operand(count, NAME), this.#step), order)
  }

  /** Moves back by `count` pointees, wrapping. Returns the previous address. */
  fetchPtrSub(count: number, order?: Ordering): number {
    return this.fetchByteSub(Math.imul(FORMAT.operand(count, NAME), this.#step), order)
  }

  /** Moves forward by `bytes`, wrapping. Returns the previous address. */
  fetchByteAdd(bytes: number, order?: Ordering): number {
    checkOrder(order, ANY)
    return this.#port.add(this.#at, FORMAT.operand(bytes, NAME))
  }

  /** Moves back by `bytes`, wrapping. Returns the previous address. */
  fetchByteSub(bytes: number, order?: Ordering): number {
    checkOrder(order, ANY)
    return this.#port.sub(this.#at, FORMAT.operand(bytes, NAME))
  }

  /** @internal */
  _inspect(): string {
    return `${NAME}(0x${this.#port.load(this.#at).toString(16)})`
  }

  /** @internal */
  _pack(): Packed {
    return { kind: NAME, region: this.#region, byteOffset: this.#at * UNIT, details: this.#step }
  }
}
