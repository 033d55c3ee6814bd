import { regionById } from '../memory/identity.js'
import { show } from '../support/errors.js'
import { incompatible, openParcel, type Parcel, type ParcelNode } from './parcel.js'
import { reviverOf } from './revivers.js'
import { walk } from './walk.js'

/**
 * Turns a parcel back into the value that was given to `share`. Its handles work on the same memory as the sender's.
 *
 * @throws if the argument is no parcel, or comes from an incompatible version.
 * @example
 * ```ts
 * const { hits } = revive(workerData as Parcel<{ hits: AtomicU32 }>)
 * ```
 */
export function revive<T>(parcel: Parcel<T>): T {
  const { value, nodes } = openParcel(parcel)
  const listed = new Set<object>(nodes)
  return walk(value, (object) => {
    if (!listed.has(object)) return undefined
    const { kind, id, memory, byteOffset, details } = object as ParcelNode
    const reviver = reviverOf(kind) ?? incompatible(`holds a ${show(kind)}, which this thread does not know`)
    return reviver(regionById(id, memory), byteOffset, details)
  }) as T
}
