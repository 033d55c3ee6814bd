import { cached } from '../support/cache.js'
import { idOf } from './identity.js'
import type { Region } from './region.js'

/** What this thread keeps for places in shared memory, through whichever handles it reaches them. It holds no memory. */
export class PlaceMap<Value> {
  readonly #byMemory = new Map<string, Map<number, Value>>()

  get(region: Region, at: number): Value | undefined {
    return this.#byMemory.size === 0 ? undefined : this.#byMemory.get(idOf(region))?.get(at)
  }

  set(region: Region, at: number, value: Value): void {
    cached(this.#byMemory, idOf(region), () => new Map<number, Value>()).set(at, value)
  }

  delete(region: Region, at: number): void {
    const places = this.#byMemory.get(idOf(region))
    places?.delete(at)
    if (places?.size === 0) this.#byMemory.delete(idOf(region))
  }
}
