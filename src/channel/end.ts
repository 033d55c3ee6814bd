import { describe } from '../layout/identity/description.js'
import { Lease, released } from '../lifetime/lease.js'
import { Releasable } from '../lifetime/releasable.js'
import { type Packed, UNCLONEABLE } from '../memory/handle.js'
import type { Heap } from '../memory/heap/heap.js'
import { referToPlace } from '../memory/revival.js'
import { identityOf, type Inspect } from '../support/inspectable.js'
import { cycleTo } from '../support/unlisted.js'
import { NAMELESS, SENDERS, type Side } from './queues/members.js'
import type { Queue } from './queues/queue.js'

/** In parcels. The number is that of the protocol, so that a release with another refuses just these. */
export const SENDER_KIND = 'Sender.4'
export const RECEIVER_KIND = 'Receiver.4'

/** One end of a channel. The channel closes when the last end of either side is released. */
export abstract class ChannelEnd extends Releasable {
  /** @internal */
  readonly _handle: symbol = UNCLONEABLE
  /** @internal */
  readonly _self: object = cycleTo(this)
  readonly #queue: Queue
  #live = true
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
    return this._queue().plan.capacity
  }

  /** How many it holds now. Another thread may change that at once. */
  get length(): number {
    return this._queue().slots.length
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
    queue.retain(this._side(), false)
    return new (this.constructor as new (queue: Queue) => this)(queue)
  }

  /** Gives this end back, and rejects its pending async calls. The last receiver also releases the unread `Arc`s. */
  release(): void {
    if (!this.#live) return
    this.#live = false
    this.#lease?.end()
    if (this.#queue.release(this._side())) this.#queue.releaseUnread()
  }

  /** Called once its parcel has given it up. @internal */
  _arrive(): void {
    this.#queue.arrive(this._side())
  }

  /** It works on an end that has been released, since the watcher need not keep the channel open. @internal */
  _recover(deadThread: number): boolean {
    return this.#queue.recover(deadThread)
  }

  /** That of the `Arc`s in its messages. @internal */
  get _heap(): Heap | undefined {
    return this.#queue.plan.heap
  }

  /** Also once this end has been released. @internal */
  get _anyQueue(): Queue {
    return this.#queue
  }

  /** @internal */
  _queue(): Queue {
    return this.#live ? this.#queue : released(`This ${this._title()}`)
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
    return `${this._title()}<${this.#queue.plan.layout._name}> ${inspect(this.toJSON())}`
  }

  /** @internal */
  _pack(): Packed {
    const queue = this._queue()
    const { layout, capacity, bytes, heap, doorbell, room } = queue.plan
    const side = this._side()
    return {
      kind: side === SENDERS ? SENDER_KIND : RECEIVER_KIND,
      access: queue.region,
      byteOffset: queue.byteOffset,
      details: {
        layout: describe(layout),
        capacity,
        bytes,
        doorbell: referToPlace(doorbell),
        room: room && referToPlace(room),
      },
      heap: heap?._allocator.region,
      retain() {
        queue.retain(side, true)
        return { release: () => void queue.members.remove(NAMELESS, side) }
      },
    }
  }

  /** Its state, for logs and snapshots. */
  toJSON(): { length: number; capacity: number; closed: boolean } {
    return { length: this.length, capacity: this.capacity, closed: this.closed }
  }

  /** @internal */
  override _comparable(): unknown {
    return identityOf(this)
  }
}
