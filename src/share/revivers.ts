/** For each kind of handle, how to attach to it again. The counterpart of each class's `_pack`. */

import { adopt } from '../arc/arc.js'
import { Block } from '../arc/block.js'
import { Weak } from '../arc/weak.js'
import { atomicArrayClasses, atomicClasses, AtomicPtr } from '../atomic/generated/index.js'
import { ShardedCounter } from '../atomic/sharded-counter.js'
import type { Borrow } from '../cell/borrow.js'
import { BorrowState, STATE_BYTES } from '../cell/borrow-state.js'
import { MaybeUninit } from '../cell/maybe-uninit.js'
import { AtomicRef, AtomicRefMut } from '../cell/refs.js'
import { codecFor } from '../channel/codec.js'
import { Queue } from '../channel/queue.js'
import { Receiver } from '../channel/receiver.js'
import type { RingEnd } from '../channel/ring.js'
import { Consumer, Producer } from '../channel/ring-buffer.js'
import { Sender } from '../channel/sender.js'
import { type Layout, refuseOwning } from '../layout/layout.js'
import { heapIn } from '../memory/heap/heap.js'
import { CACHE_LINE } from '../memory/pool/pool.js'
import type { Region } from '../memory/region.js'
import { Float128 } from '../number/float128.js'
import { layoutFrom } from './layouts.js'
import { damaged } from './parcel.js'

type Reviver = (region: Region, byteOffset: number, details: never, heap: Region | undefined) => object

interface Sized {
  layout: string
  capacity: number
}

/** Stands in for `allocate`. */
const locator = (region: Region, at: number) => (size: number) => region.place(at, size, CACHE_LINE, 'revive')

/** The described layout, if a value of it fits there. */
function layoutAt(region: Region, at: number, text: string): Layout {
  const layout = layoutFrom(text)
  // Only an `Arc` holds such a layout, and nothing inside an `Arc` is shared on its own.
  if (layout._counted) refuseOwning(layout)
  region.place(at, layout.byteLength, layout.byteAlignment, 'revive')
  return layout
}

/** It reads nothing there: another copy of the parcel may be revived first, and the value freed meanwhile. */
function blockAt(region: Region, at: number, text: string): Block {
  const layout = layoutFrom(text)
  region.place(at, layout.byteLength, Math.max(layout.byteAlignment, 16), 'revive')
  return new Block(heapIn(region), layout, at)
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
    return new ShardedCounter({ shards }, locator(region, at))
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
  revivers.set('Heap', heapIn)
  revivers.set('Arc', (region, at, text: string) => adopt(blockAt(region, at, text)))
  revivers.set('Weak', (region, at, text: string) => new Weak(blockAt(region, at, text)))
  revivers.set('EmptyWeak', () => new Weak())
  revivers.set('Float128', (_region, _at, bits: bigint) => Float128.fromBits(bits))
  revivers.set('MaybeUninit', (_region, _at, { layout, bytes }: { layout: string; bytes?: number[] }) => {
    return bytes ? MaybeUninit.fromBytes(layoutFrom(layout), bytes) : MaybeUninit.uninit(layoutFrom(layout))
  })
  for (const [kind, Class] of Object.entries<new (queue: Queue) => object>({ Sender, Receiver })) {
    revivers.set(kind, (region, at, { layout: text, capacity }: Sized, heap) => {
      const layout = layoutFrom(text)
      const codec = codecFor(layout, () => heapIn(heap ?? damaged('a channel has lost its heap')))
      return new Class(new Queue(layout, capacity, codec, locator(region, at)))
    })
  }
  for (const [kind, Class] of Object.entries<new (...parts: ConstructorParameters<typeof RingEnd>) => object>({
    Producer,
    Consumer,
  })) {
    revivers.set(
      kind,
      (region, at, { layout, capacity }: Sized) => new Class(layoutFrom(layout), capacity, locator(region, at)),
    )
  }
  return revivers
}

let revivers: Map<string, Reviver> | undefined

export function reviverOf(kind: string): Reviver | undefined {
  revivers ??= makeRevivers()
  return revivers.get(kind)
}
