/** Chooses the queue for a type of message. */

import { layoutFrom } from '../layout/identity/rebuild.js'
import { type Layout, MOST_BYTES } from '../layout/layout.js'
import type { Place } from '../memory/access.js'
import { heapIn } from '../memory/heap/heap.js'
import { CACHE_LINE } from '../memory/pool/pool.js'
import { allocateSparse } from '../memory/pool/sparse.js'
import { type Arrival, damaged, locator, placeFrom, type PlaceReference } from '../memory/revival.js'
import { inspectType } from '../message/codec.js'
import { perSurroundings } from '../platform/surroundings.js'
import { checkInteger } from '../support/arguments.js'
import { arrivingDoorbell } from '../waiting/doorbell.js'
import { chunksFor } from './queues/chunks.js'
import { FixedQueue } from './queues/fixed-queue.js'
import { HEADER_BYTES, MOST_CAPACITY, type Plan, type Queue } from './queues/queue.js'
import { slotsFor } from './queues/slots.js'
import { TextQueue } from './queues/text-queue.js'
import { LARGEST_SLOT, VariableQueue } from './queues/variable-queue.js'

const DEFAULT_BYTES = 1 << 20

export function openQueue(plan: Plan): Queue {
  if (plan.bytes === undefined) return new FixedQueue(plan)
  return plan.layout._describe()[0] === 'string' ? new TextQueue(plan) : new VariableQueue(plan)
}

/** The room that a channel of this type gets, or undefined if its messages lie in the slots. */
export function roomFor(type: Layout, capacity: number, bytes: unknown): number | undefined {
  if (bytes !== undefined) checkInteger(bytes, 1, MOST_BYTES, 'channel', '{ bytes }')
  if (type._plain) return undefined
  // References in a message of fixed size: room for a full channel. Each part may be padded a little.
  const whole = capacity * 2 ** Math.ceil(Math.log2(Math.max(2 * type.byteLength + 16, 64)))
  return (bytes as number | undefined) ?? (type._variable ? DEFAULT_BYTES : whole)
}

/** A room above this size keeps a channel out of the arena, whose atomic operations are the fastest. */
const MOST_IN_ARENA = 0x80000
/** What this thread may still spend of the arena, which is never freed. Its first channels tend to be its lasting ones. */
const allowance = /* @__PURE__ */ perSurroundings(() => ({ bytes: 0x200000 }))

/** A memory for the room alone, so that the slots fit the arena. Undefined if the two are to lie together. */
export function roomApart(bytes: number | undefined, capacity: number): Place | undefined {
  const slotsBytes = HEADER_BYTES + slotsFor(capacity, LARGEST_SLOT) * LARGEST_SLOT
  const left = allowance()
  if (
    bytes === undefined ||
    bytes <= MOST_IN_ARENA ||
    bytes > MOST_BYTES / 2 ||
    slotsBytes > Math.min(left.bytes, MOST_IN_ARENA)
  )
    return undefined
  left.bytes -= slotsBytes
  return allocateSparse(chunksFor(bytes, capacity).byteLength)
}

interface Details {
  readonly layout: string
  readonly capacity: number
  readonly bytes: number | undefined
  readonly doorbell: PlaceReference
  readonly room: PlaceReference | undefined
}

export function arrivingQueue(arrival: Arrival<Details>): Queue {
  const { details, heap, known } = arrival
  const layout = layoutFrom(details.layout, known)
  const capacity = checkInteger(details.capacity, 1, MOST_CAPACITY, 'revive', 'a capacity')
  const { references } = inspectType(layout, 'revive')
  const bytes = roomFor(layout, capacity, details.bytes)
  return openQueue({
    layout,
    capacity,
    bytes,
    room: details.room && placeFrom(details.room, chunksFor(bytes ?? 0, capacity).byteLength, CACHE_LINE),
    heap: references ? heapIn(heap ?? damaged('a channel has lost its heap')) : undefined,
    doorbell: arrivingDoorbell(details.doorbell),
    locate: locator(arrival),
  })
}
