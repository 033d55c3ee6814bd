import { type AsyncWaitOptions, blockingTimeout, type WaitOptions } from '../backend/wait.js'
import type { Access } from '../memory/access.js'
import { block } from '../sync/block.js'
import { settle } from '../sync/settle.js'
import type { Steps } from '../sync/steps.js'
import { flush } from './backlog.js'
import { ChannelEnd } from './end.js'
import { type Outcome, type Queue, SENDERS, type Side } from './queue.js'

/** Thrown by a send on a closed channel. The message was not sent. */
export class ChannelClosedError extends Error {
  /** The name of the class. */
  override readonly name = 'ChannelClosedError'
  /** Stable, unlike the message. */
  readonly code = 'ERR_CHANNEL_CLOSED'
}

function closed(): never {
  throw new ChannelClosedError('This channel was closed, or has no receiver left. Stop sending, and release this end.')
}

/** Sends `load` if there is room for it behind this thread's waiting sends. */
function offer(queue: Queue, load: unknown): Outcome {
  return queue.backlog.size > 0 && !flush(queue.backlog) ? 'full' : queue.push(load)
}

/** Ends a send that has its outcome, and returns whether the message went. */
function conclude(queue: Queue, load: unknown, outcome: Outcome): boolean {
  queue.cargo.finish?.(load, outcome === 'sent')
  return outcome === 'closed' ? closed() : outcome === 'sent'
}

/** Waits for room, at the end of the backlog. */
function* deliver(queue: Queue, packed: unknown, within?: Access): Steps<void> {
  const { backlog, cargo } = queue
  const load = cargo.shrink && within ? cargo.shrink(packed) : packed
  let outcome = 'full' as Outcome
  const attempt = (): boolean => (outcome = queue.push(load)) !== 'full'
  const ready = (): boolean => {
    if (outcome === 'full') flush(backlog, attempt)
    return outcome !== 'full'
  }
  backlog.add(attempt)
  try {
    yield { signal: queue.freed, ordered: true, within, ready }
  } catch (error) {
    // A later send may have pushed this message already. It is then too late for a timeout, an abort or a release.
    if (outcome !== 'sent') {
      backlog.delete(attempt)
      cargo.finish?.(load, false)
      throw error
    }
  }
  conclude(queue, load, outcome)
}

function* deliverAsync(queue: Queue, message: unknown, within: Access): Steps<void> {
  const load = queue.cargo.pack(message)
  const outcome = queue.backlog.size > 0 ? 'full' : queue.push(load)
  if (outcome === 'full') yield* deliver(queue, load, within)
  else conclude(queue, load, outcome)
}

/**
 * The sending end of a channel. A message is copied, and an `Arc` cloned, when a send is called. The messages of one
 * thread go in the order of the calls, whichever forms it mixes.
 */
export class Sender<Message> extends ChannelEnd {
  /**
   * Sends a message, blocking while the channel is full.
   * @throws ChannelClosedError or TimeoutError. The message was not sent then.
   */
  send(message: Message, options?: WaitOptions): void {
    const timeout = blockingTimeout(options, 'send')
    const queue = this._queue()
    const load = queue.cargo.pack(message)
    const outcome = offer(queue, load)
    if (outcome === 'full') block(deliver(queue, load), timeout, 'send')
    else conclude(queue, load, outcome)
  }

  /**
   * Sends a message if there is room, and returns whether there was.
   * @throws ChannelClosedError
   */
  trySend(message: Message): boolean {
    const queue = this._queue()
    const load = queue.cargo.pack(message)
    return conclude(queue, load, offer(queue, load))
  }

  /** Like `send`, without blocking. */
  sendAsync(message: Message, options?: AsyncWaitOptions): Promise<void> {
    return settle(() => deliverAsync(this._queue(), message, this._within()), options, 'sendAsync')
  }

  /** @internal */
  _side(): Side {
    return SENDERS
  }
}
