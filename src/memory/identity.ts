/**
 * Recognises a memory that arrives again. Each message brings a new object for it, so a shared memory has an id. Whatever
 * must be right goes by that id. Finding the earlier object is only an economy: it saves instantiating the kernels, and
 * keeps a thread's place in a heap.
 *
 * That takes a `WeakRef`, and making one keeps its target until the event loop turns, which in a blocking loop or a Piscina
 * worker is never. So between two turns, a thread makes them only up to an allowance. Beyond it, the thread holds the few
 * heaps and WebAssembly memories that it used last, and for a plain buffer does without.
 *
 * Copies of the package keep one register between them: one may share a handle of the other, which must still
 * recognise its heap when that comes back.
 */

import { perThread, uniqueId } from '../platform/host.js'
import { afterTurn } from '../platform/surroundings.js'
import { BoundedCache, cached } from '../support/cache.js'
import { addBallast } from './pool/ballast.js'
import { weightOf } from './pool/sparse.js'
import { type Memory, type Region, regionOf } from './region.js'

type Register = readonly [ids: WeakMap<Memory, string>, memories: Map<string, WeakRef<Memory>>]

const ALLOWANCE = 0x2000000
/** What a memory counts for at least, since an empty heap may fill up later. */
const LEAST_WEIGHT = 0x80000
const MOST_RECENT = 4

let register: Register | undefined
let sweepAt = 64
/** The regions that got a `WeakRef` since the last turn, and whether they have used up the allowance. */
let pinned: Region[] = []
let spent = false
/** By id, the least recently used first. */
const recent = /* @__PURE__ */ new Map<string, Region>()
/** The ids of the memories that the collector has been told of. */
const met = /* @__PURE__ */ new BoundedCache<string, true>(4096)

function open(): Register {
  register ??= perThread<Register>('memories', () => [new WeakMap(), new Map()])
  return register
}

/** Returns whether the id is new to this thread. */
function meet(id: string): boolean {
  if (met.has(id)) return false
  met.set(id, true)
  return true
}

export function idOf(region: Region): string {
  if (region.id === undefined) {
    region.id = cached(open()[0], region.memory, uniqueId)
    meet(region.id)
  }
  return region.id
}

/** The region for a memory that has arrived. Call `remember` once its handles are made. */
export function regionById(id: string, memory: Memory): Region {
  const [ids, memories] = open()
  const known = memories.get(id)?.deref() ?? recent.get(id)?.memory
  const region = regionOf(known ?? memory, 'revive')
  if (region.id === undefined) {
    region.id = cached(ids, region.memory, () => id)
    if (meet(id)) addBallast(region, weightOf(region))
  }
  return region
}

/** For the region of each heap: how many of its bytes have been used, and so are resident. */
export const footprints = /* @__PURE__ */ new WeakMap<Region, () => number>()

function pinnedBytes(region: Region): number {
  // An arena lives as long as the threads that use it anyway.
  return Math.max(region.arena ? 0 : (footprints.get(region)?.() ?? region.buffer.byteLength), LEAST_WEIGHT)
}

function holdWeakly(region: Region): void {
  const [, memories] = open()
  memories.set(idOf(region), new WeakRef(region.memory))
  if (memories.size < sweepAt) return
  for (const [id, reference] of memories) if (!reference.deref()) memories.delete(id)
  sweepAt = 2 * memories.size + 64
}

function renewAllowance(): void {
  pinned = []
  spent = false
  recent.forEach(holdWeakly)
  recent.clear()
}

/** Lets `regionById` find a region that has just left in a parcel or arrived in one, if that can be afforded. */
export function remember(region: Region): void {
  const id = idOf(region)
  if (typeof WeakRef === 'undefined' || open()[1].get(id)?.deref()) return
  const costly = footprints.has(region) || region.memory !== region.buffer
  if (!costly && pinnedBytes(region) > ALLOWANCE) return
  spent ||= pinned.reduce((sum, other) => sum + pinnedBytes(other), 0) >= ALLOWANCE
  if (!spent) {
    if (pinned.length === 0) afterTurn(renewAllowance)
    pinned.push(region)
    holdWeakly(region)
  } else if (costly) {
    recent.delete(id)
    recent.set(id, region)
    if (recent.size > MOST_RECENT) recent.delete(recent.keys().next().value as string)
  }
}
