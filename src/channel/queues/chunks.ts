/**
 * The room for messages of any size, cut into equal chunks. A message takes any that are free, so the room is never cut up, and a
 * thread that stands still keeps only its own. Each chunk has an owner word, and a plain link to the next.
 *
 * A message's first chunk is owned by a member while that writes it, and from then on by a slot. Its other chunks are owned by the
 * first, and are freed before it. So each chunk always leads to a thread or to a queued message, and recovery can find it.
 *
 * Why it is right under the ECMAScript memory model. A chunk is claimed by a compare-exchange that reads the store which freed it,
 * so its last reader's plain accesses happen before the new writer's. From writer to reader the order comes from the slot.
 */

import { openI32 } from '../../backend/generated/integer-port-i32.js'
import type { IntegerPort } from '../../backend/port.js'
import { copyBytes } from '../../memory/bytes.js'
import { CACHE_LINE } from '../../memory/pool/pool.js'
import type { Region } from '../../memory/region.js'
import { giveBack, takeScratch } from '../../memory/scratch.js'
import { damagedMessage, Decoder, type References } from '../../message/decoder.js'
import type { Encoder } from '../../message/encoder.js'
import type { Codec } from '../../message/types.js'
import { alignUp } from '../../support/align.js'
import { hideBytes } from '../../support/unlisted.js'
import { MEMBER_BITS } from './members.js'
import { areNeighbours, NONE, Vacancies, vacancyWords } from './vacancies.js'

const FREE = 0
const LEAST_BYTES = 64
const MOST_CHUNK_BYTES = 0x10000
export const NO_CHUNK = NONE

export const ownedByMember = (member: number): number => member
export const ownedBySlot = (index: number): number => (1 << MEMBER_BITS) + index
const ownedByChunk = (first: number): number => ~first

export interface ChunkGeometry {
  readonly size: number
  readonly count: number
  /** With the owner words, the links and the vacancies. */
  readonly byteLength: number
}

/** Small enough that a channel that is full of messages wastes at most a quarter of its room. */
export function chunksFor(bytes: number, capacity: number): ChunkGeometry {
  const size = Math.min(Math.max(2 ** Math.floor(Math.log2(bytes / capacity / 4)), LEAST_BYTES), MOST_CHUNK_BYTES)
  const count = Math.ceil(bytes / size)
  return { size, count, byteLength: alignUp(8 * count + 4 * vacancyWords(count), CACHE_LINE) + count * size }
}

export class Chunks {
  readonly size: number
  readonly count: number
  readonly #words: IntegerPort<number>
  /** In words. */
  readonly #owners: number
  readonly #links: Uint32Array
  /** In bytes. */
  readonly #start: number
  readonly #vacancies: Vacancies
  #cursor = 0
  #lastFirst = 0

  constructor(
    readonly region: Region,
    at: number,
    { size, count, byteLength }: ChunkGeometry,
  ) {
    this.size = size
    this.count = count
    this.#words = region.port(openI32)
    this.#owners = at / 4
    this.#links = hideBytes(region.elements(Uint32Array, at + 4 * count, count))
    this.#start = at + byteLength - count * size
    this.#vacancies = new Vacancies(this.#words, this.#owners, this.#owners + 2 * count, count)
  }

  needed(bytes: number): number {
    return bytes <= this.size ? 1 : Math.ceil(bytes / this.size)
  }

  /** Whether that many are free. Looking first keeps a message that must wait from taking room that others could use. */
  hasFree(wanted: number): boolean {
    const first = this.#nextFree(this.#cursor)
    if (first === NO_CHUNK) return false
    this.#cursor = first
    // How far it has come, since `first` may be taken meanwhile.
    let passed = 0
    for (let found = 1, chunk = first; found < wanted; found++) {
      const neighbour = this.#after(chunk)
      const next = this.#ownerOf(neighbour) === FREE ? neighbour : this.#nextFree(neighbour)
      passed += next > chunk ? next - chunk : next - chunk + this.count
      if (next === NO_CHUNK || passed >= this.count) return false
      chunk = next
    }
    return true
  }

  /** The first of `wanted` linked chunks, or none if other senders were quicker. */
  claim(member: number, wanted: number): number {
    // Once the last message has been read, its room is still in the cache.
    if (this.#cursor !== this.#lastFirst && this.#ownerOf(this.#lastFirst) === FREE) this.#cursor = this.#lastFirst
    let first = NO_CHUNK
    let last = NO_CHUNK
    let found = 0
    while (found < wanted) {
      const chunk = this.#take(found === 0 ? ownedByMember(member) : ownedByChunk(first))
      if (chunk === NO_CHUNK) break
      if (found === 0) first = chunk
      else this.#links[last] = chunk
      last = chunk
      found++
    }
    if (found > 0 && found < wanted) this.free(first, found)
    if (found < wanted) return NO_CHUNK
    this.#lastFirst = first
    return first
  }

  /** The chunk after the last that was taken is nearly always free, and is tried without a look. */
  #take(owner: number): number {
    let chunk = this.#cursor
    while (chunk !== NO_CHUNK && this.#words.compareExchange(this.#owners + chunk, FREE, owner) !== FREE)
      chunk = this.#nextFree(chunk)
    if (chunk !== NO_CHUNK) this.#cursor = this.#after(chunk)
    return chunk
  }

  #nextFree(start: number): number {
    const found = this.#vacancies.next(start)
    return found === NONE ? this.#vacancies.next(0) : found
  }

  handTo(first: number, owner: number): void {
    this.#words.store(this.#owners + first, owner)
  }

  free(first: number, count: number): void {
    let chunk = count > 1 ? this.#next(first) : first
    for (let left = count - 1; left > 0; left--) {
      const freed = chunk
      if (left > 1) chunk = this.#next(chunk)
      this.handTo(freed, FREE)
      // Once for a run of neighbours.
      if (left === 1 || !areNeighbours(freed, chunk)) this.#vacancies.note(freed)
    }
    this.handTo(first, FREE)
    this.#vacancies.note(first)
  }

  /** Frees the messages of these owners, whatever state their links are in. */
  reclaim(owners: readonly number[]): void {
    const firsts = this.#ownedBy(new Set(owners))
    const others = firsts.length === 0 ? [] : this.#ownedBy(new Set(firsts.map(ownedByChunk)))
    for (const chunk of [...others, ...firsts]) this.handTo(chunk, FREE)
    // A death may also have hidden free ones.
    this.#vacancies.reset()
  }

  #ownedBy(owners: ReadonlySet<number>): number[] {
    const found: number[] = []
    for (let chunk = 0; chunk < this.count; chunk++) if (owners.has(this.#ownerOf(chunk))) found.push(chunk)
    return found
  }

  write(first: number, message: Encoder): void {
    if (this.#isInOnePiece(first, message.size)) message.copyTo(this.region, this.#offsetOf(first))
    else this.#copy(first, message.size, message.flatten(), true)
  }

  /** `first` and `size` come from shared memory, and are checked. */
  read(first: number, size: number, codec: Codec, references: References | undefined): unknown {
    if (first >= this.count || this.needed(size) > this.count) damagedMessage()
    if (this.#isInOnePiece(first, size))
      return Decoder.decode(codec, this.region, this.#offsetOf(first), size, references)
    const gathered = takeScratch(size)
    this.#copy(first, size, gathered.region, false)
    const message = Decoder.decode(codec, gathered.region, 0, size, references)
    giveBack(gathered)
    return message
  }

  #isInOnePiece(first: number, size: number): boolean {
    const last = first + this.needed(size) - 1
    for (let chunk = first; chunk < last; chunk++) if (this.#next(chunk) !== chunk + 1) return false
    return true
  }

  /** Between the chunks and bytes that are in one piece, a run of neighbours at a time. */
  #copy(first: number, size: number, whole: Region, writing: boolean): void {
    for (let chunk = first, done = 0; done < size;) {
      const at = this.#offsetOf(chunk)
      let length = this.size
      for (; done + length < size && this.#next(chunk) === chunk + 1; chunk++) length += this.size
      length = Math.min(length, size - done)
      if (writing) copyBytes(whole, done, this.region, at, length, '')
      else copyBytes(this.region, at, whole, done, length, '')
      done += length
      if (done < size) chunk = this.#next(chunk)
    }
  }

  #next(chunk: number): number {
    const next = this.#links[chunk] as number
    return next < this.count ? next : damagedMessage()
  }

  #ownerOf(chunk: number): number {
    return this.#words.load(this.#owners + chunk)
  }

  #offsetOf(chunk: number): number {
    return this.#start + chunk * this.size
  }

  #after(chunk: number): number {
    return chunk + 1 === this.count ? 0 : chunk + 1
  }
}
