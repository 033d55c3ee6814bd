/** How each kind of message gets into a slot and out of it. */

import { Block } from '../arc/block.js'
import { ReferenceLayout } from '../arc/reference-layout.js'
import { toPlainLayout } from '../layout/kinds/resolve.js'
import { ScalarLayout } from '../layout/kinds/scalars.js'
import type { Layout } from '../layout/layout.js'
import type { Heap } from '../memory/heap/heap.js'
import type { Region } from '../memory/region.js'
import { wrongType } from '../support/errors.js'
import { Draft } from './draft.js'

/** Only `pack` may fail, so a slot that was taken is always filled. */
export interface Codec {
  /** Present if messages are references into it. */
  readonly heap?: Heap
  pack(message: unknown): unknown
  put(region: Region, at: number, payload: unknown): void
  take(region: Region, at: number): unknown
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
  const { _name: name, byteLength } = layout
  const { read, write } = layout._code()
  let spare: Draft | undefined
  return {
    pack(message) {
      const draft = spare ?? new Draft(byteLength)
      // A getter of the message may send another meanwhile.
      spare = undefined
      write(draft.region, 0, message, name, 'whole')
      return draft
    },
    put: (region, at, draft: Draft) => draft.moveTo(region, at),
    take: (region, at) => read(region, at, 'copy'),
    finish(draft: Draft) {
      draft.clear()
      spare = draft
    },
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
