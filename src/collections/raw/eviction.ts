/**
 * The space of a cache. It follows S3-FIFO (Yang and others, 2023) without that scheme's queues, which a killed thread could break.
 * A hand goes round the entries in the order of their hashes. It evicts those that have not been hit, and takes a hit off the others.
 * So that no call is slow, it settles for the least used entry of a bucket once it has passed many.
 * A new entry is safe only for a tenth of a cache's worth of additions, so a scan passes through quickly. A ghost table remembers
 * who was evicted, and one that comes back starts with a hit.
 *
 * None of this state affects what a call returns, so a stale thread may write it. It lies apart from the entries for that reason.
 */

import { openF64 } from '../../backend/generated/float-port-f64.js'
import { openU8 } from '../../backend/generated/integer-port-u8.js'
import type { FloatPort, IntegerPort } from '../../backend/port.js'
import { backOff, spinRounds } from '../../backend/spin.js'
import { GRANULE, PAGE_BYTES } from '../../memory/heap/geometry.js'
import { MOST_SMALL } from '../../memory/heap/size-class.js'
import { alignUp } from '../../support/align.js'
import { Clearing } from './clearing.js'
import { STALE } from './links.js'
import { type Site, Space } from './space.js'
import { type Efforts, type Table } from './table.js'
import { entriesOf, type Leaf, type Replacement } from './trie.js'

const [HAND, GRANULES_USED, PAGES_CLEARED] = [0, 1, 4]
const EVICTIONS = 8
const COUNTERS_BYTES = 64
const ROUND = 2 ** 32
const MOST_HITS = 7
/** Each address has the byte of its 32 bytes: hits in the low bits, and above them the time at which it came. */
const HITS = 0x07
const TICK = 0x08
const TICKS = 32
/** A tick is this share of the entries in additions, and a new entry is safe for two. */
const TICKS_PER_CACHE = 20
/** What is left free, so that the allocator seldom searches far. */
const FILL = 0.88
/** Times the rounds of a short wait: how often an empty cache looks for room again. */
const PATIENCE = 500
/** How many buckets one eviction may pass over for want of room. */
const MOST_SPARED = 8
/** How many buckets it passes before it takes an entry that has hits. */
const MOST_PASSED = 32
const TRIES_FOR_SMALL = 4
const CLEARING_EVERY = 100
/** Clearing looks at every entry, so it frees at least this share of the heap. */
const RUNS = 64

export const evictionBytes = (bytes: number): number =>
  COUNTERS_BYTES + alignUp(bytes / 32 + 1, 8) + alignUp(bytes / 64, 8)

export class EvictingSpace extends Space {
  table!: Table
  /** Frees or moves what else is in its heap. */
  tidy: ((clearing: Clearing) => void) | undefined
  readonly #marks: IntegerPort<number>
  readonly #totals: FloatPort<number, bigint>
  readonly #firstMark: number
  readonly #ghosts: number
  #clearing: Clearing | undefined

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
    const address = this.#clearing?.allocate(byteLength) ?? super.allocate(byteLength)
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

  /** The free room is cut up. */
  override makeRoom(byteLength: number, removing: boolean, efforts: Efforts = { attempts: 0, waits: 0 }): void {
    // An ordinary eviction often frees a small block of the right size.
    const clears = efforts.attempts++ % CLEARING_EVERY === (byteLength > MOST_SMALL ? 0 : TRIES_FOR_SMALL)
    if (clears) this.#clearRun(byteLength)
    if (clears || this.#evictOne()) return
    // It is empty, so the room is in the hands of other writers, who may be dead.
    if (efforts.waits++ > TRIES_FOR_SMALL + spinRounds() * PATIENCE) super.makeRoom(byteLength, removing)
    else backOff(8)
  }

  /** The runs follow each other down from the first block, which is at the top. */
  #clearRun(byteLength: number): void {
    const size = Math.min(alignUp(Math.max(byteLength, this.bytes / RUNS), PAGE_BYTES), this.limit)
    const cleared = PAGE_BYTES * this.words.load(this.at / 4 + PAGES_CLEARED)
    const above = cleared + size > this.limit ? 0 : cleared
    this.words.store(this.at / 4 + PAGES_CLEARED, (above + size) / PAGE_BYTES)
    const clearing = new Clearing(this.allocator, this.site.at - above - size, this.site.at - above)
    this.#clearing = clearing
    try {
      this.tidy?.(clearing)
      clearing.moveOut(this.table, (entry) => this.#isUsed(entry))
      this.#totals.add((this.at + EVICTIONS) / 8, clearing.evict(this.table))
    } finally {
      this.#clearing = undefined
      clearing.finish()
    }
  }

  /** False if the cache is empty. */
  #evictOne(): boolean {
    const { table, words } = this
    let tick: number | undefined = this.#tick()
    let met = 0
    let spared = 0
    // In hashes. It gives up a whole round after it last met an entry.
    for (let passed = 0, end = ROUND; passed < end;) {
      const hand = words.load(this.at / 4 + HAND)
      const leaf = table.trie.open(hand)
      const expired = table.readAll(leaf, (entry) => table.hasExpired(entry))
      if (expired === STALE) continue
      const victim = this.#choose(leaf, expired, tick, met >= MOST_PASSED)
      if (victim >= 0) {
        const outcome = this.#evict(leaf, victim, expired, spared < MOST_SPARED)
        if (outcome === 'done') return true
        if (outcome === 'changed') continue
        spared++
      }
      const after = table.trie.after(hand, leaf)
      words.compareExchange(this.at / 4 + HAND, hand, after | 0)
      passed += after - (hand >>> 0)
      if (passed >= ROUND) tick = undefined
      if (expired.length === 0) continue
      met++
      end = passed + ROUND
    }
    return false
  }

  /** If there is no room for a smaller bucket, all its entries go, unless it may `spare` them because one has hits. */
  #evict(leaf: Leaf, victim: number, expired: readonly boolean[], spare: boolean): Replacement {
    const entries = entriesOf(leaf)
    const first = this.table.remove(leaf, entries.slice(victim, victim + 1))
    const all = first === 'full' && !(spare && entries.some((entry) => this.#isUsed(entry)))
    const outcome = all ? this.table.remove(leaf, entries) : first
    expired.forEach((gone, index) => {
      if (outcome === 'done' && !gone && (all || index === victim)) this.#bury(leaf.pairs[2 * index] as number)
    })
    return outcome
  }

  /** The index of an entry to evict. If there is none, each loses a hit. Without a `tick`, none counts as new. */
  #choose({ pairs }: Leaf, expired: readonly boolean[], tick: number | undefined, settle: boolean): number {
    if (expired.includes(true)) return expired.indexOf(true)
    const places = expired.map((_, index) => this.#markOf(pairs[2 * index + 1] as number))
    const marks = places.map((at) => this.#marks.load(at))
    const isNew = (mark: number): boolean => tick !== undefined && ((tick - Math.floor(mark / TICK)) & (TICKS - 1)) < 2
    const worths = marks.map((mark) => 2 * (mark & HITS) + Number(isNew(mark)))
    const victim = worths.indexOf(settle ? Math.min(...worths) : 0)
    if (victim < 0) marks.forEach((mark, index) => mark & HITS && this.#marks.store(places[index] as number, mark - 1))
    return victim
  }

  #isUsed(entry: number): boolean {
    return (this.#marks.load(this.#markOf(entry)) & HITS) !== 0
  }

  #bury(hash: number): void {
    this.#totals.add((this.at + EVICTIONS) / 8, 1)
    this.#marks.store(this.#ghostOf(hash), fingerprint(hash))
  }

  #tick(): number {
    return Math.floor((this.evictions + this.table.roughSize) / Math.ceil(this.#scale() / TICKS_PER_CACHE)) % TICKS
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
