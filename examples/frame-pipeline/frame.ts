import { type Arc, type AtomicU32, bytes, struct, u32 } from 'portable-atomics'

export const WIDTH = 1024
export const HEIGHT = 1024

/** One grey picture. */
export const Frame = struct({ number: u32, pixels: bytes(WIDTH * HEIGHT) })
export type Frame = Arc<typeof Frame>

/** What a worker is started with. */
export interface Job {
  measure: 'brightness' | 'edges'
  /** How many frames it has read and released. */
  finished: AtomicU32
}
