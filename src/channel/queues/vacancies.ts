/**
 * Finds the next free chunk without a look at each. It is a tree of bits, in which each says that one of the 32 things beneath it may be
 * free. A new channel has them all set, so a word holds the inverse of its bits.
 *
 * It only gives hints, and what must not happen is that it hides a free chunk. One who frees a chunk then looks at each bit above it. One
 * who has found nothing beneath a bit clears it, and then looks beneath it again. All accesses are sequentially consistent, so one of the two
 * sees the other. A death in between hides a chunk until its neighbour is freed, or until `reset`.
 */

import type { IntegerPort } from '../../backend/port.js'

export const NONE = -1
const SHIFT = 5
const FAN = 1 << SHIFT

/** How many bits each level has, from the lowest up. A few chunks need none. */
function levelsFor(count: number): number[] {
  const levels: number[] = []
  for (let below = count; below > FAN; below = levels.at(-1) as number) levels.push(Math.ceil(below / FAN))
  return levels
}

export const vacancyWords = (count: number): number =>
  levelsFor(count).reduce((sum, bits) => sum + Math.ceil(bits / FAN), 0)

/** Whether one bit stands for both chunks. */
export const areNeighbours = (chunk: number, other: number): boolean => chunk >> SHIFT === other >> SHIFT

export class Vacancies {
  /** How many things each level has, and the word at which it starts. Level 0 is the chunks. */
  readonly #counts: number[]
  readonly #starts: number[]

  /** `owners` and `at` count words. A chunk is free while its owner is 0. */
  constructor(
    readonly words: IntegerPort<number>,
    owners: number,
    at: number,
    count: number,
  ) {
    this.#counts = [count, ...levelsFor(count)]
    this.#starts = [owners, at]
    for (const bits of this.#counts.slice(1)) this.#starts.push((this.#starts.at(-1) as number) + Math.ceil(bits / FAN))
  }

  /** The first free chunk from `start` on, or NONE. */
  next(start: number): number {
    return this.#next(0, start)
  }

  /** Called after a chunk has been freed. */
  note(chunk: number): void {
    this.#raise(1, chunk >> SHIFT)
  }

  /** Makes every chunk be looked at again. */
  reset(): void {
    for (let at = this.#starts[1] as number; at < (this.#starts.at(-1) as number); at++) this.words.store(at, 0)
  }

  #next(level: number, start: number): number {
    const found = this.#firstInGroup(level, start)
    if (found !== NONE || level === this.#counts.length - 1) return found
    for (let group = start >> SHIFT; ;) {
      group = this.#next(level + 1, group + 1)
      if (group === NONE) return NONE
      let first = this.#firstInGroup(level, group << SHIFT)
      if (first === NONE) first = this.#lower(level + 1, group)
      if (first !== NONE) return first
    }
  }

  /** From `start` to the end of its group of 32. */
  #firstInGroup(level: number, start: number): number {
    const count = this.#counts[level] as number
    const at = this.#starts[level] as number
    if (start >= count) return NONE
    if (level === 0) {
      const end = Math.min((start | (FAN - 1)) + 1, count)
      for (let chunk = start; chunk < end; chunk++) if (this.words.load(at + chunk) === 0) return chunk
      return NONE
    }
    const bits = ~this.words.load(at + (start >> SHIFT)) >>> start
    const first = start + 31 - Math.clz32(bits & -bits)
    return bits !== 0 && first < count ? first : NONE
  }

  /** Returns the first thing beneath the bit that is free after all, or NONE. */
  #lower(level: number, index: number): number {
    this.words.or((this.#starts[level] as number) + (index >> SHIFT), 1 << index)
    // It may have been freed by one who still found the bit set.
    const late = this.#firstInGroup(level - 1, index << SHIFT)
    if (late !== NONE) this.#raise(level, index)
    return late
  }

  /** Also past a bit that is set, since whoever set that may have stopped there. */
  #raise(lowest: number, first: number): void {
    for (let level = lowest, index = first; level < this.#counts.length; level++, index >>= SHIFT) {
      const at = (this.#starts[level] as number) + (index >> SHIFT)
      if (this.words.load(at) & (1 << index)) this.words.and(at, ~(1 << index))
    }
  }
}
