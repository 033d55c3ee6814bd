import { describe } from '../layout/identity/description.js'
import { type Packed, UNCLONEABLE } from '../memory/handle.js'
import { Lease, released } from '../lifetime/lease.js'
import { Releasable } from '../lifetime/releasable.js'
import { forEachSurely } from '../support/cleanup.js'
import type { Inspect } from '../support/inspectable.js'
import { type Queue, RECEIVERS, SENDERS, type Side } from './queue.js'

function* unread(queue: Queue): Iterable<Releasable> {
  for (let message = queue.pop(); message !== undefined; message = queue.pop()) yield message as Releasable
}

/** One end of a channel. The channel closes when the last end of either side is released. */
export abstract class ChannelEnd extends Releasable {
  /** @internal */
  readonly _handle: symbol = UNCLONEABLE
  #queue: Queue | undefined
  /** Ends this end's async waits along with it. */
  #lease: Lease | undefined

  /** Takes over a count. @internal */
  constructor(queue: Queue) {
    super()
    this.#queue = queue
  }

  /** @internal */
  abstract _side(): Side

  /** How many messages the channel holds when it is full. */
  get capacity(): number {
    return this._queue().capacity
  }

  /** How many it holds now. Another thread may change that at once. */
  get length(): number {
    return this._queue().length
  }

  /** Whether sending has ended. There may still be messages to receive. */
  get closed(): boolean {
    return this._queue().closed
  }

  /** Ends sending for all ends, and wakes all waiters. What was sent before can still be received. */
  close(): void {
    this._queue().close()
  }

  /** Another end of the same side. */
  clone(): this {
    const queue = this._queue()
    queue.retain(this._side())
    return new (this.constructor as new (queue: Queue) => this)(queue)
  }

  /** Gives this end back, and rejects its pending async calls. The last receiver also releases the unread `Arc`s. */
  release(): void {
    const queue = this.#queue
    if (!queue) return
    this.#queue = undefined
    this.#lease?.end()
    const side = this._side()
    if (queue.release(side) && side === RECEIVERS && queue.codec.heap) {
      forEachSurely(unread(queue), (message) => message.release())
    }
  }

  /** @internal */
  _queue(): Queue {
    return this.#queue ?? released(`This ${this.constructor.name}`)
  }

  /** @internal */
  _within(): Lease {
    this.#lease ??= new Lease(this._queue().region, undefined)
    return this.#lease
  }

  /** @internal */
  override _reader(): string {
    return 'its length'
  }

  /** @internal */
  _inspect(inspect: Inspect): string {
    const { layout, length, capacity, closed } = this._queue()
    return `${this.constructor.name}<${layout._name}> ${inspect({ length, capacity, closed })}`
  }

  /** @internal */
  _pack(): Packed {
    const { region, byteOffset, layout, capacity, codec } = this._queue()
    return {
      kind: this._side() === SENDERS ? 'Sender' : 'Receiver',
      access: region,
      byteOffset,
      details: { layout: describe(layout), capacity },
      heap: codec.heap?._allocator.region,
      retain: () => this.clone(),
    }
  }
}
