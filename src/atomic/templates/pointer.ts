import type { Arrival, Revival } from '../../memory/revival.js'
import { Handle, type Packed, UNCLONEABLE } from '../../memory/handle.js'
import { allocate } from '../../memory/pool/pool.js'
import { type Access, Place } from '../../memory/access.js'
import { type Memory, regionOf } from '../../memory/region.js'
import { cycleTo } from '../../support/unlisted.js'
import type { AtomicSpec, HandleTypes, LayoutLike } from '../layout-types.js'
import { BYTE, checkPointee } from '../pointee.js'
import type { Pointee } from '../types.js'
import { ALIGNMENT, BYTE_LENGTH, FORMAT, NAME, openPort, type TypePort, UNIT } from './placeholders.js'

/** What `AtomicPtr` has in place of the scalar shell's members, and beside them. */
export class Atomic$ extends Handle {
  /** @internal */
  static readonly _atomic: AtomicSpec = {
    name: NAME,
    format: FORMAT,
    pointee: BYTE,
    attach: (place) => new Atomic$(BYTE, place),
  }

  /** @internal */
  readonly _handle: symbol = UNCLONEABLE
  /** @internal */
  readonly _self: object = cycleTo(this)
  /** What the address points to. In another thread, only its `byteLength` arrives. */
  readonly pointee: Pointee
  readonly #access: Access
  readonly #port: TypePort
  readonly #at: number
  /** @internal */
  readonly _step: number

  /** Makes a pointer in shared memory. By default it points to bytes, and is null (0). */
  constructor(pointee?: Pointee, address?: number)
  /** @internal */
  constructor(pointee: Pointee, place: Place)
  constructor(pointee: Pointee = BYTE, address: number | Place = 0) {
    super()
    this._step = checkPointee(pointee)
    this.pointee = pointee
    const initial = address instanceof Place ? 0 : FORMAT.hold(address, NAME)
    const { access, byteOffset } = address instanceof Place ? address : allocate(BYTE_LENGTH)
    this.#access = access
    this.#port = access.port(openPort)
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

  /** The layout of a field that points to `pointee`. The class itself stands for a pointer to bytes. */
  static of(pointee: Pointee): LayoutLike<HandleTypes<Atomic$, number>> {
    // The size of a lazy layout cannot be asked for yet.
    if (!('byteLength' in Object(pointee))) checkPointee(pointee)
    const spec: AtomicSpec = { name: NAME, format: FORMAT, pointee, attach: (place) => new Atomic$(pointee, place) }
    return { byteLength: BYTE_LENGTH, byteAlignment: ALIGNMENT, _atomic: spec } as never
  }

  /** @internal */
  _inspect(): string {
    return `${NAME}(0x${this.#port.load(this.#at).toString(16)})`
  }

  /** @internal */
  _pack(): Packed {
    return { kind: NAME, access: this.#access, byteOffset: this.#at * UNIT, details: this._step }
  }

  /** @internal */
  _title(): string {
    return NAME
  }

  /** @internal */
  static _revival(): Revival {
    return {
      handles: {
        [NAME]: ({ region, at, details }: Arrival) => Atomic$.view(region.memory, at, { byteLength: details }),
      },
      layouts: { [NAME]: (byteLength: number) => Atomic$.of({ byteLength }) },
    }
  }
}
