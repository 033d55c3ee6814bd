/**
 * The one WebAssembly memory that a thread takes its values from, so that they all reach one instance of each kernel. It
 * is the first that the thread received, or else one of its own.
 *
 * Its first word counts the bytes that are given out, and only grows. Each taker moves it by one atomic addition, so no two
 * get the same bytes. Those were never written, so they are zero to every thread. A killed taker wastes its own.
 */

import { backend } from '../../backend/select.js'
import { Place } from '../access.js'
import { type Region, regionOf } from '../region.js'
import { budgetedMemory } from './memories.js'

const ARENA_BYTES = 0x2000000
const HEADER_BYTES = 64
/** A taker gets at most this share of what is left, so that a few large values leave room for many small ones. */
const SHARES = 64

let arena: { readonly region: Region; readonly used: Int32Array } | undefined

/** Called with each arena that this thread gets to know, before any port is opened on it. */
export function adoptArena(region: Region): void {
  region.arena = true
  if (arena || backend() !== 'wasm' || region.buffer.byteLength !== ARENA_BYTES) return
  region.home = true
  arena = { region, used: region.elements(Int32Array, 0, 1) }
}

/** Undefined if the arena cannot spare that much. `size` is a multiple of a cache line. */
export function takeFromArena(size: number): Place | undefined {
  if (size * SHARES > ARENA_BYTES) return undefined
  const memory = arena ? undefined : budgetedMemory(ARENA_BYTES, 'arena')
  if (memory) adoptArena(regionOf(memory, 'The pool'))
  if (!arena) return undefined
  const { region, used } = arena
  if (size * SHARES > ARENA_BYTES - region.primitives.load(used, 0)) return undefined
  const start = HEADER_BYTES + region.primitives.add(used, 0, size)
  return start + size <= ARENA_BYTES ? new Place(region, start) : undefined
}
