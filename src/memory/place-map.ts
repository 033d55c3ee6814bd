import { perThread } from '../platform/host.js'
import { cached } from '../support/cache.js'
import { idOf } from './identity.js'
import type { Region } from './region.js'

type ByMemory<Value> = Map<string, Map<number, Value>>

/**
 * What this thread keeps for places in shared memory, through whichever handles and copies of the package it reaches them. It holds
 * no memory. A value may come from another copy, so only its public members can be used, and one of another shape needs another name.
 */
export class PlaceMap<Value> {
  #opened: ByMemory<Value> | undefined

  constructor(readonly name: string) {}

  get #byMemory(): ByMemory<Value> {
    this.#opened ??= perThread<ByMemory<Value>>(this.name, () => new Map())
    return this.#opened
  }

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
