/**
 * A lock-free table from hashes to entries. A root of links is indexed by a hash's top bits. Each link leads to a bucket, or is
 * sealed with the address of a branch of four more links. A bucket is a count, and then a hash and an address for each entry.
 *
 * Every change builds a new bucket and replaces one link, as `links.ts` lays down, so it takes effect at that exchange, and there
 * are no tombstones. The table grows by splitting one full bucket into a branch, which is never removed. So no call ever moves more
 * than one bucket, and a walk in the order of the hashes meets each entry that stays exactly once.
 *
 * Death. Nobody waits for anybody. A killed writer has replaced its link or not, and leaks the blocks that were in its hands.
 */

import { openI32 } from '../../backend/generated/integer-port-i32.js'
import type { IntegerPort } from '../../backend/port.js'
import type { Region } from '../../memory/region.js'
import { addressIn, Links, STALE } from './links.js'

const MOST_IN_BUCKET = 15
const BRANCH_BYTES = 32
const BRANCH_BITS = 2
const MOST_ROOT_BITS = 14

/** A link to a bucket, as it was when it was found. */
export class Leaf {
  at = 0
  seen = 0
  /** How many of a hash's top bits lead here. */
  bits = 0
  /** Once it has been read: a hash and an address for each entry. */
  pairs: number[] = []
}

export const entriesOf = ({ pairs }: Leaf): number[] => pairs.filter((_, index) => index % 2 === 1)

export type Replacement = 'done' | 'changed' | 'full'

export interface Blocks {
  /** 0 if there is no room. */
  allocate(byteLength: number): number
  free(address: number): void
}

const rootBitsFor = (bytes: number): number =>
  Math.min(Math.max(Math.floor(Math.log2(bytes / 4096)), 1), MOST_ROOT_BITS)
const branchesFor = (bytes: number): number => Math.ceil(bytes / 32 / BRANCH_BYTES)
/** In a few sizes, so that what one change frees suits another. */
const bucketBytes = (pairs: readonly number[]): number => Math.max(1 << (32 - Math.clz32(7 + 4 * pairs.length)), 32)

/** The bytes of a table that is meant for this many bytes of entries: a count of branches, the root and the branches. */
export const trieBytes = (bytes: number): number => 8 + 8 * 2 ** rootBitsFor(bytes) + BRANCH_BYTES * branchesFor(bytes)

export const endOfBucket = (data: DataView, bucket: number): number =>
  bucket === 0 ? 0 : bucket + 8 + 8 * data.getUint16(bucket, true)

export function readPairs(data: DataView, bucket: number): number[] {
  const pairs = new Array<number>(bucket === 0 ? 0 : 2 * data.getUint16(bucket, true))
  for (let index = 0; index < pairs.length; index += 2) {
    pairs[index] = data.getInt32(bucket + 8 + 4 * index, true)
    pairs[index + 1] = data.getUint32(bucket + 12 + 4 * index, true)
  }
  return pairs
}

export class Trie {
  readonly links: Links
  readonly #words: IntegerPort<number>
  readonly #data: DataView
  readonly #rootBits: number
  readonly #branches: number
  /** A branch that this thread took, and could not link. */
  #spare = 0

  constructor(
    region: Region,
    readonly at: number,
    bytes: number,
    readonly blocks: Blocks,
  ) {
    this.links = new Links(region)
    this.#words = region.port(openI32)
    this.#data = region.reach()
    this.#rootBits = rootBitsFor(bytes)
    this.#branches = branchesFor(bytes)
  }

  /** The bytes of the branches that are still unused. */
  get unusedBytes(): number {
    return BRANCH_BYTES * Math.max(this.#branches - this.#words.load(this.at / 4), 0)
  }

  find(hash: number, leaf: Leaf): Leaf {
    let bits = this.#rootBits
    let at = this.at + 8 + 8 * (hash >>> (32 - bits))
    let seen = this.links.load(at)
    for (; seen < 0; bits += BRANCH_BITS) {
      at = 8 * ((hash << bits) >>> (32 - BRANCH_BITS)) - seen
      seen = this.links.load(at)
    }
    leaf.at = at
    leaf.seen = seen
    leaf.bits = bits
    return leaf
  }

  /** The leaf of a hash, with its pairs. */
  open(hash: number): Leaf {
    for (const leaf = new Leaf(); ;) {
      const { at, seen } = this.find(hash, leaf)
      const pairs = addressIn(seen) === 0 ? [] : this.links.read(at, seen, readPairs, this.#data)
      if (pairs === STALE) continue
      leaf.pairs = pairs
      return leaf
    }
  }

  /** The first hash behind a leaf, counted from 0 up to 2^32. */
  after(hash: number, { bits }: Leaf): number {
    const span = 2 ** (32 - bits)
    return (Math.floor((hash >>> 0) / span) + 1) * span
  }

  /** Makes `pairs` the leaf's entries, unless it has changed or there is no room. */
  replace(leaf: Leaf, pairs: readonly number[]): Replacement {
    const branch = pairs.length > 2 * MOST_IN_BUCKET && leaf.bits + BRANCH_BITS <= 32 ? this.#takeBranch() : 0
    const outcome = branch === 0 ? this.#relink(leaf, pairs) : this.#split(leaf, pairs, branch)
    if (outcome === 'done' && addressIn(leaf.seen) !== 0) this.blocks.free(addressIn(leaf.seen))
    return outcome
  }

  #relink({ at, seen }: Leaf, pairs: readonly number[]): Replacement {
    const bucket = this.#build(pairs)
    if (bucket < 0) return 'full'
    if (this.links.replace(at, seen, bucket)) return 'done'
    if (bucket !== 0) this.blocks.free(bucket)
    return 'changed'
  }

  #split({ at, seen, bits }: Leaf, pairs: readonly number[], branch: number): Replacement {
    const buckets = split(pairs, bits).map((group) => this.#build(group))
    const full = buckets.includes(-1)
    if (!full) buckets.forEach((bucket, index) => this.links.start(branch + 8 * index, bucket))
    if (!full && this.links.seal(at, seen, branch)) return 'done'
    for (const bucket of buckets) if (bucket > 0) this.blocks.free(bucket)
    this.#spare = branch
    return full ? 'full' : 'changed'
  }

  /** 0 if there is none left. Buckets then simply grow. */
  #takeBranch(): number {
    const spare = this.#spare
    this.#spare = 0
    if (spare !== 0 || this.unusedBytes === 0) return spare
    const index = this.#words.add(this.at / 4, 1)
    return index < this.#branches ? this.at + 8 + 8 * 2 ** this.#rootBits + index * BRANCH_BYTES : 0
  }

  /** 0 for no entries, and -1 if there is no room. */
  #build(pairs: readonly number[]): number {
    if (pairs.length === 0) return 0
    let bucket = this.blocks.allocate(bucketBytes(pairs))
    // In a full heap, what an earlier removal has freed may be of a larger size.
    for (let size = 2 * bucketBytes(pairs); bucket === 0 && size <= 128; size *= 2) bucket = this.blocks.allocate(size)
    if (bucket === 0) return -1
    this.#data.setUint16(bucket, pairs.length / 2, true)
    for (let index = 0; index < pairs.length; index++)
      this.#data.setInt32(bucket + 8 + 4 * index, pairs[index] as number, true)
    return bucket
  }
}

function split(pairs: readonly number[], bits: number): number[][] {
  const groups: number[][] = [[], [], [], []]
  for (let index = 0; index < pairs.length; index += 2) {
    const [hash, entry] = pairs.slice(index, index + 2) as [number, number]
    groups[(hash << bits) >>> (32 - BRANCH_BITS)]?.push(hash, entry)
  }
  return groups
}
