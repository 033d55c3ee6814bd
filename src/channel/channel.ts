import type { HeapChoice } from '../arc/types.js'
import type { LayoutLike } from '../atomic/layout-types.js'
import { toLayout } from '../layout/kinds/resolve.js'
import type { InputOf, ValueOf } from '../layout/types.js'
import { chooseHeap } from '../memory/heap/heap.js'
import { allocate } from '../memory/pool/pool.js'
import { checkOptions } from '../support/arguments.js'
import { codecFor } from './codec.js'
import { Queue, RECEIVERS, SENDERS } from './queue.js'
import { Receiver } from './receiver.js'
import { Sender } from './sender.js'

/**
 * A bounded queue between any number of threads. It delivers each message once, and those of one sender in order.
 *
 * @param layout - A plain layout, whose messages are copied; or `Arc.of(layout)`, whose values are not.
 * @param capacity - From 1 to 2^24 messages.
 * @param options - For `Arc`s, the heap that they are in.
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
export function channel<L extends LayoutLike>(
  layout: L,
  capacity: number,
  options?: HeapChoice,
): [Sender<NonNullable<InputOf<L>>>, Receiver<NonNullable<ValueOf<L>>>] {
  const own = toLayout(layout, 'channel')
  const { heap } = checkOptions(options, ['heap'], 'channel')
  const given = heap === undefined ? undefined : chooseHeap(heap, 'channel')
  const queue = new Queue(
    own,
    capacity,
    codecFor(own, () => chooseHeap(given, 'channel')),
    allocate,
  )
  queue.retain(SENDERS)
  queue.retain(RECEIVERS)
  return [new Sender(queue), new Receiver(queue)]
}
