/** Equality of plain values by the bits of their fields. */

import type { Region } from '../../memory/region.js'
import type { Layout } from '../layout.js'

function tidy(layout: Layout, bytes: Uint8Array, at: number): void {
  layout._tidy?.(bytes, at)
  if (!layout._each || layout.byteLength === 0) return
  let end = at
  layout._each((part, offset) => {
    bytes.fill(0, end, at + offset)
    tidy(part, bytes, at + offset)
    end = at + offset + part.byteLength
  })
  bytes.fill(0, end, at + layout.byteLength)
}

function sameBytes(a: DataView, b: DataView, size: number): boolean {
  let at = 0
  while (at < size && a.getUint8(at) === b.getUint8(at)) at++
  return at === size
}

/**
 * Compares two values, each at the start of scratch bytes. Other code may have left garbage in the padding, after the
 * end of a text, or as a true that is not 1; where it would matter, it is cleared from both.
 */
export function sameFields(layout: Layout, first: Region, second: Region): boolean {
  const a = first.reach()
  const b = second.reach()
  if (sameBytes(a, b, layout.byteLength)) return true
  for (const scratch of [first, second]) tidy(layout, scratch.elements(Uint8Array, 0, layout.byteLength), 0)
  return sameBytes(a, b, layout.byteLength)
}
