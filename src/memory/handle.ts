import { Inspectable } from '../support/inspectable.js'
import type { Access } from './access.js'
import { allocate } from './pool/pool.js'
import type { Region } from './region.js'

/** What `share` needs to know of a handle. */
export interface Packed {
  /** The name under which `revive` finds the class. Part of the parcel format. */
  readonly kind: string
  readonly access: Access
  readonly byteOffset: number
  /** Cloneable data that the class needs besides. */
  readonly details?: unknown
  /** A second memory that the handle needs. */
  readonly heap?: Region | undefined
  /** For a counted handle: takes the parcel's own reference. It may throw. */
  readonly retain?: () => { release(): void }
  /** For a handle that moves into its parcel: makes it unusable here. It may not throw. */
  readonly consume?: () => void
}

/** Why a dead thread's share of something is lost: it was made without `recoverable`, or has no such form. */
export type Unrecorded = 'by choice' | 'by nature'

// Structured cloning refuses a symbol, and quotes its description in the error.
export const UNCLONEABLE = /* @__PURE__ */ Symbol.for('portable-atomics: pass this through share() before posting it')

/** An object that stands for something in shared memory, and reaches another thread through `share`. */
export abstract class Handle extends Inspectable {
  /**
   * Makes `postMessage` throw, where it would otherwise deliver an empty object. Each subclass sets it in its own
   * constructor: a store shared by all of them would be several times slower.
   * @internal
   */
  abstract readonly _handle: symbol

  /** @internal */
  abstract _pack(): Packed
}

/** For a value that is in no memory. Every node of a parcel names one, and any will do. */
export const packData = (kind: string, details: unknown): Packed => ({
  kind,
  access: allocate(0).access,
  byteOffset: 0,
  details,
})

/** Also true for the handles of another copy of this package. */
export function isHandle(value: object): value is Handle {
  return (value as Partial<Handle>)._handle === UNCLONEABLE
}
