/** Chooses the queue for a type of message. */

import { layoutFrom } from '../layout/identity/rebuild.js'
import { type Layout, MOST_BYTES } from '../layout/layout.js'
import { heapIn } from '../memory/heap/heap.js'
import { type Arrival, damaged, locator } from '../memory/revival.js'
import { inspectType } from '../message/codec.js'
import { checkInteger } from '../support/arguments.js'
import { arrivingDoorbell, type DoorbellReference } from '../waiting/doorbell.js'
import { FixedQueue } from './queues/fixed-queue.js'
import { MOST_CAPACITY, type Plan, type Queue } from './queues/queue.js'
import { TextQueue } from './queues/text-queue.js'
import { VariableQueue } from './queues/variable-queue.js'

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

interface Details {
  readonly layout: string
  readonly capacity: number
  readonly bytes: number | undefined
  readonly doorbell: DoorbellReference
}

export function arrivingQueue(arrival: Arrival<Details>): Queue {
  const { details, heap, known } = arrival
  const layout = layoutFrom(details.layout, known)
  const capacity = checkInteger(details.capacity, 1, MOST_CAPACITY, 'revive', 'a capacity')
  const { references } = inspectType(layout, 'revive')
  return openQueue({
    layout,
    capacity,
    bytes: roomFor(layout, capacity, details.bytes),
    heap: references ? heapIn(heap ?? damaged('a channel has lost its heap')) : undefined,
    doorbell: arrivingDoorbell(details.doorbell),
    locate: locator(arrival),
  })
}
