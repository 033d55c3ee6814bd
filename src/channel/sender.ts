import { type AsyncWaitOptions, blockingTimeout, type WaitOptions } from '../backend/wait.js'
import type { Access } from '../memory/access.js'
import { block } from '../sync/block.js'
import { settle } from '../sync/settle.js'
import type { Steps } from '../sync/steps.js'
import { ChannelEnd } from './end.js'
import { type Queue, SENDERS, type Side } from './queue.js'

/** Thrown by a send on a closed channel. The message was not sent. */
export class ChannelClosedError extends Error {
  override readonly name = 'ChannelClosedError'
  /** Stable, unlike the message. */
  readonly code = 'ERR_CHANNEL_CLOSED'
}

function closed(): never {
  throw new ChannelClosedError('This channel was closed, or has no receiver left. Stop sending, and release this end.')
}

function* deliver(queue: Queue, load: unknown, within?: Access): Steps<void> {
  let outcome = 'full' as ReturnType<Queue['push']>
  try {
    yield { signal: queue.freed, ordered: true, within, ready: () => (outcome = queue.push(load)) !== 'full' }
  } finally {
    if (outcome !== 'sent') queue.cargo.unpack?.(load)
  }
  if (outcome === 'closed') closed()
}

/** The sending end of a channel. A message is copied, and an `Arc` cloned, when a send is called. */

export class Sender<Message> extends ChannelEnd {
  /**
   * Sends a message, blocking while the channel is full.
   * @throws ChannelClosedError or TimeoutError. The message was not sent then.
   */
  send(message: Message, options?: WaitOptions): void {
    const timeout = blockingTimeout(options, 'send')
    const queue = this._queue()
    const load = queue.cargo.pack(message)
    if (queue.push(load) !== 'sent') block(deliver(queue, load), timeout, 'send')
  }

  /**
   * Sends a message if there is room, and returns whether there was.
   * @throws ChannelClosedError
   */
  trySend(message: Message): boolean {
    const queue = this._queue()
    const load = queue.cargo.pack(message)
    const outcome = queue.push(load)
    if (outcome !== 'sent') queue.cargo.unpack?.(load)
    return outcome === 'closed' ? closed() : outcome === 'sent'
  }

  /** Like `send`, without blocking. The async sends of one thread keep the order in which they were called. */
  sendAsync(message: Message, options?: AsyncWaitOptions): Promise<void> {
    return settle(() => deliver(this._queue(), this._queue().cargo.pack(message), this._within()), options, 'sendAsync')
  }

  /** @internal */
  _side(): Side {
    return SENDERS
  }
}
