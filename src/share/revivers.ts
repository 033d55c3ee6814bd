/** For each kind of handle, how to attach to it again. The counterpart of each class's `_pack`. */

import { atomicArrayClasses, atomicClasses, AtomicPtr } from '../atomic/generated/index.js'
import { ShardedCounter } from '../atomic/sharded-counter.js'
import type { Borrow } from '../cell/borrow.js'
import { BorrowState, STATE_BYTES } from '../cell/borrow-state.js'
import { AtomicRef, AtomicRefMut } from '../cell/refs.js'
import { type Layout, refuseOwning } from '../layout/layout.js'
import { CACHE_LINE } from '../memory/pool.js'
import type { Region } from '../memory/region.js'
import { layoutFrom } from './layouts.js'

type Reviver = (region: Region, byteOffset: number, details: never, heap: Region | undefined) => object

/** The described layout, if a value of it fits there. */
function layoutAt(region: Region, at: number, text: string): Layout {
  const layout = layoutFrom(text)
  // Only an `Arc` holds such a layout, and nothing inside an `Arc` is shared on its own.
  if (layout._counted) refuseOwning(layout)
  region.place(at, layout.byteLength, layout.byteAlignment, 'revive')
  return layout
}

function makeRevivers(): Map<string, Reviver> {
  const revivers = new Map<string, Reviver>()
  for (const [kind, Class] of Object.entries(atomicClasses())) {
    revivers.set(kind, (region, at) => Class.view(region.memory, at))
  }
  for (const [kind, Class] of Object.entries(atomicArrayClasses())) {
    revivers.set(kind, (region, at, { length, padded }: { length: number; padded: boolean }) => {
      return Class.view(region.memory, at, length, { padded })
    })
  }
  revivers.set('AtomicPtr', (region, at, byteLength: number) => AtomicPtr.view(region.memory, at, { byteLength }))
  revivers.set('ShardedCounter', (region, at, shards: number) => {
    return new ShardedCounter({ shards }, (size) => region.place(at, size, CACHE_LINE, 'revive'))
  })
  revivers.set('View', (region, at, text: string) => layoutAt(region, at, text)._attach(region, at))
  for (const [kind, Class] of Object.entries<new (...parts: ConstructorParameters<typeof Borrow>) => Borrow>({
    AtomicRef,
    AtomicRefMut,
  })) {
    revivers.set(kind, (region, at, { layout, state }: { layout: string; state: number }) => {
      region.place(state, STATE_BYTES, 4, 'revive')
      return new Class(region, at, layoutAt(region, at, layout), new BorrowState(region, state))
    })
  }
  return revivers
}

let revivers: Map<string, Reviver> | undefined

export function reviverOf(kind: string): Reviver | undefined {
  return (revivers ??= makeRevivers()).get(kind)
}
