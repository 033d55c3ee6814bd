/** For each kind of handle, how to attach to it again. The counterpart of each class's `_pack`. */

import { adopt } from '../arc/arc.js'
import { Block, type BlockDetails } from '../arc/block.js'
import { Weak } from '../arc/weak.js'
import { atomicArrayClasses, atomicClasses, AtomicPtr } from '../atomic/generated/index.js'
import { ShardedCounter } from '../atomic/sharded-counter.js'
import { BorrowState, STATE_BYTES } from '../cell/borrow-state.js'
import type { Borrow } from '../cell/borrow.js'
import { MaybeUninit } from '../cell/maybe-uninit.js'
import { BORROWERS_BYTES, RecoverableBorrows } from '../cell/recoverable-borrows.js'
import { AtomicRef, AtomicRefMut } from '../cell/refs.js'
import { CancelToken, TOKEN_BYTES } from '../channel/cancel-token.js'
import { RECEIVER_KIND, SENDER_KIND } from '../channel/end.js'
import { openQueue, roomFor } from '../channel/open-queue.js'
import { MOST_CAPACITY, type Queue } from '../channel/queues/queue.js'
import { Receiver } from '../channel/receiver.js'
import { Consumer, Producer } from '../channel/ring/ring-buffer.js'
import type { RingEnd } from '../channel/ring/ring.js'
import { Sender } from '../channel/sender.js'
import { Site } from '../collections/raw/space.js'
import { SharedCache } from '../collections/shared-cache.js'
import { SharedMap } from '../collections/shared-map.js'
import { Snapshot } from '../collections/snapshot.js'
import { toLayout, toPointee } from '../layout/kinds/resolve.js'
import { type Layout, MOST_BYTES, refuseOwning } from '../layout/layout.js'
import type { Place } from '../memory/access.js'
import { heapIn } from '../memory/heap/heap.js'
import { remember } from '../memory/identity.js'
import { CACHE_LINE } from '../memory/pool/pool.js'
import type { Region } from '../memory/region.js'
import { inspectType } from '../message/codec.js'
import { Float128 } from '../number/float128.js'
import { checkInteger } from '../support/arguments.js'
import { adoptDoorbell, type DoorbellReference } from '../waiting/doorbell.js'
import { layoutFrom } from './layouts.js'
import { checkReference, damaged, regionFrom } from './parcel.js'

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
  if (toLayout(layout, 'revive')._counted) refuseOwning(layout)
  region.place(at, layout.byteLength, layout.byteAlignment, 'revive')
  return layout
}

/** It reads nothing there: another copy of the parcel may be revived first, and the value freed meanwhile. */
function blockAt(region: Region, at: number, details: BlockDetails): Block {
  const [text, length = 0] = typeof details === 'string' ? [details] : details
  const described = toPointee(layoutFrom(text), 'revive')
  const layout = described._sized?.(checkInteger(length, 0, MOST_BYTES, 'revive', 'a length')) ?? described
  region.place(at, layout.byteLength, Math.max(layout.byteAlignment, 16), 'revive')
  const block = new Block(heapIn(region), layout, at)
  block.ledger = undefined
  return block
}

interface Channel extends Sized {
  bytes: number | undefined
  doorbell: DoorbellReference
}

function doorbellAt(reference: DoorbellReference): Place {
  checkReference(reference)
  const region = regionFrom(reference)
  remember(region)
  return adoptDoorbell(region.place(reference.byteOffset, 4, 4, 'revive'))
}

function queueAt(region: Region, at: number, details: Channel, heap: Region | undefined): Queue {
  const layout = layoutFrom(details.layout)
  const capacity = checkInteger(details.capacity, 1, MOST_CAPACITY, 'revive', 'a capacity')
  const { references } = inspectType(layout, 'revive')
  return openQueue({
    layout,
    capacity,
    bytes: roomFor(layout, capacity, details.bytes),
    heap: references ? heapIn(heap ?? damaged('a channel has lost its heap')) : undefined,
    doorbell: doorbellAt(details.doorbell),
    locate: locator(region, at),
  })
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
    revivers.set(
      kind,
      (region, at, { layout, state, recoverable }: { layout: string; state: number; recoverable?: boolean }) => {
        region.place(state, STATE_BYTES + (recoverable ? BORROWERS_BYTES : 0), 4, 'revive')
        return new Class(
          region,
          at,
          layoutAt(region, at, layout),
          new (recoverable ? RecoverableBorrows : BorrowState)(region, state),
        )
      },
    )
  }
  revivers.set('Heap', heapIn)
  revivers.set('Arc', (region, at, details: BlockDetails) => adopt(blockAt(region, at, details)))
  revivers.set('Weak', (region, at, details: BlockDetails) => new Weak(blockAt(region, at, details)))
  revivers.set('EmptyWeak', () => new Weak())
  revivers.set('Float128', (_region, _at, bits: bigint) => Float128.fromBits(bits))
  revivers.set('MaybeUninit', (_region, _at, { layout, bytes }: { layout: string; bytes?: number[] }) => {
    return bytes ? MaybeUninit.fromBytes(layoutFrom(layout), bytes) : MaybeUninit.uninit(layoutFrom(layout))
  })
  revivers.set(SENDER_KIND, (region, at, details: Channel, heap) => new Sender(queueAt(region, at, details, heap)))
  revivers.set(RECEIVER_KIND, (region, at, details: Channel, heap) => new Receiver(queueAt(region, at, details, heap)))
  for (const [kind, Class] of Object.entries<new (key: Layout, value: Layout, site: Site) => object>({
    SharedMap,
    SharedCache,
  })) {
    revivers.set(kind, (region, at, { key, value }: { key: string; value: string }) => {
      return new Class(layoutFrom(key), layoutFrom(value), new Site(heapIn(region), at))
    })
  }
  revivers.set(
    'Snapshot',
    (region, at, text: string) => new Snapshot(layoutFrom(text), undefined, new Site(heapIn(region), at)),
  )
  revivers.set('CancelToken', (region, at, doorbell: DoorbellReference) => {
    return new CancelToken(region.place(at, TOKEN_BYTES, 4, 'revive'), doorbellAt(doorbell))
  })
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
