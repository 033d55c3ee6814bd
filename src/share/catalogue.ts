/** What a thread can revive. */

import { remember } from '../memory/identity.js'
import {
  type Arrival,
  type Builder,
  damaged,
  incompatible,
  type Known,
  regionFrom,
  type Revival,
  type Reviver,
  unknownKind,
} from '../memory/revival.js'
import { HEAP_REVISION, type ParcelNode, usesHeap } from './parcel.js'

/** A class of this library, or a layout. */
export interface Named {
  _revival?(): Revival
  _viewIn?(arrival: Arrival<unknown>): object | undefined
}

/** See `layout/identity/description.ts`. */
function kindOfView({ details }: Arrival): unknown {
  const [entries, [root]] = JSON.parse(details) as [unknown[][], [number]]
  return entries[root]?.[0]
}

export class Catalogue implements Known {
  readonly builders = new Map<string, Builder>()
  readonly rebuilt = new Map<string, object>()
  readonly #revivers = new Map<string, Reviver>()

  constructor(readonly named: readonly Named[]) {
    for (const one of named) {
      const { handles = {}, layouts = {} } = one._revival?.() ?? {}
      for (const [kind, revive] of Object.entries(handles)) this.#revivers.set(kind, revive)
      for (const [kind, build] of Object.entries(layouts)) this.builders.set(kind, build)
    }
  }

  attach(node: ParcelNode): object {
    const { kind, byteOffset: at } = node
    const name = typeof kind === 'string' ? kind.replace(HEAP_REVISION, '') : ''
    if (usesHeap(name, node.heap) && name === kind) incompatible('holds a heap of an earlier release')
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
    const handle =
      (name === 'View' ? this.#view(arrival) : undefined) ??
      this.#revivers.get(name)?.(arrival) ??
      unknownKind('holds a', name === 'View' ? kindOfView(arrival) : name)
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
