/**
 * Finds the page that has waited longest for something, or has the most room, without a search of all pages. Each page has a key
 * or none, and each node of a tree above them has the lowest key beneath it. Keys wrap, so they are compared by how far they lie
 * behind an `origin` that the caller gives, such as the present time.
 *
 * It only gives hints, so a node may claim too much, and is then mended by whoever finds that. What must not happen is that a node
 * hides a page for good. One who enters a key writes the leaf and then looks at each node above. One who mends a node writes it and
 * then looks at its children again. All accesses are sequentially consistent, so one of the two sees the other. A death in between
 * hides some pages until the next change beneath that node, or until recovery calls `rebuild`.
 */

import type { IntegerPort } from '../../backend/port.js'

export const NO_PAGE = 0
export const NO_KEY = 0
/** How far ahead of the origin a key may lie. One that seems further ahead is taken to be very old. */
export const HORIZON = 2 ** 29
const NO_RANK = -HORIZON - 1
const CHILDREN = 8

const innerNodes = (pages: number): number => Math.ceil((pages - 1) / (CHILDREN - 1))

/** The first seven are unused, so that a node's children lie in one cache line. */
export const tournamentWords = (pages: number): number => CHILDREN * (innerNodes(pages) + 1)

/** How far a key lies behind the origin. */
export const rankOf = (key: number, origin: number): number =>
  key === NO_KEY ? NO_RANK : ((origin - key + HORIZON) >>> 0) - HORIZON

/** The key for a time or a count, which may happen to be zero. */
export const keyFor = (time: number): number => time | 0 || -1

export class Tournament {
  readonly #root: number
  readonly #inner: number

  constructor(
    readonly words: IntegerPort<number>,
    at: number,
    pages: number,
  ) {
    this.#root = at + CHILDREN - 1
    this.#inner = innerNodes(pages)
  }

  keyOf(page: number): number {
    return this.words.load(this.#root + this.#inner + page - 1)
  }

  /** Gives the page this key, unless it has one that ranks higher. */
  enter(page: number, key: number, origin: number): void {
    if (key !== NO_KEY) this.#raise(this.#inner + page - 1, key, origin)
  }

  remove(page: number): void {
    if (this.keyOf(page) !== NO_KEY) this.words.store(this.#root + this.#inner + page - 1, NO_KEY)
  }

  /** The page that ranks highest, if its rank is at least `least`. */
  best(least: number, origin: number): number {
    const { words } = this
    for (let node = 0; ;) {
      const claim = words.load(this.#root + node)
      const rank = rankOf(claim, origin)
      if (rank < least && node === 0) return NO_PAGE
      if (rank >= least && node >= this.#inner) return node - this.#inner + 1
      const child = rank < least ? node : this.#bestChild(node, origin, rank)
      const key = words.load(this.#root + child)
      if (rankOf(key, origin) >= Math.max(rank, least)) node = child
      else {
        if (child !== node && words.compareAndSet(this.#root + node, claim, key)) this.#gather(node, origin)
        node = Math.max((node - 1) >> 3, 0)
      }
    }
  }

  /** Makes every node cover its children. It takes time in proportion to the number of pages. */
  rebuild(origin: number): void {
    for (let node = this.#inner - 1; node >= 0; node--) this.#gather(node, origin)
  }

  /** The same, where the keys of the leaves have changed and those of the nodes may have wrapped. */
  renew(origin: number): void {
    for (let node = this.#inner - 1; node >= 0; node--) {
      this.words.store(this.#root + node, this.words.load(this.#root + this.#bestChild(node, origin)))
      this.#gather(node, origin)
    }
  }

  #gather(node: number, origin: number): void {
    this.#raise(node, this.words.load(this.#root + this.#bestChild(node, origin)), origin)
  }

  /** Or the first whose rank is `enough`. */
  #bestChild(node: number, origin: number, enough = Infinity): number {
    const first = CHILDREN * node + 1
    let best = first
    let bestRank = NO_RANK
    for (let child = first; child < first + CHILDREN && bestRank < enough; child++) {
      const rank = rankOf(this.words.load(this.#root + child), origin)
      if (rank <= bestRank) continue
      best = child
      bestRank = rank
    }
    return best
  }

  #raise(start: number, key: number, origin: number): void {
    const rank = rankOf(key, origin)
    for (let node = start; node >= 0;) {
      const seen = this.words.load(this.#root + node)
      // Also past a node that ranks high enough, since whoever raised that may have stopped there.
      if (rankOf(seen, origin) >= rank || this.words.compareAndSet(this.#root + node, seen, key)) node = (node - 1) >> 3
    }
  }
}
