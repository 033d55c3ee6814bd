/** How each kind of message gets into a slot and out of it. */

import { Block } from '../arc/block.js'
import { ReferenceLayout } from '../arc/reference-layout.js'
import type { Layout } from '../layout/layout.js'
import { toPlainLayout } from '../layout/kinds/resolve.js'
import { ScalarLayout } from '../layout/kinds/scalars.js'
import { giveBack, takeScratch } from '../layout/values/scratch.js'
import { copyBytes } from '../memory/bytes.js'
import type { Heap } from '../memory/heap/heap.js'
import { Region } from '../memory/region.js'
import { wrongType } from '../support/errors.js'

/** Only `pack` may fail, so a slot that was taken is always filled. */
export interface Codec {
  /** Present if messages are references into it. */
  readonly heap?: Heap
  pack(message: unknown): unknown
  put(region: Region, at: number, payload: unknown): void
  take(region: Region, at: number): unknown
  /** Replaces a payload by one that is cheap to keep while its send waits. */
  shrink?(payload: unknown): unknown
  /** Ends a payload. If it was not sent after all, this undoes `pack`. */
  finish?(payload: unknown, sent: boolean): void
}

const OWNER = 'A message'

function scalars({ format, _get: get, _set: set }: ScalarLayout): Codec {
  return {
    pack: (message) => format.hold(message, OWNER),
    put: (region, at, payload) => set(region, at, payload, OWNER),
    take: (region, at) => get(region, at, OWNER),
  }
}

function copies(layout: Layout): Codec {
  return {
    pack(message) {
      const scratch = takeScratch(layout.byteLength)
      layout._write(scratch, 0, message, layout._name, 'whole')
      return scratch
    },
    put: (region, at, scratch: Region) => copyBytes(scratch, 0, region, at, layout.byteLength, OWNER),
    take: (region, at) => layout._read(region, at, 'copy'),
    shrink(scratch: Region) {
      if (scratch.buffer.byteLength <= 2 * layout.byteLength) return scratch
      const small = new Region(new ArrayBuffer(Math.max(layout.byteLength, 1)))
      copyBytes(scratch, 0, small, 0, layout.byteLength, OWNER)
      giveBack(scratch)
      return small
    },
    finish: giveBack,
  }
}

function references(layout: ReferenceLayout, heap: Heap): Codec {
  const { kind, target } = layout
  return {
    heap,
    pack: (message) =>
      layout.retain(message ?? wrongType(OWNER, `an ${layout._name}`, message), heap._allocator.region, OWNER),
    put: (region, at, address: number) => region.reach().setUint32(at, address, true),
    take(region, at) {
      const address = region.reach().getUint32(at, true)
      return kind.handle(address === 0 ? undefined : new Block(heap, target, address))
    },
    finish(address: number, sent) {
      if (!sent && address !== 0) kind.release(new Block(heap, target, address))
    },
  }
}

export function codecFor(layout: Layout, heap: () => Heap): Codec {
  if (layout instanceof ReferenceLayout) return references(layout, heap())
  return layout instanceof ScalarLayout ? scalars(layout) : copies(toPlainLayout(layout, 'channel'))
}
