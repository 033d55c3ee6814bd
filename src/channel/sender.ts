import { mustPause } from '../backend/wait/budget.js'
import { type AsyncWaitOptions, blockingTimeout, limitsOf, type WaitOptions } from '../backend/wait/options.js'
import { CLAIMS } from '../lifetime/claim.js'
import type { Access } from '../memory/access.js'
import type { Revival } from '../memory/revival.js'
import { runAsync } from '../waiting/run-async.js'
import { runBlocking } from '../waiting/run-blocking.js'
import type { Steps } from '../waiting/steps.js'
import { ChannelEnd, SENDER_KIND } from './end.js'
import { arrivingQueue } from './open-queue.js'
import type { PendingSend } from './queues/backlog.js'
import { SENDERS, type Side } from './queues/members.js'
import type { Outcome, Queue } from './queues/queue.js'

/** Thrown by a send on a closed channel. The message was not sent. */
export class ChannelClosedError extends Error {
  /** The name of the class. */
  override readonly name = 'ChannelClosedError'
  /** Stable, unlike the message. */
  readonly code = 'ERR_CHANNEL_CLOSED'
}

export function refuseClosed(): never {
  throw new ChannelClosedError('This channel was closed, or has no receiver left. Stop sending, and release this end.')
}

/** Sends `payload` if there is room for it behind this thread's waiting sends. */
export function offer(queue: Queue, payload: unknown, waits = false): Outcome {
  return queue.backlog.isEmpty || queue.backlog.flush() ? queue.push(payload, waits) : 'full'
}

/** Ends a send, and returns whether the message went. Undoing one that did not may run destructors. */
function conclude(queue: Queue, payload: unknown, outcome: Outcome): boolean {
  queue.finish(payload, outcome === 'sent')
  return outcome === 'closed' ? refuseClosed() : outcome === 'sent'
}

/** A send as a case of `select`, from `Sender#offer`. */
export interface Offer {
  /** Carries the type; never present. */
  readonly '~offer': true
}

/** @internal */
export class SendCase {
  constructor(
    readonly sender: Sender<never>,
    readonly message: unknown,
  ) {}
}

/** A send that may have to wait for room, at the end of the backlog. */
class Delivery implements PendingSend {
  before: PendingSend | undefined = undefined
  behind: PendingSend | undefined = undefined
  outcome: Outcome = 'full'

  constructor(
    readonly queue: Queue,
    readonly payload: unknown,
  ) {}

  attempt(): boolean {
    this.outcome = this.queue.push(this.payload, true)
    return this.outcome !== 'full'
  }

  *steps(within?: Access): Steps<void> {
    const { backlog, freed } = this.queue
    if (backlog.isEmpty && this.attempt()) return
    backlog.add(this)
    try {
      yield { signal: freed, within, ready: () => this.outcome !== 'full' || backlog.flush(this) }
    } catch (error) {
      // A later send may have pushed this message already. It is then too late for a timeout, an abort or a release.
      if (this.outcome !== 'full') return
      backlog.remove(this)
      throw error
    }
  }

  conclude(): void {
    conclude(this.queue, this.payload, this.outcome)
  }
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
    const payload = this._prepare(queue, message)
    const outcome = offer(queue, payload)
    if (outcome !== 'full') {
      conclude(queue, payload, outcome)
      return
    }
    const delivery = new Delivery(queue, payload)
    try {
      runBlocking(delivery.steps(), timeout, 'send')
    } finally {
      delivery.conclude()
    }
  }

  /**
   * Sends a message if there is room, and returns whether there was.
   * @throws ChannelClosedError
   */
  trySend(message: Message): boolean {
    const queue = this._queue()
    const payload = this._prepare(queue, message)
    return conclude(queue, payload, offer(queue, payload))
  }

  /** Like `send`, without blocking. */
  async sendAsync(message: Message, options?: AsyncWaitOptions): Promise<void> {
    const limits = limitsOf(options, 'sendAsync')
    const queue = this._queue()
    const delivery = new Delivery(queue, this._prepare(queue, message))
    try {
      await runAsync(delivery.steps(this._within()), limits, () => mustPause(this))
    } finally {
      delivery.conclude()
    }
  }

  /**
   * A case for `select` that sends this message. It does nothing by itself. Each `select` that is given it checks and copies the message,
   * and sends it only if this case is the one that happens.
   */
  offer(message: Message): Offer {
    this._queue()
    return new SendCase(this, message) as unknown as Offer
  }

  /** The user's code runs here, and nowhere else in a send. @internal */
  _prepare(queue: Queue, message: unknown): unknown {
    const payload = queue.pack(message)
    try {
      // A getter of the message may have released this end.
      this._queue()
    } catch (error) {
      queue.finish(payload, false)
      throw error
    }
    return payload
  }

  /** @internal */
  _side(): Side {
    return SENDERS
  }

  /** @internal */
  _title(): string {
    return 'Sender'
  }

  /** @internal */
  static _revival(): Revival {
    return { claims: CLAIMS, handles: { [SENDER_KIND]: (arrival) => new Sender(arrivingQueue(arrival)) } }
  }
}
