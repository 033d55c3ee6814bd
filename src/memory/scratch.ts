/**
 * The pool of private bytes in which values are put together or taken apart. User code can run meanwhile and need some
 * itself, so each use takes its own. One that an error keeps from being given back is simply collected.
 */

import { alignUp } from '../support/align.js'
import type { Access } from './access.js'
import { copyBytes, zeroBytes } from './bytes.js'
import { Region } from './region.js'

/** Small ones are kept apart, so that they never push out a large one, nor take its place. */
const SMALL_BYTES = 1024
const MOST_SMALL = 16
export const LARGEST_KEPT = 1 << 20
/** As many as a comparison in an `AtomicCell` uses at once. */
const MOST_LARGE = 4
const LANDING_BYTES = 4096

const small: Scratch[] = []
const large: Scratch[] = []
let landing: Scratch | undefined

export class Scratch {
  /** A multiple of 8. */
  readonly size: number
  readonly region: Region
  readonly data: DataView
  readonly bytes: Uint8Array
  readonly ints: Int32Array
  readonly words: BigUint64Array
  readonly #buffer: ArrayBuffer

  constructor(least: number) {
    this.size = alignUp(least, 8)
    this.#buffer = new ArrayBuffer(this.size)
    this.region = new Region(this.#buffer)
    this.data = this.region.reach()
    this.bytes = new Uint8Array(this.#buffer)
    this.ints = new Int32Array(this.#buffer)
    this.words = new BigUint64Array(this.#buffer)
  }

  /** Faster than `bytes.subarray`. */
  part(start: number, length: number): Uint8Array {
    return new Uint8Array(this.#buffer, start, length)
  }
}

/** At least `size` bytes. They hold what any earlier use has left, so only those that are written may be shared. */
export function takeScratch(size: number): Scratch {
  if (size <= SMALL_BYTES) return small.pop() ?? new Scratch(SMALL_BYTES)
  const kept = size <= LARGEST_KEPT ? large.pop() : undefined
  return kept && kept.size >= size ? kept : new Scratch(size)
}

/** Zeroed from offset 0 to `size`, and to the next multiple of 16. */
export function takeZeroed(size: number): Scratch {
  const rounded = alignUp(size, 16)
  const scratch = takeScratch(rounded)
  zeroBytes(scratch.region, 0, rounded)
  return scratch
}

export function giveBack(scratch: Scratch): void {
  if (scratch.size === SMALL_BYTES) {
    if (small.length < MOST_SMALL) small.push(scratch)
  } else if (scratch.size <= LARGEST_KEPT && large.length < MOST_LARGE) large.push(scratch)
}

/** One that stays in the pool, and so is good only until the next is taken or peeked at. */
export function peekScratch(size: number): Scratch {
  if (size <= SMALL_BYTES && small.length > 0) return small[small.length - 1] as Scratch
  const scratch = takeScratch(size)
  giveBack(scratch)
  return scratch
}

/**
 * For bytes that are loaded and at once decoded, where taking and giving back would add a quarter to the time. No user code
 * runs meanwhile, so one serves all. Peeking would not do, since decoding a text peeks.
 */
export function landingFor(size: number): Scratch {
  if (size > LANDING_BYTES) return new Scratch(size)
  landing ??= new Scratch(LANDING_BYTES)
  return landing
}

/** Lets `write` fill private bytes, and copies them into place only if it succeeds. */
export function stage(access: Access, at: number, size: number, owner: string, write: (scratch: Access) => void): void {
  const scratch = takeZeroed(size)
  write(scratch.region)
  copyBytes(scratch.region, 0, access, at, size, owner)
  giveBack(scratch)
}
