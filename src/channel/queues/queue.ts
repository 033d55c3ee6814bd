/** What every channel is: slots, the members that hold its ends, and a signal for each side. Subclasses store the messages. */

import { openI32 } from '../../backend/generated/integer-port-i32.js'
import { type Layout, MOST_BYTES } from '../../layout/layout.js'
import type { Place } from '../../memory/access.js'
import type { Heap } from '../../memory/heap/heap.js'
import { HOLDERS_BYTES } from '../../memory/holders.js'
import { CACHE_LINE } from '../../memory/pool/pool.js'
import type { Region } from '../../memory/region.js'
import { alignUp } from '../../support/align.js'
import { runSurely } from '../../support/cleanup.js'
import { outOfRange } from '../../support/errors.js'
import { SelectableSignal } from '../../waiting/selectable.js'
import { Backlog } from './backlog.js'
import { Members, NAMELESS, RECEIVERS, SENDERS, type Side } from './members.js'
import { NO_SLOT, Slots, slotsFor } from './slots.js'

/** In words. The members start on the second cache line. */
const [FLAGS, FILLED_SIGNAL, FREED_SIGNAL, MEMBERS] = [0, 4, 10, 16]
/** The first of two words that a subclass may use. */
export const SPARE_WORD = 2
export const HEADER_BYTES: number = /* @__PURE__ */ alignUp(4 * MEMBERS + HOLDERS_BYTES, CACHE_LINE)
export const MOST_CAPACITY = 2 ** 24

export type Outcome = 'sent' | 'full' | 'closed'

/** All that two threads must agree on. */
export interface Plan {
  readonly layout: Layout
  readonly capacity: number
  /** The room for messages of any size. */
  readonly bytes: number | undefined
  /** Present if messages can refer into it. */
  readonly heap: Heap | undefined
  readonly doorbell: Place
  readonly locate: (byteLength: number) => Place
  /** Present if the room lies apart from the slots. */
  readonly room: Place | undefined
}

export abstract class Queue<Payload = unknown> {
  declare readonly plan: Plan
  declare readonly region: Region
  declare readonly byteOffset: number
  declare readonly slots: Slots
  declare readonly members: Members
  declare readonly filled: SelectableSignal
  declare readonly freed: SelectableSignal
  declare readonly backlog: Backlog
  /** This thread's number in `members`, once it has joined. */
  declare member: number

  /** `stride` is the size of a slot with its word, and `extra` bytes follow the slots. */
  constructor(plan: Plan, stride: number, extra = 0) {
    const byteLength = HEADER_BYTES + alignUp(slotsFor(plan.capacity, stride) * stride, CACHE_LINE) + extra
    if (plan.capacity * stride + extra > MOST_BYTES) {
      outOfRange(`This channel would take ${byteLength} bytes, and the limit is ${MOST_BYTES}. Send Arcs.`)
    }
    const { access, byteOffset } = plan.locate(byteLength)
    const words = access.port(openI32)
    const at = byteOffset / 4
    this.plan = plan
    this.region = access.region
    this.byteOffset = byteOffset
    this.slots = new Slots(words, at + FLAGS, byteOffset + HEADER_BYTES, stride, plan.capacity)
    this.members = new Members(access, at + MEMBERS)
    this.filled = new SelectableSignal(access, at + FILLED_SIGNAL, plan.doorbell)
    this.freed = new SelectableSignal(access, at + FREED_SIGNAL, plan.doorbell)
    this.backlog = new Backlog(this.region, byteOffset)
    this.member = NAMELESS
  }

  /** Checks and copies a message. Only this may fail, or run the user's code. */
  abstract pack(message: unknown): Payload
  /** Ends a payload. If it was not sent after all, this undoes `pack`. */
  abstract finish(payload: Payload, sent: boolean): void
  /** `waits` says that the sender will try again. */
  abstract push(payload: Payload, waits: boolean): Outcome
  /** Undefined if there is no message. */
  abstract pop(): unknown

  /** False only if `pop` would find nothing, and the channel is open. */
  get mayPop(): boolean {
    return !this.slots.isEmpty || this.closed
  }

  /** False only if `push` would find the channel full. */
  get mayPush(): boolean {
    return this.slots.hasRoom() || this.closed
  }

  /** From 0 to 32. Messages of one class need the same room, within a factor of two. */
  abstract sizeClassOf(payload: Payload): number

  get closed(): boolean {
    return this.slots.closed
  }

  close(): void {
    this.slots.close()
    this.#wakeAll()
  }

  /** Counts another end of this thread, or with `forParcel` one that is about to leave it. */
  retain(side: Side, forParcel: boolean): void {
    if (forParcel) this.members.addAcross(NAMELESS, side)
    else this.members.add(this.member, side)
  }

  /** Makes an end that was in a parcel this thread's. */
  arrive(side: Side): void {
    this.member = this.members.join()
    this.members.addAcross(this.member, side)
    this.members.remove(NAMELESS, side)
  }

  /** Returns true if the caller must go on with `releaseUnread`: it was the last receiver, and messages can hold references. */
  release(side: Side): boolean {
    const last = this.members.remove(this.member, side)
    if (last) this.close()
    if (last && side === RECEIVERS && this.plan.heap) return true
    this.members.leaveIfIdle(this.member)
    return false
  }

  /** Apart from `release`, since destructors run here. */
  releaseUnread(): void {
    // This thread keeps its record meanwhile, even if a destructor releases its other ends.
    const { members, member } = this
    members.add(member, RECEIVERS)
    try {
      this.drain?.(member)
    } finally {
      members.remove(member, RECEIVERS)
      members.leaveIfIdle(member)
    }
  }

  /** Undoes or finishes whatever a dead thread was doing, and releases its ends. Returns whether it had any. */
  recover(deadThread: number): boolean {
    const { members, slots } = this
    return members.recover(deadThread, (member) => {
      members.removeAll(member)
      const held = slots.heldBy(member)
      const noReceivers = members.isDeserted(RECEIVERS)
      if (noReceivers || members.isDeserted(SENDERS)) slots.close()
      // A destructor may throw.
      runSurely([
        () => this.reclaim?.(member, held),
        () => held.forEach((index) => slots.abandon(index)),
        () => this.#wakeAll(),
        () => noReceivers && this.drain?.(member),
      ])
    })
  }

  /** A slot to write to and `commit`. If there is none, `refusal` says why. `setbacks` counts the commits of this send that have failed. */
  protected claim(setbacks: number): number {
    const index = this.slots.claim(this.member, setbacks)
    if (index === NO_SLOT || !this.slots.closed) return index
    this.slots.abandon(index)
    return NO_SLOT
  }

  protected get refusal(): Outcome {
    return this.slots.closed ? 'closed' : 'full'
  }

  /** False if the slot was passed over. `undo` is then called while the slot is still this thread's. */
  protected commit(index: number, undo?: () => void): boolean {
    if (this.slots.commit(index)) {
      this.filled.notify()
      return true
    }
    undo?.()
    this.vacate(index)
    return false
  }

  protected vacate(index: number): void {
    this.slots.release(index)
    this.freed.notify()
  }

  /** Gives back what a dead member had besides the slots that it `held`. */
  protected reclaim?(member: number, held: readonly number[]): void

  /** Takes the messages that are left, if they can hold references, and releases those. */
  protected drain?(member: number): void

  /** Surely, so that it also frees those whom a killed thread failed to wake. */
  #wakeAll(): void {
    this.filled.notifySurely()
    this.freed.notifySurely()
  }
}
