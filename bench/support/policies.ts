/** Other caches' policies, as counts of misses on a list of keys. */

import { LRUCache } from 'lru-cache'

export function lruMisses(keys: Uint32Array, entries: number): number {
  const cache = new LRUCache<number, true>({ max: entries })
  let misses = 0
  for (const key of keys) {
    if (cache.get(key)) continue
    misses++
    cache.set(key, true)
  }
  return misses
}

class Queue {
  readonly #keys: number[] = []
  #first = 0

  get length(): number {
    return this.#keys.length - this.#first
  }

  push(key: number): void {
    this.#keys.push(key)
  }

  shift(): number {
    return this.#keys[this.#first++] as number
  }
}

/** S3-FIFO (Yang and others, 2023): a small queue of a tenth, a main one, and as many ghosts as that has entries. */
class S3Fifo {
  readonly #uses = new Map<number, number>()
  readonly #small = new Queue()
  readonly #main = new Queue()
  /** For each key, how many had been evicted from the small queue before it. */
  readonly #ghosts = new Map<number, number>()
  #dropped = 0

  constructor(
    readonly entries: number,
    /** The uses that move an entry to the main queue. */
    readonly threshold: number,
  ) {}

  /** Whether it was a hit. */
  request(key: number): boolean {
    const uses = this.#uses.get(key)
    if (uses !== undefined) return !!this.#uses.set(key, Math.min(uses + 1, 3))
    const returns = this.#dropped - (this.#ghosts.get(key) ?? -Infinity) <= 0.9 * this.entries
    this.#ghosts.delete(key)
    while (this.#uses.size >= this.entries) this.#step()
    ;(returns ? this.#main : this.#small).push(key)
    this.#uses.set(key, 0)
    return false
  }

  #step(): void {
    const isNew = this.#small.length >= 0.1 * this.entries
    const key = (isNew ? this.#small : this.#main).shift()
    const uses = this.#uses.get(key) as number
    if (uses >= (isNew ? this.threshold : 1)) {
      this.#uses.set(key, isNew ? 0 : uses - 1)
      this.#main.push(key)
      return
    }
    this.#uses.delete(key)
    if (isNew) this.#ghosts.set(key, this.#dropped++)
  }
}

/** The paper moves an entry after two uses, and others after one. This takes the better of the two for each list. */
export function s3FifoMisses(keys: Uint32Array, entries: number): number {
  const missesOf = (cache: S3Fifo): number => keys.reduce((misses, key) => misses + Number(!cache.request(key)), 0)
  return Math.min(missesOf(new S3Fifo(entries, 1)), missesOf(new S3Fifo(entries, 2)))
}
