/**
 * The space of a cache. It follows S3-FIFO (Yang and others, 2023) without that scheme's queues, which a killed thread could break.
 * A hand goes round the entries in the order of their hashes. It evicts those that have not been hit, and takes a hit off the others.
 * A new entry is safe only for a tenth of a cache's worth of evictions, so a scan passes through quickly. A ghost table remembers
 * who was evicted, and one that comes back starts with a hit.
 *
 * None of this state affects what a call returns, so a stale thread may write it. It lies apart from the entries for that reason.
 */

import { openF64 } from '../../backend/generated/float-port-f64.js'
import { openU8 } from '../../backend/generated/integer-port-u8.js'
import type { FloatPort, IntegerPort } from '../../backend/port.js'
import { backOff, spinRounds } from '../../backend/spin.js'
import { GRANULE } from '../../memory/heap/geometry.js'
import { alignUp } from '../../support/align.js'
import { STALE } from './links.js'
import { type Site, Space } from './space.js'
import type { Table } from './table.js'
import { Leaf } from './trie.js'

const [HAND, GRANULES_USED] = [0, 1]
const EVICTIONS = 8
const COUNTERS_BYTES = 64
const MOST_HITS = 7
/** Each address has the byte of its 32 bytes: hits in the low bits, and above them the time at which it came. */
const HITS = 0x07
const TICK = 0x08
const TICKS = 32
/** A tick is this share of the entries in evictions, and a new entry is safe for two. */
const TICKS_PER_CACHE = 20
/** What is left free, so that the allocator seldom searches far. */
const FILL = 0.88
/** Times the rounds of a short wait: how often an empty cache looks for room again. */
const PATIENCE = 500
const TIDYING = 100

export const evictionBytes = (bytes: number): number =>
  COUNTERS_BYTES + alignUp(bytes / 32 + 1, 8) + alignUp(bytes / 64, 8)

export class EvictingSpace extends Space {
  table!: Table
  /** Frees or moves what else is in its heap. */
  tidy: (() => void) | undefined
  readonly #marks: IntegerPort<number>
  readonly #totals: FloatPort<number, bigint>
  readonly #firstMark: number
  readonly #ghosts: number

  /** `at` is where its own state lies. */
  constructor(
    site: Site,
    firstBytes: number,
    readonly at: number,
  ) {
    super(site, firstBytes, 'SharedCache')
    this.#marks = this.region.port(openU8)
    this.#totals = this.region.port(openF64)
    this.#firstMark = at + COUNTERS_BYTES
    this.#ghosts = this.#firstMark + alignUp(this.bytes / 32 + 1, 8)
  }

  get evictions(): number {
    return this.#totals.load((this.at + EVICTIONS) / 8)
  }

  override allocate(byteLength: number): number {
    const address = super.allocate(byteLength)
    if (address === 0) return 0
    this.#charge(address, 1)
    return address
  }

  override free(address: number): void {
    this.#charge(address, -1)
    super.free(address)
  }

  hit(entry: number): void {
    const mark = this.#marks.load(this.#markOf(entry))
    if ((mark & HITS) < MOST_HITS) this.#marks.store(this.#markOf(entry), mark + 1)
  }

  added(entry: number, hash: number, replaced: number): void {
    const returns = replaced === 0 && this.#marks.load(this.#ghostOf(hash)) === fingerprint(hash)
    const hits =
      replaced === 0 ? Number(returns) : Math.min((this.#marks.load(this.#markOf(replaced)) & HITS) + 1, MOST_HITS)
    this.#marks.store(this.#markOf(entry), this.#tick() * TICK + hits)
  }

  protected override get advice(): string {
    return 'Pending loads, or threads that were killed, hold the rest. Give it more { bytes }.'
  }

  /** Evicts until an entry of this size should fit. */
  prepare(byteLength: number): void {
    const most = (FILL * this.limit - byteLength) / GRANULE
    while (this.words.load(this.at / 4 + GRANULES_USED) > most && this.#evictOne());
  }

  /** The free room is cut up. Each failed search is slow, so many go at once. */
  override makeRoom(byteLength: number, removing: boolean, failures = 0): boolean {
    let evicted = 0
    const wanted = 1 + this.table.roughSize / 32
    while (evicted < wanted && this.#evictOne()) evicted++
    if (evicted > 0) return false
    // It is empty, so the room is cut up by the turns of loads, or in the hands of other writers, who may be dead.
    if (failures % TIDYING === 0) {
      this.allocator.rewind()
      this.tidy?.()
    } else if (failures > spinRounds() * PATIENCE) super.makeRoom(byteLength, removing)
    else backOff(8)
    return true
  }

  /** False if the cache is empty. */
  #evictOne(): boolean {
    const { table, words } = this
    const tick = this.#tick()
    let met = false
    // In hashes. After enough rounds every entry has run out of hits, unless others keep hitting it.
    for (let passed = 0; met || passed < 2 ** 32;) {
      const hand = words.load(this.at / 4 + HAND)
      const leaf = table.trie.open(hand)
      const expired = table.readAll(leaf, (entry) => table.hasExpired(entry))
      if (expired === STALE) continue
      const victim = this.#choose(leaf, expired, tick, passed / 2 ** 32)
      if (victim < 0) {
        const after = table.trie.after(hand, leaf)
        words.compareExchange(this.at / 4 + HAND, hand, after | 0)
        met = expired.length > 0 || (met && passed < (MOST_HITS + 4) * 2 ** 32)
        passed += after - (hand >>> 0)
      } else if (this.#evict(leaf, victim, expired)) return true
    }
    return false
  }

  /** If there is no room for a smaller bucket, all its entries go. */
  #evict(leaf: Leaf, victim: number, expired: readonly boolean[]): boolean {
    const { pairs } = leaf
    const outcome = this.table.remove(
      Object.assign(new Leaf(), leaf, { pairs: pairs.slice() }),
      pairs[2 * victim + 1] as number,
    )
    if (outcome === 'changed' || (outcome === 'full' && !this.table.empty(leaf))) return false
    expired.forEach((gone, index) => {
      if (!gone && (index === victim || outcome === 'full')) this.#bury(pairs[2 * index] as number)
    })
    return true
  }

  /** The index of an entry to evict. If there is none, each loses a hit. */
  #choose({ pairs }: Leaf, expired: readonly boolean[], tick: number, rounds: number): number {
    const places = expired.map((_, index) => this.#markOf(pairs[2 * index + 1] as number))
    const marks = places.map((at) => this.#marks.load(at))
    const isNew = (mark: number): boolean => rounds < 1 && ((tick - Math.floor(mark / TICK)) & (TICKS - 1)) < 2
    const isSpent = (mark: number): boolean => rounds > MOST_HITS + 1 || ((mark & HITS) === 0 && !isNew(mark))
    const victim = expired.includes(true) ? expired.indexOf(true) : marks.findIndex(isSpent)
    if (victim < 0) marks.forEach((mark, index) => mark & HITS && this.#marks.store(places[index] as number, mark - 1))
    return victim
  }

  #bury(hash: number): void {
    this.#totals.add((this.at + EVICTIONS) / 8, 1)
    this.#marks.store(this.#ghostOf(hash), fingerprint(hash))
  }

  #tick(): number {
    return Math.floor(this.evictions / Math.ceil(this.#scale() / TICKS_PER_CACHE)) % TICKS
  }

  /** About the number of entries, in a form that seldom changes. */
  #scale(): number {
    return 1 << (32 - Math.clz32(this.table.roughSize))
  }

  #ghostOf(hash: number): number {
    return this.#ghosts + ((hash >>> 0) % Math.min(this.#scale(), this.bytes / 64))
  }

  #markOf(entry: number): number {
    return this.#firstMark + ((entry - this.allocator.geometry.base) >>> 5)
  }

  #charge(address: number, sign: number): void {
    this.words.add(this.at / 4 + GRANULES_USED, (sign * this.allocator.sizeOf(address)) / GRANULE)
  }
}

const fingerprint = (hash: number): number => 1 + ((Math.imul(hash, 0x9e3779b1) >>> 24) % 255)
