import { type AsyncWaitOptions, blockingTimeout, type WaitOptions } from '../backend/wait/options.js'
import type { Access } from '../memory/access.js'
import { runAsync } from '../waiting/run-async.js'
import { runBlocking } from '../waiting/run-blocking.js'
import type { Steps } from '../waiting/steps.js'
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

/** Sends `payload` if there is room for it behind this thread's waiting sends. */
function offer(queue: Queue, payload: unknown): Outcome {
  return queue.backlog.size > 0 && !flush(queue.backlog) ? 'full' : queue.push(payload)
}

/** Ends a send that has its outcome, and returns whether the message went. */
function conclude(queue: Queue, payload: unknown, outcome: Outcome): boolean {
  queue.codec.finish?.(payload, outcome === 'sent')
  return outcome === 'closed' ? closed() : outcome === 'sent'
}

/** Waits for room, at the end of the backlog. */
function* deliver(queue: Queue, packed: unknown, within?: Access): Steps<void> {
  const { backlog, codec } = queue
  const payload = codec.shrink && within ? codec.shrink(packed) : packed
  let outcome = 'full' as Outcome
  const attempt = (): boolean => (outcome = queue.push(payload)) !== 'full'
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
      codec.finish?.(payload, false)
      throw error
    }
  }
  conclude(queue, payload, outcome)
}

function* deliverAsync(queue: Queue, message: unknown, within: Access): Steps<void> {
  const payload = queue.codec.pack(message)
  const outcome = queue.backlog.size > 0 ? 'full' : queue.push(payload)
  if (outcome === 'full') yield* deliver(queue, payload, within)
  else conclude(queue, payload, outcome)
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
    const payload = queue.codec.pack(message)
    const outcome = offer(queue, payload)
    if (outcome === 'full') runBlocking(deliver(queue, payload), timeout, 'send')
    else conclude(queue, payload, outcome)
  }

  /**
   * Sends a message if there is room, and returns whether there was.
   * @throws ChannelClosedError
   */
  trySend(message: Message): boolean {
    const queue = this._queue()
    const payload = queue.codec.pack(message)
    return conclude(queue, payload, offer(queue, payload))
  }

  /** Like `send`, without blocking. */
  sendAsync(message: Message, options?: AsyncWaitOptions): Promise<void> {
    return runAsync(() => deliverAsync(this._queue(), message, this._within()), options, 'sendAsync')
  }

  /** @internal */
  _side(): Side {
    return SENDERS
  }
}
