/**
 * A ring of slots for many senders and receivers, in which none ever depends on another to go on. Each slot starts with one word:
 * - its turn, which is twice the lap while it awaits a sender, and one more while it awaits a receiver.
 * - the member (see `members.ts`) that is using its bytes, if any.
 * - MESSAGE. With a member, that message is being written, and without one the slot is full. A slot that awaits a receiver and has
 *   no message is a hole.
 *
 * A sender claims a slot, writes, and makes it full. A receiver takes it into the next lap under its own name, reads, and removes
 * the name. All but the last are compare-exchanges, and a name comes with the claim, so recovery knows what a dead thread held.
 *
 * There is no head or tail to keep in step. Each side passes the slots in order, so the laps that it has done fall by one at a
 * single place, and that is where it goes on. A thread starts from a guess, and checks it against the slot before.
 *
 * As in LCRQ, nobody waits long for a claimed slot. Whoever it holds up passes it over, and its sender, if only slow, fails to
 * make it full and sends again. A sender that comes round to a slot which still has a name makes a hole of it. There are a few
 * more slots than the capacity, so that these holes take no room from messages.
 *
 * Why it is right under the ECMAScript memory model. Only the named member touches a slot's bytes, and only it, or recovery after
 * its death, removes its name. That is a read-modify-write, as is the next claim, so each user synchronises with the one before.
 * Turns are compared within 2^21 laps, so a thread would have to stand still for exactly a multiple of that to be misled.
 *
 * Closing. A sender looks at the flag after its claim. A receiver that has seen the flag passes over any claim that it meets,
 * so once it finds nothing, nothing more can come.
 */

import type { IntegerPort } from '../../backend/port.js'
import { backOff, spinRounds } from '../../backend/spin.js'
import { MEMBER_BITS } from './members.js'

const MEMBER = (1 << MEMBER_BITS) - 1
const MESSAGE = 1 << MEMBER_BITS
const TURN = 2 * MESSAGE
const LAP = 2 * TURN
const MOST_SPARE = 8
const SPARE_BYTES = 0x40000

/** The words of the header. HOLES is never less than the number of holes. */
const [CLOSED, HOLES] = [0, 1]

export const NO_SLOT = -1

const turnOf = (word: number): number => word & -TURN
const awaitsReceiver = (word: number): boolean => (word & TURN) !== 0
const isHole = (word: number): boolean => (word & (TURN | MESSAGE)) === TURN
const isFull = (word: number): boolean => (word & (MESSAGE | MEMBER)) === MESSAGE
const isWriting = (word: number): boolean => (word & (MESSAGE | MEMBER)) > MESSAGE
/** The lap in which each side will next pass the slot. */
const sendersLap = (word: number): number => (word + TURN) & -LAP
const receiversLap = (word: number): number => word & -LAP

export const slotsFor = (capacity: number, stride: number): number =>
  capacity + Math.max(Math.min(Math.floor(SPARE_BYTES / stride), MOST_SPARE), 2)

export class Slots {
  readonly count: number
  /** The word that `claim`, `take` or a search has left in its slot, or found there. */
  #seen = 0
  #tail = 0
  #head = 0

  /** `header` counts words, and `start` and `stride` bytes. */
  constructor(
    readonly words: IntegerPort<number>,
    readonly header: number,
    readonly start: number,
    readonly stride: number,
    readonly capacity: number,
  ) {
    this.count = slotsFor(capacity, stride)
  }

  get closed(): boolean {
    return this.words.load(this.header + CLOSED) !== 0
  }

  close(): void {
    this.words.store(this.header + CLOSED, 1)
  }

  /** Counts the messages that are being written too. */
  get length(): number {
    if (this.words.load(this.header + HOLES) !== 0) return Math.min(this.#countMessages(), this.capacity)
    const head = this.#findHead()
    const headLap = receiversLap(this.#seen)
    const tail = this.#findTail()
    const laps = ((sendersLap(this.#seen) - headLap) | 0) / LAP
    return Math.min(laps * this.count + tail - head, this.capacity)
  }

  /** The byte offset of a slot. */
  offsetOf(index: number): number {
    return this.start + index * this.stride
  }

  /** Whether the next slot for a receiver has a message. */
  get hasMessage(): boolean {
    this.#findHead()
    return isFull(this.#seen)
  }

  /** Whether the next slot for a receiver still awaits a sender. */
  get isEmpty(): boolean {
    this.#findHead()
    return !awaitsReceiver(this.#seen)
  }

  /** How many slots the receivers have passed. Like `sent`, it wraps with the laps. */
  get received(): number {
    return this.#findHead() + Math.imul(receiversLap(this.#seen) / LAP, this.count)
  }

  get sent(): number {
    return this.#findTail() + Math.imul(sendersLap(this.#seen) / LAP, this.count)
  }

  /** Whether `claim` would have found a slot just now. */
  hasRoom(): boolean {
    return this.#findFree(0) !== NO_SLOT
  }

  /** A slot to write to, unless the ring is full. `setbacks` counts how often this send has been passed over. */
  claim(member: number, setbacks: number): number {
    // Nearly always the guess is right, and the slot before says what the tail must hold. The exchange then confirms both.
    const index = this.#tail
    const free = (sendersLap(this.#load((index || this.count) - 1)) - (index === 0 ? 0 : LAP)) | 0
    const claimed = (free + TURN) | MESSAGE | member
    if (!this.#isOldestGone(index, free) || !this.#replace(index, free, claimed))
      return this.#claimAnywhere(member, setbacks)
    this.#seen = claimed
    this.#tail = this.#after(index)
    return index
  }

  #claimAnywhere(member: number, setbacks: number): number {
    for (let index = this.#findFree(setbacks); index !== NO_SLOT; index = this.#findFree(setbacks)) {
      const claimed = (this.#seen + TURN) | MESSAGE | member
      if (!this.#replace(index, this.#seen, claimed)) continue
      this.#seen = claimed
      this.#tail = this.#after(index)
      return index
    }
    return NO_SLOT
  }

  /** Completes the last `claim`. If it returns false, the slot was passed over, and must be released. */
  commit(index: number): boolean {
    return this.#replace(index, this.#seen, turnOf(this.#seen) | MESSAGE)
  }

  /** A slot to read and release, unless no completed send is left. */
  take(member: number): number {
    const index = this.#findHead()
    const seen = this.#seen
    if (!awaitsReceiver(seen)) return NO_SLOT
    if (!isFull(seen) || !this.#replace(index, seen, (turnOf(seen) + TURN) | member)) return this.#takeAnywhere(member)
    this.#head = this.#after(index)
    return index
  }

  #takeAnywhere(member: number): number {
    for (;;) {
      const index = this.#findHead()
      const seen = this.#seen
      if (isFull(seen)) {
        if (!this.#replace(index, seen, (turnOf(seen) + TURN) | member)) continue
        this.#head = this.#after(index)
        return index
      }
      if (!awaitsReceiver(seen)) return NO_SLOT
      if (isHole(seen)) this.#passHole(index, seen)
      else if (this.#hasMessageBehind(index, seen) || this.closed) this.#passOver(index, seen, 0)
      else if (this.#load(index) === seen) return NO_SLOT
    }
  }

  /** Removes the name from a slot that was taken or passed over. */
  release(index: number): void {
    this.words.and(this.offsetOf(index) >>> 2, ~MEMBER)
  }

  /** The same for one that may still be claimed. */
  abandon(index: number): void {
    for (let seen = this.#load(index); isWriting(seen); seen = this.#load(index))
      this.#makeHole(index, seen, seen & ~MESSAGE)
    this.release(index)
  }

  /** The slots that have this member's name. */
  heldBy(member: number): number[] {
    const held: number[] = []
    for (let index = 0; index < this.count; index++) if ((this.#load(index) & MEMBER) === member) held.push(index)
    return held
  }

  #findFree(setbacks: number): number {
    for (;;) {
      const index = this.#findTail()
      const seen = this.#seen
      if (awaitsReceiver(seen) || !this.#isWithinCapacity(index, seen)) {
        if (this.#makeRoom(setbacks) || this.#load(index) !== seen) continue
        // A receiver may have moved the head since the first look.
        if (awaitsReceiver(seen) || !this.#isWithinCapacity(index, seen)) return NO_SLOT
      } else if ((seen & MEMBER) === 0) return index
      else if (this.#allHeld()) return NO_SLOT
      else this.#makeHole(index, seen, seen + TURN)
    }
  }

  #findTail(): number {
    const index = this.#tail
    const before = sendersLap(this.#load((index || this.count) - 1))
    this.#seen = this.#load(index)
    if (((before - sendersLap(this.#seen)) | 0) === (index === 0 ? 0 : LAP)) return index
    this.#tail = this.#search(index, sendersLap)
    return this.#tail
  }

  #findHead(): number {
    const index = this.#head
    const before = receiversLap(this.#load((index || this.count) - 1))
    this.#seen = this.#load(index)
    if (((before - receiversLap(this.#seen)) | 0) === (index === 0 ? 0 : LAP)) return index
    this.#head = this.#search(index, receiversLap)
    return this.#head
  }

  /** Finds where a side goes on, in growing strides from a wrong guess and then by halving. */
  #search(guess: number, lapOf: (word: number) => number): number {
    const { count } = this
    for (let from = guess; ;) {
      const lap = lapOf(this.#load((from || count) - 1))
      // Whether the slot this far ahead has been passed as often as the one before `from`.
      const isPassed = (ahead: number): boolean => {
        const wraps = from === 0 || from + ahead >= count
        return ((lapOf(this.#load((from + ahead) % count)) - lap - (wraps ? LAP : 0)) | 0) >= 0
      }
      let low = 0
      let high = 0
      for (; high < count && isPassed(high); high = 2 * high + 1) low = high + 1
      for (high = Math.min(high, count); low < high;) {
        const middle = (low + high) >>> 1
        if (isPassed(middle)) low = middle + 1
        else high = middle
      }
      from = (from + low) % count
      const before = lapOf(this.#load((from || count) - 1))
      this.#seen = this.#load(from)
      if (((before - lapOf(this.#seen)) | 0) === (from === 0 ? 0 : LAP)) return from
    }
  }

  /** Whether fewer messages than the capacity lie before the tail. */
  #isWithinCapacity(tail: number, seen: number): boolean {
    if (this.#isOldestGone(tail, seen)) return true
    return this.words.load(this.header + HOLES) !== 0 && this.#countMessages() < this.capacity
  }

  /** Whether the receivers have passed the slot that lies a whole capacity before the tail. */
  #isOldestGone(tail: number, seen: number): boolean {
    const wraps = tail < this.capacity
    const oldest = this.#load(tail - this.capacity + (wraps ? this.count : 0))
    return ((receiversLap(oldest) - receiversLap(seen) - (wraps ? 0 : LAP)) | 0) >= 0
  }

  /** Moves the head on if no message is there for a receiver to take. Returns whether to look again. */
  #makeRoom(setbacks: number): boolean {
    const index = this.#findHead()
    const seen = this.#seen
    if (isHole(seen)) this.#passHole(index, seen)
    else if (isWriting(seen)) this.#passOver(index, seen, setbacks)
    return !isFull(seen)
  }

  #hasMessageBehind(head: number, seen: number): boolean {
    for (let index = this.#after(head); index !== head; index = this.#after(index)) {
      const word = this.#load(index)
      if (isFull(word)) return true
      if (turnOf(word) !== ((turnOf(seen) + (index < head ? LAP : 0)) | 0)) return false
    }
    return false
  }

  /** Waits briefly for a claimed slot. Senders that pass each other over grow more patient, until one gets through. */
  #passOver(index: number, seen: number, setbacks: number): void {
    for (let round = 0; round < spinRounds() + 2 ** Math.min(setbacks, 12) - 1; round++) {
      backOff(round + 3)
      if (this.#load(index) !== seen) return
    }
    this.#replace(index, seen, (seen + TURN) & ~MESSAGE)
  }

  #makeHole(index: number, seen: number, hole: number): void {
    this.words.add(this.header + HOLES, 1)
    if (!this.#replace(index, seen, hole)) this.words.sub(this.header + HOLES, 1)
  }

  #passHole(index: number, seen: number): void {
    if (this.#replace(index, seen, seen + TURN)) this.words.sub(this.header + HOLES, 1)
  }

  #countMessages(): number {
    let messages = 0
    for (let index = 0; index < this.count; index++) if (this.#load(index) & MESSAGE) messages++
    return messages
  }

  #allHeld(): boolean {
    for (let index = 0; index < this.count; index++) if ((this.#load(index) & MEMBER) === 0) return false
    return true
  }

  #after(index: number): number {
    return index + 1 === this.count ? 0 : index + 1
  }

  #load(index: number): number {
    return this.words.load(this.offsetOf(index) >>> 2)
  }

  #replace(index: number, seen: number, next: number): boolean {
    return this.words.compareExchange(this.offsetOf(index) >>> 2, seen, next | 0) === seen
  }
}
