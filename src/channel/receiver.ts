import { type AsyncWaitOptions, blockingTimeout, type WaitOptions } from '../backend/wait/options.js'
import { CLAIMS } from '../lifetime/claim.js'
import type { Access } from '../memory/access.js'
import type { Revival } from '../memory/revival.js'
import { takeAsync } from '../waiting/run-async.js'
import { runBlocking } from '../waiting/run-blocking.js'
import type { Steps } from '../waiting/steps.js'
import { ChannelEnd, RECEIVER_KIND } from './end.js'
import { arrivingQueue } from './open-queue.js'
import { RECEIVERS, type Side } from './queues/members.js'
import type { Queue } from './queues/queue.js'

/** What `poll` gives while there is nothing to receive, and the channel is open. */
export const NOT_READY: unique symbol = /* @__PURE__ */ Symbol('not ready')

/** The next message, or undefined if the channel is closed and drained. */
export function poll(queue: Queue): unknown {
  const message = queue.pop()
  if (message !== undefined) return message
  // Again, since a message may have come just before the closing.
  return queue.closed ? queue.pop() : NOT_READY
}

function* collect(queue: Queue, within?: Access): Steps<unknown> {
  within?.check()
  let message: unknown
  const ready = (): boolean => {
    message = poll(queue)
    return message !== NOT_READY
  }
  yield { signal: queue.filled, within, ready }
  return message
}

/** The receiving end of a channel. Each message goes to exactly one receiver, who must release it if it is an `Arc`. */
export class Receiver<Message> extends ChannelEnd {
  /**
   * The next message, blocking while there is none. Returns `undefined` once the channel is closed and drained.
   * @throws TimeoutError
   */
  recv(options?: WaitOptions): Message | undefined {
    const timeout = blockingTimeout(options, 'recv')
    const queue = this._queue()
    const message = queue.pop()
    return (message === undefined ? runBlocking(collect(queue), timeout, 'recv') : message) as Message | undefined
  }

  /** The next message, or `undefined` if it is not there yet. */
  tryRecv(): Message | undefined {
    return this._queue().pop() as Message | undefined
  }

  /** Like `recv`, without blocking. The async receives of one thread are served in the order in which they were called. */
  recvAsync(options?: AsyncWaitOptions): Promise<Message | undefined> {
    return takeAsync(this, () => collect(this._queue(), this._within()), options, 'recvAsync') as Promise<
      Message | undefined
    >
  }

  /** Calls `recv` until the channel is closed and drained. Leaving the loop does not release this end. */
  *[Symbol.iterator](): Generator<Message, void> {
    for (let message = this.recv(); message !== undefined; message = this.recv()) yield message
  }

  /** The same with `recvAsync`. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Message, void> {
    for (let message = await this.recvAsync(); message !== undefined; message = await this.recvAsync()) yield message
  }

  /** @internal */
  _side(): Side {
    return RECEIVERS
  }

  /** @internal */
  _title(): string {
    return 'Receiver'
  }

  /** @internal */
  static _revival(): Revival {
    return { claims: CLAIMS, handles: { [RECEIVER_KIND]: (arrival) => new Receiver(arrivingQueue(arrival)) } }
  }
}
