/**
 * The bytes of an `AtomicCell`, moved to and from private memory in one atomic step.
 * Up to 8 bytes that is one access to an integer. Above, it is 64-bit atomic accesses under a sequence lock, whose file
 * says why no value is torn.
 *
 * Writers stand back for a reader only briefly, which is too short to read a long value. So a reader of one shows as it goes
 * that it is alive.
 */

import { openI16 } from '../backend/generated/integer-port-i16.js'
import { openI32 } from '../backend/generated/integer-port-i32.js'
import { openI8 } from '../backend/generated/integer-port-i8.js'
import { openU64 } from '../backend/generated/integer-port-u64.js'
import type { IntegerPort } from '../backend/port.js'
import { beginWrite, endWrite, openName, readStable, recoverWrite } from '../backend/sequence-lock.js'
import { i16, i32, i8, u64 } from '../layout/kinds/scalars.js'
import type { Layout } from '../layout/layout.js'
import type { Access } from '../memory/access.js'
import type { Scratch } from '../memory/scratch.js'

export interface CellStorage {
  load(into: Scratch): void
  /** Copies the bytes to `seen`, and writes `next` unless they differ from `expected`. Returns whether it wrote. */
  exchange(next: Scratch, seen: Scratch, expected?: Scratch): boolean
  recover?(deadThread: number): boolean
}

export const LOCK_FREE_BYTES = 8
export const LOCK_BYTES = 16
/** The longest value, in words, that can be read while the writers stand back. */
const BRIEF_WORDS = 128

/** The width of the integer that holds this many bytes, or of the lock's words. */
export const widthFor = (byteLength: number): number => (byteLength > 4 ? 8 : byteLength > 2 ? 4 : byteLength)

class WordStorage implements CellStorage {
  constructor(
    readonly port: IntegerPort<unknown>,
    readonly at: number,
    readonly word: Layout,
  ) {}

  load(into: Scratch): void {
    this.word._set(into.region, 0, this.port.load(this.at), '')
  }

  exchange(next: Scratch, seen: Scratch, expected?: Scratch): boolean {
    const { port, at, word } = this
    const guess = expected && word._get(expected.region, 0, '')
    const value = word._get(next.region, 0, '')
    const found = expected ? port.compareExchange(at, guess, value) : port.swap(at, value)
    word._set(seen.region, 0, found, '')
    return !expected || found === guess
  }
}

class LockedStorage implements CellStorage {
  readonly words: IntegerPort<bigint>
  readonly first: number
  readonly count: number
  readonly lockAt: number
  readonly ownName: bigint

  constructor(access: Access, at: number, byteLength: number) {
    this.words = access.port(openU64)
    this.ownName = access.region.port(openName)
    this.first = at / 8
    this.count = Math.ceil(byteLength / 8)
    this.lockAt = this.first + this.count
  }

  #read(into: BigUint64Array, start: number, end: number): void {
    for (let word = start; word < end; word++) into[word] = this.words.load(this.first + word)
  }

  load(into: Scratch): void {
    const { words, lockAt } = this
    const copy = into.words
    const before = words.load(lockAt)
    if ((before & 1n) === 0n) {
      this.#read(copy, 0, this.count)
      if (words.load(lockAt) === before) return
    }
    this.#loadAmidWriters(copy)
  }

  #loadAmidWriters(into: BigUint64Array): void {
    const { words, lockAt } = this
    readStable(words, lockAt, (asking) => {
      for (let word = 0; word < this.count; word += BRIEF_WORDS) {
        if (asking && word > 0) words.store(lockAt + 1, BigInt(word))
        this.#read(into, word, Math.min(word + BRIEF_WORDS, this.count))
      }
    })
  }

  recover(deadThread: number): boolean {
    return recoverWrite(this.words, this.lockAt, deadThread)
  }

  exchange(next: Scratch, seen: Scratch, expected?: Scratch): boolean {
    const { words, first, count } = this
    const [target, found, guess] = [next.words, seen.words, expected?.words]
    const stamp = beginWrite(words, this.lockAt, this.ownName)
    try {
      this.#read(found, 0, count)
      for (let word = 0; guess && word < count; word++) if (found[word] !== guess[word]) return false
      for (let word = 0; word < count; word++) {
        const value = target[word] as bigint
        // Only the lock's holder writes, so nobody can tell whether an unchanged word was stored.
        if (value !== found[word]) words.store(first + word, value)
      }
      return true
    } finally {
      endWrite(words, this.lockAt, stamp)
    }
  }
}

export function openStorage(access: Access, at: number, byteLength: number): CellStorage {
  if (byteLength > LOCK_FREE_BYTES) return new LockedStorage(access, at, byteLength)
  const width = widthFor(byteLength)
  if (width === 8) return new WordStorage(access.port(openU64), at / 8, u64)
  const [open, word] = width === 4 ? [openI32, i32] : width === 2 ? [openI16, i16] : [openI8, i8]
  return new WordStorage(access.port(open), at / width, word)
}
