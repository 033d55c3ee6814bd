/** What all threads of the soak have for its whole length. */

import { AtomicCell, AtomicU64, f64, Heap, Mutex, RwLock, Semaphore, struct, u32, utf8 } from 'portable-atomics'
import { SharedCache, SharedMap, Snapshot, string } from 'portable-atomics'

export const PERMITS = 2

/** In each of these, the two fields are always equal. */
const Pair = struct({ left: f64, right: f64 })

export const Line = struct({ number: u32, text: utf8(64) })

export interface Shared {
  readonly heap: Heap
  readonly mutex: Mutex<typeof Pair>
  readonly rwLock: RwLock<typeof Pair>
  readonly cell: AtomicCell<typeof Pair>
  readonly permits: Semaphore
  readonly map: SharedMap<typeof u32, typeof string>
  readonly cache: SharedCache<typeof u32, typeof string>
  readonly snapshot: Snapshot<typeof Pair>
  /** How often the mutex's data was changed. */
  readonly updates: AtomicU64
}

export const createShared = (): Shared => ({
  heap: new Heap({ bytes: 32 << 20 }),
  mutex: new Mutex(Pair),
  rwLock: new RwLock(Pair),
  cell: new AtomicCell(Pair),
  permits: new Semaphore(PERMITS),
  map: new SharedMap(u32, string, { bytes: 1 << 20 }),
  cache: new SharedCache(u32, string, { bytes: 1 << 20, ttl: 1000 }),
  snapshot: new Snapshot(Pair, { left: 0, right: 0 }),
  updates: new AtomicU64(),
})
