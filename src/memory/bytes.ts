/** Plain access to runs of bytes. */

import type { Store } from '../backend/port.js'
import type { Access } from './access.js'
import type { ElementsClass, Region } from './region.js'

/** Below this, a loop is faster than making typed arrays. */
const SHORT = 128

export const readerOf = (access: Access, owner: string): DataView => access.reader ?? access.reach(false, owner)
export const writerOf = (access: Access, owner: string): DataView => access.writer ?? access.reach(true, owner)

/** A typed array on the bytes, once the access allows it. It cannot be revoked, so use it at once. */
export function elementsOf<Elements>(
  Class: ElementsClass<Elements>,
  access: Access,
  at: number,
  length: number,
  write: boolean,
  owner: string,
): Elements {
  if (write) writerOf(access, owner)
  else readerOf(access, owner)
  return access.region.elements(Class, at, length)
}

function openBytes(store: Store): Uint8Array {
  const { region } = store as Access
  return region.elements(Uint8Array, 0, region.buffer.byteLength)
}

/** For a memory of the library's own, which is never taken away. */
export const allBytesOf = (region: Region): Uint8Array => region.port(openBytes)

/** The two runs may not overlap. */
export function copyBytes(from: Access, fromAt: number, to: Access, toAt: number, size: number, owner: string): void {
  if (size > SHORT) {
    const source = elementsOf(Uint8Array, from, fromAt, size, false, owner)
    elementsOf(Uint8Array, to, toAt, size, true, owner).set(source)
    return
  }
  const source = readerOf(from, owner)
  const target = writerOf(to, owner)
  // From the end, so that a buffer that has shrunk refuses the first write.
  let left = size
  for (; left >= 4; left -= 4) target.setInt32(toAt + left - 4, source.getInt32(fromAt + left - 4, true), true)
  for (; left > 0; left--) target.setUint8(toAt + left - 1, source.getUint8(fromAt + left - 1))
}

export function zeroBytes(access: Access, at: number, size: number): void {
  if (size > SHORT) {
    // V8 fills shared memory one element at a time.
    if ((at | size) % 8 === 0) elementsOf(Float64Array, access, at, size / 8, true, '').fill(0)
    else elementsOf(Uint8Array, access, at, size, true, '').fill(0)
    return
  }
  const target = writerOf(access, '')
  let done = 0
  for (; done + 8 <= size; done += 8) target.setFloat64(at + done, 0, true)
  for (; done < size; done++) target.setUint8(at + done, 0)
}
