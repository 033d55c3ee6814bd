/**
 * The reads of an `RwLock` that one handle holds or awaits. Shared memory only counts readers, so this is how a thread
 * knows that it is among them. One lock may have many handles: those with reads stand in a list.
 */

import { sameMemory } from '../../backend/port.js'
import type { Region } from '../../memory/region.js'

const reading: OwnReads[] = []

export class OwnReads {
  count = 0
  index = 0

  constructor(
    readonly region: Region,
    readonly at: number,
  ) {}

  /** Whether this thread reads the lock, through any handle. */
  get any(): boolean {
    return reading.some(({ region, at }) => at === this.at && sameMemory(region, this.region))
  }

  add(): void {
    this.count++
    if (this.count > 1) return
    this.index = reading.length
    reading.push(this)
  }

  remove(): void {
    this.count--
    if (this.count > 0) return
    const last = reading.pop() as OwnReads
    if (last === this) return
    last.index = this.index
    reading[this.index] = last
  }
}
