/** What every channel is: slots, the members that hold its ends, and a signal for each side. Subclasses store the messages. */

import { openI32 } from '../../backend/generated/integer-port-i32.js'
import { type Layout, MOST_BYTES } from '../../layout/layout.js'
import type { Releasable } from '../../lifetime/releasable.js'
import type { Place } from '../../memory/access.js'
import type { Heap } from '../../memory/heap/heap.js'
import { CACHE_LINE } from '../../memory/pool/pool.js'
import type { Region } from '../../memory/region.js'
import { alignUp } from '../../support/align.js'
import { forEachSurely } from '../../support/cleanup.js'
import { outOfRange } from '../../support/errors.js'
import { SelectableSignal } from '../../waiting/doorbell.js'
import { patienceOn, Signal } from '../../waiting/signal.js'
import { Backlog } from './backlog.js'
import { Members, MEMBERS_BYTES, NAMELESS, RECEIVERS, SENDERS, type Side } from './members.js'
import { Slots, slotsFor } from './slots.js'

/** In words. The members start on the second cache line. */
const [FLAGS, FILLED_SIGNAL, FREED_SIGNAL, MEMBERS] = [0, 4, 6, 16]
/** A word that a subclass may use. */
export const SPARE_WORD = 7
export const HEADER_BYTES: number = /* @__PURE__ */ alignUp(4 * MEMBERS + MEMBERS_BYTES, CACHE_LINE)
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
}

export abstract class Queue<Payload = unknown> {
  declare readonly plan: Plan
  declare readonly region: Region
  declare readonly byteOffset: number
  declare readonly slots: Slots
  declare readonly members: Members
  declare readonly filled: SelectableSignal
  declare readonly freed: Signal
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
    this.members = new Members(words, at + MEMBERS)
    this.filled = new SelectableSignal(access, at + FILLED_SIGNAL, plan.doorbell)
    this.freed = new Signal(access, at + FREED_SIGNAL, patienceOn(access))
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

  /** Returns the unread references, if that was the last receiver. The caller must release them. */
  release(side: Side): Releasable[] {
    const last = this.members.remove(this.member, side)
    if (last) this.close()
    const unread = last && side === RECEIVERS ? this.drain() : []
    this.members.leave(this.member)
    return unread
  }

  /** Undoes or finishes whatever a dead thread was doing, and releases its ends. Returns whether it had any. */
  recover(deadThread: number): boolean {
    const { members, slots } = this
    const unread: Releasable[] = []
    const own = this.member
    let found = false
    for (let member = members.takeOver(deadThread); member !== undefined; member = members.takeOver(deadThread)) {
      found = true
      const held = slots.heldBy(member)
      this.reclaim(member, held)
      for (const index of held) slots.abandon(index)
      const noReceivers = members.isDeserted(RECEIVERS)
      if (noReceivers || members.isDeserted(SENDERS)) slots.close()
      this.member = member
      if (noReceivers) unread.push(...this.drain())
      this.member = own
      this.#wakeAll()
      members.leave(member)
    }
    forEachSurely(unread, (reference) => reference.release())
    return found
  }

  /** Frees what a dead member had besides the slots that it `held`. */
  protected abstract reclaim(member: number, held: readonly number[]): void

  /** Takes the messages that are left, if they hold references, and returns those. */
  protected abstract drain(): Releasable[]

  /** Surely, so that it also frees those whom a killed thread failed to wake. */
  #wakeAll(): void {
    this.filled.notifySurely()
    this.freed.notifySurely()
  }
}
