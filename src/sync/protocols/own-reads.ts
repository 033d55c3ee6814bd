/**
 * The reads of an ordinary `RwLock` that one handle holds or awaits. Shared memory only counts readers, so this is how a thread
 * knows that it is among them. One lock may have many handles, also from several copies of the package: those with reads stand in
 * one list.
 */

import { sameMemory } from '../../backend/port.js'
import type { Region } from '../../memory/region.js'
import { perThread } from '../../platform/host.js'

let reading: OwnReads[] | undefined

export class OwnReads {
  readonly #reading: OwnReads[]
  #count = 0
  /** Its place in the list. */
  index = 0

  constructor(
    readonly region: Region,
    readonly at: number,
  ) {
    reading ??= perThread('reading', () => [])
    this.#reading = reading
  }

  /** Whether this thread reads the lock, through any handle. */
  get any(): boolean {
    return this.#reading.some(({ region, at }) => at === this.at && sameMemory(region, this.region))
  }

  add(): void {
    this.#count++
    if (this.#count > 1) return
    this.index = this.#reading.length
    this.#reading.push(this)
  }

  remove(): void {
    this.#count--
    if (this.#count > 0) return
    const last = this.#reading.pop() as OwnReads
    if (last === this) return
    last.index = this.index
    this.#reading[this.index] = last
  }
}
