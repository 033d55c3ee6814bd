/**
 * A queue of messages of any size. A small one lies in its slot. Any other is written to `chunks.ts` first, so its slot is claimed only for
 * as long as it takes to note its first chunk and its size.
 *
 * So that small messages cannot starve a large one, a sender that waits for several chunks leaves its name and the time in a
 * word, and does so again at each try. The others stand back while there are messages whose room it may get, and for a moment
 * longer, or until that time is old. Then they clear the word, since it may be dead. One that needs over twice as much
 * takes the word over. All that affects only who goes first.
 */

import { backOff, spinRounds } from '../../backend/spin.js'
import type { Releasable } from '../../lifetime/releasable.js'
import { CACHE_LINE } from '../../memory/pool/pool.js'
import { codecOf } from '../../message/codec.js'
import { Decoder } from '../../message/decoder.js'
import { type Destination, Encoder } from '../../message/encoder.js'
import type { Codec } from '../../message/types.js'
import { now, wallClock } from '../../platform/surroundings.js'
import { alignUp } from '../../support/align.js'
import { forEachSurely } from '../../support/cleanup.js'
import { Cargo, CARGO_BYTES } from './cargo.js'
import { Chunks, chunksFor, NO_CHUNK, ownedByMember, ownedBySlot } from './chunks.js'
import { MEMBER_BITS } from './members.js'
import { type Outcome, type Plan, Queue, SPARE_WORD } from './queue.js'
import { NO_SLOT } from './slots.js'

/** In bytes. Only the slots of a channel with references have room for their cargo. */
export const FIRST_CHUNK = 4
export const SIZE = 8
const CARGO = 12
/** The least and the most room for a message in a slot. The largest slot takes an odd number of cache lines, so that slots use all of the cache. */
const [LEAST_INLINE, MOST_INLINE] = [32, 296]
/** Less room than this is meant as an exact bound, and with more than that, larger slots could take a channel past its limit. */
const [LEAST_WITH_INLINE, MOST_WITH_INLINE] = [2 ** 16, 2 ** 30]
/** In milliseconds: about what a sleeping thread needs to take its turn. */
const COURTESY = 2
/** Ends that if the clock stands still. A round takes about a microsecond. */
const COURTESY_ROUNDS = 4096
/** Twice as long as a waiter sleeps. */
const REQUEST_LASTS = 500

/** The word after the request has its count of chunks. */
const WANTED = 1

/** A request is a member, and above that the time in milliseconds. */
const requestOf = (member: number): number => (wallClock() << MEMBER_BITS) | member
const memberIn = (request: number): number => request & ((1 << MEMBER_BITS) - 1)
const isOld = (request: number): boolean =>
  Math.abs((requestOf(memberIn(request)) - request) >> MEMBER_BITS) > REQUEST_LASTS

/** The largest message that lies in its slot, or -1. All of those together take at most a quarter of what the room holds. */
function inlineBytesFor(bytes: number, capacity: number): number {
  const most = Math.min(Math.floor(bytes / capacity / 4), MOST_INLINE)
  return most < LEAST_INLINE || bytes < LEAST_WITH_INLINE || bytes > MOST_WITH_INLINE ? -1 : most
}

/** The most that a slot takes. */
export const LARGEST_SLOT = 320

export class VariableQueue extends Queue<Encoder> {
  readonly #codec: Codec
  readonly #chunks: Chunks
  readonly #destination: Destination
  readonly #requestAt: number
  protected readonly inlineBytes: number
  /** In bytes from the start of a slot. */
  protected readonly inlineAt: number
  /** The message for which this end has left its name. */
  #requesting: Encoder | undefined

  constructor(plan: Plan) {
    const limit = plan.bytes as number
    const geometry = chunksFor(limit, plan.capacity)
    const fields = plan.heap ? CARGO + CARGO_BYTES : CARGO
    const inlineBytes = inlineBytesFor(limit, plan.capacity)
    const inlineAt = alignUp(fields, 8)
    super(
      plan,
      inlineBytes < 0 ? fields : alignUp(inlineAt + inlineBytes, CACHE_LINE),
      plan.room ? 0 : geometry.byteLength,
    )
    this.inlineBytes = inlineBytes
    this.inlineAt = inlineAt
    this.#codec = codecOf(plan.layout)
    const roomAt = plan.room?.byteOffset ?? alignUp(this.slots.offsetOf(this.slots.count), CACHE_LINE)
    this.#chunks = new Chunks(plan.room?.access.region ?? this.region, roomAt, geometry)
    this.#destination = {
      owner: 'A message',
      limit,
      advice: 'Give the channel more { bytes }, or send an Arc.',
      heap: plan.heap,
    }
    this.#requestAt = this.byteOffset / 4 + SPARE_WORD
  }

  pack(message: unknown): Encoder {
    return Encoder.encode(this.#codec, message, this.#destination)
  }

  finish(message: Encoder, sent: boolean): void {
    if (this.#requesting === message) {
      this.#requesting = undefined
      this.#withdraw(this.member)
    }
    message.finish(sent)
  }

  push(message: Encoder, waits: boolean): Outcome {
    if (message.size > this.inlineBytes) return this.#pushInChunks(message, waits)
    return this.#enqueue(NO_CHUNK, message)
  }

  sizeClassOf({ size }: Encoder): number {
    return size <= this.inlineBytes ? 0 : 32 - Math.clz32(this.#chunks.needed(size))
  }

  #pushInChunks(message: Encoder, waits: boolean): Outcome {
    const { slots, member } = this
    const chunks = this.#chunks
    const needed = chunks.needed(message.size)
    // A send that is tried again and again must not copy its message each time.
    if (this.#standsBack(needed) || ((waits || needed > 1) && !slots.hasRoom())) return this.refusal
    let first = needed === 1 && !waits ? chunks.claim(member, 1) : NO_CHUNK
    while (first === NO_CHUNK) {
      if (!chunks.hasFree(needed)) return this.#noRoom(message, waits ? needed : 0)
      first = chunks.claim(member, needed)
      if (first === NO_CHUNK) this.freed.notify()
    }
    chunks.write(first, message)
    const outcome = this.#enqueue(first, message)
    // One receive may have made room for more of a crowd than it has woken.
    if (outcome === 'sent' && waits && this.freed.isCrowded && slots.hasRoom() && chunks.hasFree(1)) this.freed.notify()
    if (outcome === 'sent') return outcome
    chunks.free(first, needed)
    // Another sender may have found these chunks taken.
    this.freed.notify()
    return outcome
  }

  pop(): unknown {
    const index = this.slots.take(this.member)
    return index === NO_SLOT ? undefined : this.consume(index, this.#cargoOf(index))
  }

  protected override reclaim(member: number, held: readonly number[]): void {
    const references = held.flatMap((index) => this.#salvage(index))
    this.#chunks.reclaim([ownedByMember(member), ...held.map(ownedBySlot)])
    this.#withdraw(member)
    forEachSurely(references, (reference) => reference.release())
  }

  protected override drain(member: number): void {
    if (this.plan.heap) forEachSurely(this.#unread(member), (reference) => reference.release())
  }

  /** A message at a time, so that the ledger need not have room for all. */
  *#unread(member: number): Generator<Releasable> {
    for (let index = this.slots.take(member); index !== NO_SLOT; index = this.slots.take(member)) {
      const cargo = this.#cargoOf(index) as Cargo
      this.consume(index, cargo)
      yield* cargo.taken
    }
  }

  /** The references that a dead member's slot still owns. */
  #salvage(index: number): Releasable[] {
    const cargo = this.#cargoOf(index)
    if (!cargo || cargo.isEmpty) return []
    this.#read(index, this.#fieldOf(index, SIZE), cargo)
    return cargo.taken
  }

  /** Reads the message of a slot that was taken, and frees both. */
  protected consume(index: number, cargo: Cargo | undefined): unknown {
    const size = this.#fieldOf(index, SIZE)
    try {
      const message = this.#read(index, size, cargo)
      if (size > this.inlineBytes) this.#chunks.free(this.#fieldOf(index, FIRST_CHUNK), this.#chunks.needed(size))
      return message
    } catch (error) {
      cargo?.clear()
      this.#chunks.reclaim([ownedBySlot(index)])
      throw error
    } finally {
      this.vacate(index)
    }
  }

  #read(index: number, size: number, cargo: Cargo | undefined): unknown {
    if (size > this.inlineBytes) return this.#chunks.read(this.#fieldOf(index, FIRST_CHUNK), size, this.#codec, cargo)
    return Decoder.decode(this.#codec, this.region, this.slots.offsetOf(index) + this.inlineAt, size, cargo)
  }

  #fieldOf(index: number, field: number): number {
    return this.region.reach().getUint32(this.slots.offsetOf(index) + field, true)
  }

  #cargoOf(index: number): Cargo | undefined {
    const { heap } = this.plan
    return heap && new Cargo(heap, this.region.reach(), this.slots.offsetOf(index) + CARGO)
  }

  /** Without a chunk, the message goes into the slot. */
  #enqueue(first: number, message: Encoder): Outcome {
    const data = this.region.reach()
    for (let setbacks = 0; ; setbacks++) {
      const index = this.claim(setbacks)
      if (index === NO_SLOT) return this.refusal
      const at = this.slots.offsetOf(index)
      if (first === NO_CHUNK) message.copyTo(this.region, at + this.inlineAt)
      else this.#chunks.handTo(first, ownedBySlot(index))
      data.setInt32(at + FIRST_CHUNK, first, true)
      data.setUint32(at + SIZE, message.size, true)
      const cargo = this.#cargoOf(index)
      cargo?.load(message)
      const undo = cargo || first !== NO_CHUNK ? () => this.#takeBack(first, message, cargo) : undefined
      if (this.commit(index, undo)) return 'sent'
    }
  }

  /** From a slot that was passed over. */
  #takeBack(first: number, message: Encoder, cargo: Cargo | undefined): void {
    cargo?.unload(message)
    if (first !== NO_CHUNK) this.#chunks.handTo(first, ownedByMember(this.member))
  }

  /** `wanted` counts the chunks that the sender will try for again. */
  #noRoom(message: Encoder, wanted: number): Outcome {
    if (this.slots.closed) return 'closed'
    const { words } = this.slots
    const seen = words.load(this.#requestAt)
    const may = wanted > 1 && (seen === 0 || memberIn(seen) === this.member || this.#outranks(wanted))
    if (may && words.compareAndSet(this.#requestAt, seen, requestOf(this.member))) {
      words.store(this.#requestAt + WANTED, wanted)
      this.#requesting = message
    }
    return 'full'
  }

  /** Whether a message of that many chunks would be starved by such as the one that has been requested. */
  #outranks(chunks: number): boolean {
    return chunks > 2 * this.slots.words.load(this.#requestAt + WANTED)
  }

  #standsBack(needed: number): boolean {
    const { slots } = this
    const request = slots.words.load(this.#requestAt)
    const other = memberIn(request)
    if (other === 0 || other === this.member || this.#outranks(needed)) return false
    if (slots.hasMessage && !isOld(request)) return true
    const end = now() + (spinRounds() && COURTESY)
    for (let round = 0; round < COURTESY_ROUNDS && now() < end; round++) {
      if (slots.words.load(this.#requestAt) !== request) break
      backOff(8)
    }
    this.#withdraw(other)
    return false
  }

  #withdraw(member: number): void {
    const { words } = this.slots
    const seen = words.load(this.#requestAt)
    if (memberIn(seen) === member && words.compareAndSet(this.#requestAt, seen, 0)) this.freed.notify()
  }
}
