import type { Store } from '../backend/port.js'
import type { Region } from './region.js'

/** A way to a region's bytes: the region itself, or a `Lease` on it that can end. */
export interface Access extends Store {
  readonly region: Region
  /** For plain reads, while that needs no further check. Otherwise ask `reach`. */
  readonly reader: DataView | undefined
  /** The same for plain writes. */
  readonly writer: DataView | undefined
  /** The memory for a plain access, or an error. That of a refused `write` names `owner`. */
  reach(write?: boolean, owner?: string): DataView
}

/** Whether the access can end. */
export const isLeased = (access: Access): boolean => access !== access.region

/** Where a value lives. A constructor that is given one attaches to it instead of allocating. */
export class Place {
  constructor(
    readonly access: Access,
    readonly byteOffset: number,
  ) {}
}
