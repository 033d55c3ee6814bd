import type { HeapChoice } from '../arc/types.js'
import { toType } from '../layout/kinds/resolve.js'
import type { InputOf, MessageLike, ValueOf } from '../layout/types.js'
import { chooseHeap } from '../memory/heap/heap.js'
import { allocateSparse } from '../memory/pool/sparse.js'
import { inspectType } from '../message/codec.js'
import { checkInteger, checkOptions } from '../support/arguments.js'
import { ownDoorbell } from '../waiting/doorbell.js'
import { openQueue, roomApart, roomFor } from './open-queue.js'
import { RECEIVERS, SENDERS } from './queues/members.js'
import { MOST_CAPACITY } from './queues/queue.js'
import { Receiver } from './receiver.js'
import { Sender } from './sender.js'

const NAME = 'channel'

/** Options of a channel. */
export interface ChannelOptions extends HeapChoice {
  /** The room for messages of a message type, which is also the most that one can take. The default is 1 MiB. */
  bytes?: number | undefined
}

/** What a channel of this type takes. Only an `option` takes `undefined`. */
export type Sendable<L extends MessageLike> = null extends ValueOf<L> ? InputOf<L> : NonNullable<InputOf<L>>

/**
 * A bounded queue between any number of threads. It delivers each message once, and those of one sender in order.
 *
 * @param layout - A plain layout or a message type. Messages are copied, but not the values of `Arc`s in them.
 * @param capacity - From 1 to 2^24 messages.
 * @example
 * ```ts
 * const [sender, receiver] = channel(u32, 1024)
 * sender.send(7)
 * sender.release()
 * await receiver.recvAsync() // 7
 * await receiver.recvAsync() // undefined
 * receiver.release()
 * ```
 */
export function channel<L extends MessageLike>(
  layout: L,
  capacity: number,
  options?: ChannelOptions,
): [Sender<Sendable<L>>, Receiver<Exclude<ValueOf<L>, undefined>>] {
  const type = toType(layout, NAME)
  const { heap, bytes } = checkOptions(options, ['heap', 'bytes'], NAME)
  const { references } = inspectType(type, NAME)
  if (heap !== undefined) chooseHeap(heap, NAME)
  checkInteger(capacity, 1, MOST_CAPACITY, NAME, 'a capacity')
  const roomBytes = roomFor(type, capacity, bytes)
  const queue = openQueue({
    layout: type,
    capacity,
    bytes: roomBytes,
    room: roomApart(roomBytes, capacity),
    heap: references ? chooseHeap(heap, NAME) : undefined,
    doorbell: ownDoorbell(),
    locate: allocateSparse,
  })
  queue.member = queue.members.join()
  queue.retain(SENDERS, false)
  queue.retain(RECEIVERS, false)
  return [new Sender(queue), new Receiver(queue)]
}
