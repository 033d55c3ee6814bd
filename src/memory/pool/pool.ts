/**
 * Where values get their bytes: each thread cuts them from a slab of its own, and never reuses any. So they start
 * zeroed, need no freeing, and the engine drops a slab once no thread or message refers to it.
 */

import { backend } from '../../backend/select.js'
import { host } from '../../platform/host.js'
import { outOfRange } from '../../support/errors.js'
import { Place } from '../access.js'
import { type Memory, type Region, regionOf } from '../region.js'

export const CACHE_LINE = 64
const SLAB_BYTES = 0x100000
const MOST_BALLAST = 0x4000000
const PAGE_BYTES = 0x10000

let slab: Region | undefined
let used = SLAB_BYTES
/** A refused WebAssembly memory costs several full collections, so it is not asked for again at once. */
let wasmPause = 0

function newMemory(byteLength: number): Memory {
  const name = backend()
  const pages = Math.ceil(byteLength / PAGE_BYTES)
  if (name === 'wasm' && host.WebAssembly && pages <= 0x10000 && wasmPause-- <= 0) {
    try {
      return new host.WebAssembly.Memory({ initial: pages, maximum: pages, shared: true })
    } catch {
      wasmPause = 256
    }
  }
  try {
    return new ((name !== 'local' && host.SharedArrayBuffer) || ArrayBuffer)(byteLength)
  } catch {
    return outOfRange(`Could not allocate ${byteLength} bytes. Ask for fewer.`, 'ERR_OUT_OF_MEMORY')
  }
}

/** A zeroed memory of at least this size. */
export function newRegion(byteLength: number): Region {
  const region = regionOf(newMemory(byteLength), 'The pool')
  // V8 does not count shared memory when it decides to collect, so dead slabs would pile up. It does count an
  // ArrayBuffer, and one that is never touched takes no resident memory.
  if (region.shared) region.ballast = new ArrayBuffer(Math.min(byteLength, MOST_BALLAST))
  return region
}

/** Zeroed bytes that share a cache line with nothing else. */
export function allocate(byteLength: number): Place {
  if (byteLength > SLAB_BYTES / 2) return new Place(newRegion(byteLength), 0)
  const size = (byteLength + CACHE_LINE - 1) & -CACHE_LINE
  if (!slab || used + size > SLAB_BYTES) {
    slab = newRegion(SLAB_BYTES)
    used = 0
  }
  used += size
  return new Place(slab, used - size)
}
