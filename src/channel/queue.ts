/**
 * A bounded queue for many senders and receivers. Three cache lines hold the head, the tail, and the counts of the ends
 * with two signals. Then come the slots, each a 32-bit stamp and a message.
 *
 * A position has the slot's index in its low bits, then CLOSED (in the tail alone), then the lap. A slot's stamp is the lap
 * for which it is free, or that plus one once it is filled. Positions are only compared for equality, so they may wrap.
 *
 * A sender takes a free slot by moving the tail past it with a compare-exchange, writes, and sets the stamp. A receiver
 * does the same with a filled slot and the head. So each message has one sender and one receiver, and those of one sender
 * lie in its order. Closing sets CLOSED in the tail, so no send slips in behind it.
 *
 * Why it is right under the ECMAScript memory model. Whoever takes a slot has loaded the stamp that its last user stored
 * after its plain accesses, and so synchronises with that user. The stamp cannot change between that load and a successful
 * compare-exchange, unless the positions go all the way round meanwhile, which takes over 2^30 messages.
 *
 * Death. A thread killed between taking a slot and stamping it leaves the queue stuck at that slot, until it is closed.
 * From then on a receiver does not wait for a slot that is taken but not filled: it stamps it as free for the next lap,
 * which never comes. That and the sender's stamp are both compare-exchanges, so either the message is received or its
 * sender, if it was only slow, learns that the channel is closed.
 */

import { openI32 } from '../backend/generated/integer-port-i32.js'
import { ADD_UNLESS } from '../backend/operations.js'
import type { IntegerPort } from '../backend/port.js'
import { alignUp, type Layout, MOST_BYTES } from '../layout/layout.js'
import type { Place } from '../memory/access.js'
import { CACHE_LINE } from '../memory/pool/pool.js'
import type { Region } from '../memory/region.js'
import { checkInteger } from '../support/arguments.js'
import { outOfRange } from '../support/errors.js'
import { Signal } from '../waiting/signal.js'
import { Backlog } from './backlog.js'
import type { Codec } from './codec.js'

const [HEAD, TAIL, FILLED_SIGNAL, FREED_SIGNAL] = [0, 16, 34, 35]
export const SENDERS = 32
export const RECEIVERS = 33
export type Side = typeof SENDERS | typeof RECEIVERS
const HEADER_BYTES = 3 * CACHE_LINE
const MOST_CAPACITY = 2 ** 24

export type Outcome = 'sent' | 'full' | 'closed'

export class Queue {
  readonly region: Region
  readonly byteOffset: number
  readonly filled: Signal
  readonly freed: Signal
  readonly backlog: Backlog
  readonly words: IntegerPort<number>
  readonly at: number
  readonly closedBit: number
  /** In bytes. */
  readonly firstSlot: number
  readonly stride: number
  readonly messageOffset: number

  constructor(
    readonly layout: Layout,
    readonly capacity: number,
    readonly codec: Codec,
    locate: (byteLength: number) => Place,
  ) {
    checkInteger(capacity, 1, MOST_CAPACITY, 'channel', 'a capacity')
    this.messageOffset = Math.max(layout.byteAlignment, 4)
    this.stride = alignUp(this.messageOffset + layout.byteLength, this.messageOffset)
    const byteLength = HEADER_BYTES + capacity * this.stride
    if (byteLength > MOST_BYTES)
      outOfRange(`This channel would take ${byteLength} bytes, and the limit is ${MOST_BYTES}. Send Arcs.`)
    const { access, byteOffset } = locate(byteLength)
    this.region = access.region
    this.byteOffset = byteOffset
    this.words = access.port(openI32)
    this.at = byteOffset / 4
    this.firstSlot = byteOffset + HEADER_BYTES
    this.closedBit = 1 << (32 - Math.clz32(capacity - 1))
    this.filled = new Signal(access, this.at + FILLED_SIGNAL)
    this.freed = new Signal(access, this.at + FREED_SIGNAL)
    this.backlog = new Backlog(this.region, byteOffset)
  }

  get closed(): boolean {
    return (this.words.load(this.at + TAIL) & this.closedBit) !== 0
  }

  /** Closed, and every message taken. Once true, it stays so. */
  get drained(): boolean {
    const tail = this.words.load(this.at + TAIL)
    return (tail & this.closedBit) !== 0 && (tail ^ this.closedBit) === this.words.load(this.at + HEAD)
  }

  get length(): number {
    const { closedBit, capacity } = this
    const head = this.words.load(this.at + HEAD)
    const tail = this.words.load(this.at + TAIL)
    const laps = (this.#lapOf(tail) - this.#lapOf(head)) >>> 0
    return Math.min((laps / (2 * closedBit)) * capacity + (tail & (closedBit - 1)) - (head & (closedBit - 1)), capacity)
  }

  /** `payload` comes from `codec.pack`. */
  push(payload: unknown): Outcome {
    const { words } = this
    for (let tail = words.load(this.at + TAIL); !(tail & this.closedBit);) {
      const slot = this.#slotOf(tail)
      const lap = this.#lapOf(tail)
      const free = words.load(slot >>> 2) === lap
      const found = free ? words.compareExchange(this.at + TAIL, tail, this.#after(tail)) : words.load(this.at + TAIL)
      if (found === tail) {
        if (!free) return 'full'
        this.codec.put(this.region, slot + this.messageOffset, payload)
        if (words.compareExchange(slot >>> 2, lap, lap + 1) !== lap) return 'closed'
        this.filled.notify()
        return 'sent'
      }
      tail = found
    }
    return 'closed'
  }

  /** Undefined if the next message is not there yet. */
  pop(): unknown {
    const { words } = this
    for (let head = words.load(this.at + HEAD); ;) {
      const slot = this.#slotOf(head)
      const lap = this.#lapOf(head)
      const filled = words.load(slot >>> 2) === lap + 1
      const found = filled ? words.compareExchange(this.at + HEAD, head, this.#after(head)) : words.load(this.at + HEAD)
      if (found !== head) head = found
      else if (filled) {
        const message = this.codec.take(this.region, slot + this.messageOffset)
        words.store(slot >>> 2, (lap + 2 * this.closedBit) | 0)
        this.freed.notify()
        return message
      } else if (this.#passOver(head)) head = words.load(this.at + HEAD)
      else return undefined
    }
  }

  close(): void {
    this.words.or(this.at + TAIL, this.closedBit)
    // Surely, so that closing also frees those whom a killed thread failed to wake.
    this.filled.notifySurely()
    this.freed.notifySurely()
  }

  retain(side: Side): void {
    if (this.words.modify(this.at + side, ADD_UNLESS, 1, -1) === -1) {
      outOfRange('This channel has 2^32 - 1 ends of this kind, which is the limit. Release some.', 'ERR_COUNT_OVERFLOW')
    }
  }

  /** Returns whether that was the last end of its side. */
  release(side: Side): boolean {
    const last = this.words.sub(this.at + side, 1) === 1
    if (last) this.close()
    return last
  }

  /** In a closed queue, gives up on the slot at `head` unless it is filled by now. Returns whether to look again. */
  #passOver(head: number): boolean {
    const { words, closedBit } = this
    const tail = words.load(this.at + TAIL)
    if (!(tail & closedBit) || (tail ^ closedBit) === head) return false
    const lap = this.#lapOf(head)
    // Whoever finds it given up moves the head, so nobody waits for the receiver that did it. A stale `head` fails both.
    if (words.compareExchange(this.#slotOf(head) >>> 2, lap, (lap + 2 * closedBit) | 0) !== lap + 1) {
      words.compareExchange(this.at + HEAD, head, this.#after(head))
    }
    return true
  }

  #slotOf(position: number): number {
    return this.firstSlot + (position & (this.closedBit - 1)) * this.stride
  }

  #lapOf(position: number): number {
    return position & (-2 * this.closedBit)
  }

  #after(position: number): number {
    const last = (position & (this.closedBit - 1)) === this.capacity - 1
    return (last ? this.#lapOf(position) + 2 * this.closedBit : position + 1) | 0
  }
}
