/**
 * Where things lie in a heap's memory: a header, the page map, the descriptors, the origins if any, then the pages.
 * A recoverable heap has its ledger and its names behind those.
 */

import { alignUp } from '../../support/align.js'

export const PAGE_BYTES = 512
export const MOST_ALIGNMENT = 0x10000
export const MOST_HEAP_BYTES = 3 * 2 ** 30
/** Every block starts at a multiple of this. */
export const GRANULE = 16
export const ORIGIN_LOG_BYTES = 0x400000

/** The words of the header. */
export const PAGE_COUNT = 0
export const DEBUG = 1
/** How many pages from the bottom, and from the top, have ever been used. Those between are still zero. */
export const LOW_FRONTIER = 2
export const ORIGIN_LOG_END = 3
export const HIGH_FRONTIER = 4
export const RECOVERABLE = 5

export interface Geometry {
  readonly pages: number
  /** In words. */
  readonly pageMap: number
  readonly descriptors: number
  readonly origins: number
  /** In bytes. */
  readonly originLog: number
  readonly base: number
  readonly end: number
}

export function geometryOf(pages: number, debug: boolean): Geometry {
  const pageMap = 16
  const descriptors = alignUp(pageMap + pages / 32, 16)
  const origins = descriptors + alignUp(pages, 1024)
  const originLog = 4 * (origins + (debug ? pages * (PAGE_BYTES / GRANULE) : 0))
  const base = alignUp(originLog + (debug ? ORIGIN_LOG_BYTES : 0), MOST_ALIGNMENT)
  return { pages, pageMap, descriptors, origins, originLog, base, end: base + pages * PAGE_BYTES }
}
