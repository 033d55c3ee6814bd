import { backend, choice, ISOLATION_ADVICE } from '../backend/select.js'
import { isHandle, type Packed } from '../memory/handle.js'
import { idOf } from '../memory/identity.js'
import { fail } from '../support/errors.js'
import { type Contents, type Parcel, type ParcelNode, VERSION } from './parcel.js'
import { walk } from './walk.js'

function checkShared({ kind, region }: Packed): void {
  // In a host that supplies a critical section, it is the host that shares the ArrayBuffer.
  if (region.shared || backend() === 'critical-section') return
  const cause =
    backend() === 'local'
      ? `the backend is local (${choice().reason}). ${ISOLATION_ADVICE}`
      : 'its memory is not shared, so the receiver would get a copy. View a SharedArrayBuffer instead'
  fail('ERR_NOT_SHARED', `Cannot share this ${kind}: ${cause}.`)
}

/**
 * Prepares a value for `postMessage` or `workerData`. Handles may be at any depth in plain objects, arrays, `Map` and
 * `Set`; everything else is left to structured cloning. The receiver gets access to the whole slab that a pooled
 * value lies in.
 *
 * @throws if a handle's memory is not shared.
 * @example
 * ```ts
 * worker.postMessage(share({ hits: new AtomicU32() }))
 * ```
 */
export function share<T>(value: T): Parcel<T> {
  const nodes: ParcelNode[] = []
  const tree = walk(value, (object) => {
    if (!isHandle(object)) return undefined
    const packed = object._pack()
    checkShared(packed)
    const { kind, region, byteOffset, details } = packed
    const node = { kind, id: idOf(region), memory: region.memory, byteOffset, details }
    nodes.push(node)
    return node
  })
  const parcel: Contents = { portableAtomics: VERSION, value: tree, nodes }
  return parcel
}
