/** Chooses the queue for a type of message. */

import { type Layout, MOST_BYTES } from '../layout/layout.js'
import { checkInteger } from '../support/arguments.js'
import { FixedQueue } from './queues/fixed-queue.js'
import type { Plan, Queue } from './queues/queue.js'
import { VariableQueue } from './queues/variable-queue.js'

const DEFAULT_BYTES = 1 << 20

export const openQueue = (plan: Plan): Queue =>
  plan.bytes === undefined ? new FixedQueue(plan) : new VariableQueue(plan)

/** The room that a channel of this type gets, or undefined if its messages lie in the slots. */
export function roomFor(type: Layout, capacity: number, bytes: unknown): number | undefined {
  if (bytes !== undefined) checkInteger(bytes, 1, MOST_BYTES, 'channel', 'a size as bytes')
  if (type._plain) return undefined
  // References in a message of fixed size: room for a full channel. Each part may be padded a little.
  const whole = capacity * 2 ** Math.ceil(Math.log2(Math.max(2 * type.byteLength + 16, 64)))
  return (bytes as number | undefined) ?? (type._variable ? DEFAULT_BYTES : whole)
}
