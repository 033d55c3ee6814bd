/**
 * Where values get their bytes: from the arena while it has room, and then from slabs or from a memory of their own.
 * No byte is given out twice. So values start zeroed and need no freeing, and the engine drops a memory once no thread
 * or message refers to it.
 */

import { Place } from '../access.js'
import type { Region } from '../region.js'
import { takeFromArena } from './arena.js'
import { newRegion } from './memories.js'

export const CACHE_LINE = 64
/** What a thread takes from the arena at a time, for its smallest values. */
const BATCH_BYTES = 1024
/** Small, since one live value keeps its whole slab. */
export const SLAB_BYTES = 0x10000
const MOST_IN_SLAB = 0x4000

/** The bytes that this thread is cutting values from. */
let region: Region | undefined
let next = 0
let end = 0

function cutFrom({ access, byteOffset }: Place, room: number, size: number): Place {
  region = access.region
  next = byteOffset + size
  end = byteOffset + room
  return new Place(access, byteOffset)
}

function allocateAfresh(byteLength: number, size: number): Place {
  const taken = takeFromArena(Math.max(size, BATCH_BYTES))
  if (taken) return size < BATCH_BYTES ? cutFrom(taken, BATCH_BYTES, size) : taken
  if (size > MOST_IN_SLAB) return new Place(newRegion(byteLength, 'value'), 0)
  return cutFrom(new Place(newRegion(SLAB_BYTES, 'slab'), 0), SLAB_BYTES, size)
}

/** Zeroed bytes that share a cache line with nothing else. */
export function allocate(byteLength: number): Place {
  const size = Math.ceil(byteLength / CACHE_LINE) * CACHE_LINE
  if (!region || size > end - next) return allocateAfresh(byteLength, size)
  next += size
  return new Place(region, next - size)
}
