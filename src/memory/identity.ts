/**
 * Recognises a memory that arrives again. Each message brings a new object for it, and an instance of each kernel per
 * message would be slow to make and slow to call. So a shared memory has an id, and each thread keeps one region per id.
 */

import { uniqueId } from '../platform/host.js'
import { type Memory, type Region, regionOf } from './region.js'

const known = /* @__PURE__ */ new Map<string, WeakRef<Region>>()
let sweepAt = 64

function remember(id: string, region: Region): void {
  region.id ??= id
  if (typeof WeakRef === 'undefined') return
  known.set(id, new WeakRef(region))
  if (known.size < sweepAt) return
  for (const [key, reference] of known) if (!reference.deref()) known.delete(key)
  sweepAt = 2 * known.size + 64
}

export function idOf(region: Region): string {
  if (region.id === undefined) remember(uniqueId(), region)
  return region.id as string
}

export function regionById(id: string, memory: Memory): Region {
  let region = known.get(id)?.deref()
  if (!region) remember(id, (region = regionOf(memory, 'revive')))
  return region
}
