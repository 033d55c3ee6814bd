/**
 * Frees one run of a cache's heap. Ordinary eviction frees blocks all over it, and would have to empty the cache before a larger
 * value, or a page for another size, found room. Other threads may allocate in the run meanwhile, and another is then cleared.
 */

import type { Allocator } from '../../memory/heap/allocator.js'
import { GRANULE } from '../../memory/heap/geometry.js'
import { addressIn } from './links.js'
import type { Table } from './table.js'
import { entriesOf, type Leaf, type Replacement } from './trie.js'

export class Clearing {
  /** What this thread was given inside the run. It keeps those to the end, so that it does not get them again. */
  readonly #held: number[] = []
  /** The sizes that found no room, since a failed search is slow. */
  readonly #refused = new Set<number>()

  constructor(
    readonly allocator: Allocator,
    readonly start: number,
    readonly end: number,
  ) {
    allocator.rewind()
  }

  /** A block outside the run, or 0. */
  allocate(byteLength: number): number {
    while (!this.#refused.has(byteLength)) {
      const address = this.allocator.allocate(byteLength, GRANULE, false)
      if (address === 0) this.#refused.add(byteLength)
      else if (this.#overlaps(address)) this.#held.push(address)
      else return address
    }
    return 0
  }

  /** Moves buckets out of the run, with the entries that are `wanted`, as far as there is room. */
  moveOut(table: Table, wanted: (entry: number) => boolean): void {
    this.#change(table, (leaf, inside) => {
      const moved = inside.filter(wanted)
      return moved.length > 0 || inside.length === 0 ? table.move(leaf, moved) : 'done'
    })
  }

  /** Removes the entries that are in the run, and returns how many went. */
  evict(table: Table): number {
    let evicted = 0
    this.#change(table, (leaf, inside) => {
      const first = table.remove(leaf, inside)
      const gone = first === 'full' ? entriesOf(leaf) : inside
      const outcome = first === 'full' ? table.remove(leaf, gone) : first
      if (outcome === 'done') evicted += gone.length
      return outcome
    })
    return evicted
  }

  finish(): void {
    for (const address of this.#held) this.allocator.free(address)
  }

  /** Applies `change` to each leaf whose bucket or entries are in the run. */
  #change(table: Table, change: (leaf: Leaf, inside: number[]) => Replacement): void {
    for (let hash = 0; hash < 2 ** 32;) {
      const leaf = table.trie.open(hash)
      const inside = entriesOf(leaf).filter((entry) => this.#overlaps(entry))
      const affected = inside.length > 0 || this.#overlaps(addressIn(leaf.seen))
      if (!affected || change(leaf, inside) !== 'changed') hash = table.trie.after(hash, leaf)
    }
  }

  #overlaps(address: number): boolean {
    return address !== 0 && address < this.end && address + this.allocator.sizeOf(address) > this.start
  }
}
