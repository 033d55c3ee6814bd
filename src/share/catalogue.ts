/** What a thread can revive. */

import { remember } from '../memory/identity.js'
import {
  type Arrival,
  type Builder,
  type Claims,
  damaged,
  type Known,
  regionFrom,
  type Revival,
  type Reviver,
  unknownKind,
} from '../memory/revival.js'
import { BoundedCache } from '../support/cache.js'
import type { ParcelNode } from './parcel.js'

/** A class of this library, or a layout. */
export interface Named {
  _revival?(): Revival
  _viewIn?(arrival: Arrival<unknown>): object | undefined
}

export class Catalogue implements Known {
  readonly builders = new Map<string, Builder>()
  readonly rebuilt = new BoundedCache<string, object>(1024)
  claims: Claims | undefined
  readonly #revivers = new Map<string, Reviver>()

  constructor(readonly named: readonly Named[]) {
    for (const one of named) {
      const { handles = {}, layouts = {}, claims } = one._revival?.() ?? {}
      this.claims ??= claims
      for (const [kind, revive] of Object.entries(handles)) this.#revivers.set(kind, revive)
      for (const [kind, build] of Object.entries(layouts)) this.builders.set(kind, build)
    }
  }

  attach(node: ParcelNode): object {
    const { kind, byteOffset: at } = node
    const region = regionFrom(node)
    const heap = node.heap && regionFrom(node.heap)
    const arrival: Arrival = {
      region,
      at,
      heap,
      known: this,
      get details() {
        return (node.details ?? damaged('a handle has lost its details')) as never
      },
    }
    const view = kind === 'View' ? this.#view(arrival) : undefined
    const handle = view ?? this.#revivers.get(kind)?.(arrival) ?? unknownKind(node.title ?? kind)
    remember(region)
    if (heap) remember(heap)
    return handle
  }

  #view(arrival: Arrival): object | undefined {
    for (const layout of this.named) {
      const view = layout._viewIn?.(arrival)
      if (view) return view
    }
    return undefined
  }
}
