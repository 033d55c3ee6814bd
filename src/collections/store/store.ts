/** The memory of one collection as one handle sees it, and the plain reading of its records. `ARCHITECTURE.md` shows the parts. */

import { openF64 } from '../../backend/generated/float-port-f64.js'
import { openI32 } from '../../backend/generated/integer-port-i32.js'
import { type IntegerPort, threadIn } from '../../backend/port.js'
import { copyBytes } from '../../memory/bytes.js'
import { newSparseRegion } from '../../memory/pool/sparse.js'
import type { Region } from '../../memory/region.js'
import { type Scratch, takeScratch } from '../../memory/scratch.js'
import { randomWords } from '../../platform/surroundings.js'
import { hideBytes, omitFromJson } from '../../support/unlisted.js'
import { patienceOn, Signal } from '../../waiting/signal.js'
import {
  FIRST_TAIL,
  HASHED,
  LABEL,
  NEXT,
  paddingIn,
  SPLIT,
  SPLIT_WORDS,
  TAIL_WORDS,
  TOTAL,
  wordsFor,
  wordsIn,
} from './format.js'
import {
  BUCKETS_PER_BIT,
  BYTES,
  IDS,
  type Kind,
  LANES,
  LANES_USED,
  LINE_WORDS,
  Plan,
  SEED,
  SETTINGS,
  TO_SCRUB,
} from './plan.js'
import type { Seed } from './siphash.js'

/** One of `count` places, chosen by the top bits of a hash. */
export const placeOf = (hash: number, count: number): number => ((hash >>> 0) * 2 ** -32 * count) | 0

/** Ends the kind of a collection in a parcel, so that a release whose store differs refuses it. */
export const STORE_REVISION = '/2'

export function newStoreMemory(kind: Kind, bytes: number, settings: readonly number[]): Region {
  const region = newSparseRegion(new Plan(kind, bytes).memoryBytes, 'slab')
  const words = region.port(openI32)
  words.store(BYTES, bytes | 0)
  settings.forEach((setting, index) => region.reach().setFloat64(4 * SETTINGS + 8 * index, setting, true))
  randomWords().forEach((word, index) => words.store(SEED + index, word | 0))
  return region
}

export class Store {
  readonly plan: Plan
  /** For atomic accesses. */
  readonly words: IntegerPort<number>
  /** For plain ones. */
  readonly cells: Int32Array
  readonly data: DataView
  readonly seed: Seed
  /** Where this thread's lane starts. */
  readonly lane: number

  constructor(
    readonly region: Region,
    kind: Kind,
  ) {
    omitFromJson(this)
    const words = region.port(openI32)
    this.words = words
    this.plan = new Plan(kind, words.load(BYTES) >>> 0)
    region.place(0, this.plan.memoryBytes, 8, kind)
    this.cells = hideBytes(region.elements(Int32Array, 0, this.plan.memoryBytes / 4))
    this.data = region.reach()
    this.seed = Int32Array.from([0, 1, 2, 3], (index) => words.load(SEED + index))
    const lane = threadIn(region) % LANES
    this.lane = this.plan.lanes + LINE_WORDS * lane
    words.or(LANES_USED, 1 << lane)
  }

  /** What it was made with: a cache's times, or the size of a `Snapshot`'s largest value. */
  setting(index: number): number {
    return this.data.getFloat64(4 * SETTINGS + 8 * index, true)
  }

  /** One that no other call gets, from 1 up. It is a double, and so never wraps. */
  newId(): number {
    return this.region.port(openF64).add(IDS / 2, 1) + 1
  }

  bucketOf(hash: number): number {
    return placeOf(hash & HASHED, this.plan.buckets)
  }

  /** Where those sleep who wait for a cache's load of a key with this hash. */
  signalOf(hash: number): Signal {
    return this.#signalAt(placeOf(hash & HASHED, this.plan.signalCount))
  }

  /** Has all of a cache's pages looked through. That takes the rest of one round and a whole one: see `cache/scrubber.ts`. */
  requestScrub(rounds = 2): void {
    this.words.store(TO_SCRUB, rounds * this.plan.pages)
  }

  /** Also those whose notifier was killed. */
  wakeAll(): void {
    for (let index = 0; index < this.plan.signalCount; index++) {
      if (this.words.load(this.plan.signals + index) !== 0) this.#signalAt(index).notifySurely()
    }
  }

  #signalAt(index: number): Signal {
    return new Signal(this.region, this.plan.signals + index, patienceOn(this.region))
  }

  /** Called before an empty bucket gets an entry. */
  noteUse(bucket: number): void {
    const index = (bucket / BUCKETS_PER_BIT) | 0
    const at = this.plan.usedBuckets + (index >> 5)
    if ((this.words.load(at) & (1 << index)) === 0) this.words.or(at, 1 << index)
  }

  /** The first bucket from `start` on that has an entry, or `end`. */
  nextBucket(start: number, end: number): number {
    const { words, plan } = this
    for (let bucket = start; bucket < end;) {
      const index = (bucket / BUCKETS_PER_BIT) | 0
      const used = words.load(plan.usedBuckets + (index >> 5)) >>> index
      const after = BUCKETS_PER_BIT * (used === 0 ? (index | 31) + 1 : index + 1)
      for (; (used & 1) === 1 && bucket < Math.min(after, end); bucket++)
        if (words.load(plan.heads + bucket) !== 0) return bucket
      bucket = after
    }
    return end
  }

  /** A read-modify-write that changes nothing, on this thread's own cache line. `reader.ts` says what it orders. */
  fence(): void {
    this.words.add(this.lane, 0)
  }

  /** The same on the line of every thread that has a handle. */
  fenceAll(): void {
    const used = this.words.load(LANES_USED)
    for (let lane = 0; lane < LANES; lane++)
      if (used & (1 << lane)) this.words.add(this.plan.lanes + LINE_WORDS * lane, 0)
  }

  /** For a draft in a cache or a `Snapshot`. */
  setLabel(draft: number, label: number): void {
    this.data.setFloat64(4 * (draft + LABEL), label, true)
  }

  // What follows reads an entry with plain accesses. It may be given stale bytes, and then returns nonsense or nothing.

  labelOf(entry: number): number {
    return this.plan.headerWords > LABEL ? this.data.getFloat64(4 * (entry + LABEL), true) : Infinity
  }

  /** Where the payload starts. */
  payloadOf(entry: number, state: number): number {
    return entry + this.plan.headerWords + (state & SPLIT ? SPLIT_WORDS : 0)
  }

  payloadBytes(entry: number, state: number): number {
    const { headerWords } = this.plan
    if (state & SPLIT) return (this.cells[entry + headerWords + TOTAL] as number) >>> 0
    return 4 * (wordsIn(state) - headerWords) - paddingIn(state)
  }

  /** In pairs of words, as if it were in one piece. For an entry that cannot be swept meanwhile. */
  sizeOf(entry: number, state: number): number {
    return (this.plan.headerWords + wordsFor(this.payloadBytes(entry, state))) >>> 1
  }

  firstTail(entry: number, state: number): number {
    return state & SPLIT ? (this.cells[entry + this.plan.headerWords + FIRST_TAIL] as number) : 0
  }

  /** The first bytes of a payload, which the caller gives back. It copies no more than that, whatever the tails say. */
  copyPayload(entry: number, state: number, byteLength: number): Scratch {
    const { cells, plan } = this
    const copy = takeScratch(byteLength)
    let start = this.payloadOf(entry, state)
    let end = entry + wordsIn(state)
    let next = this.firstTail(entry, state)
    for (let done = 0; end >= start;) {
      const size = Math.min(4 * (end - start), byteLength - done)
      copyBytes(this.region, 4 * start, copy.region, done, size, '')
      done += size
      if (done === byteLength || next < plan.pageWords || next >= plan.heads) return copy
      start = next + TAIL_WORDS
      end = next + wordsIn(cells[next] as number)
      next = cells[next + NEXT] as number
      if (end === start) break
    }
    return copy
  }
}
