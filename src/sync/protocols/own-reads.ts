/**
 * The reads of an `RwLock` that one handle holds or awaits. Shared memory only counts readers, so this is how a thread
 * knows that it is among them. One lock may have many handles: those with reads stand in a list for their region.
 */

import type { Region } from '../../memory/region.js'

const listsByRegion = /* @__PURE__ */ new WeakMap<Region, OwnReads[]>()

export class OwnReads {
  readonly list: OwnReads[]
  count = 0
  index = 0

  constructor(
    region: Region,
    readonly at: number,
  ) {
    listsByRegion.set(region, (this.list = listsByRegion.get(region) ?? []))
  }

  /** Whether this thread reads the lock, through any handle. */
  get any(): boolean {
    return this.list.some(({ at }) => at === this.at)
  }

  add(): void {
    if (this.count++ === 0) this.index = this.list.push(this) - 1
  }

  remove(): void {
    if (--this.count > 0) return
    const last = this.list.pop() as OwnReads
    if (last !== this) this.list[(last.index = this.index)] = last
  }
}
