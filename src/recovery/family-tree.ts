/**
 * Who started whom, among the workers that this thread has heard of. No host gives an id twice, so an entry may be out of date
 * but is never false, and there are no cycles.
 */

import type { Thread } from './stopping.js'

export interface Descendant extends Thread {
  readonly parent: number
}

const LEAST_PRUNED = 1024

export class FamilyTree {
  readonly #byId = new Map<number, Descendant>()
  #pruneAt = LEAST_PRUNED

  add(descendant: Descendant): void {
    this.#byId.set(descendant.id, descendant)
  }

  delete(id: number): void {
    this.#byId.delete(id)
  }

  /** A thread's id, then its parent's, and so on as far as is known. */
  lineOf(id: number): number[] {
    const parent = this.#byId.get(id)?.parent
    return parent === undefined ? [id] : [id, ...this.lineOf(parent)]
  }

  descendantsOf(id: number): Descendant[] {
    return [...this.#byId.values()].filter(({ parent }) => this.lineOf(parent).includes(id))
  }

  /**
   * Now and then, forgets all that descends from no thread that `matters`. Nobody reports the end of the workers of a worker
   * that is not watched, so they would add up. Until then they are kept, since that worker may be watched later.
   */
  prune(matters: (id: number) => boolean): void {
    if (this.#byId.size < this.#pruneAt) return
    const strangers = [...this.#byId.values()].filter(({ parent }) => !this.lineOf(parent).some(matters))
    for (const { id } of strangers) this.#byId.delete(id)
    this.#pruneAt = 2 * this.#byId.size + LEAST_PRUNED
  }
}
