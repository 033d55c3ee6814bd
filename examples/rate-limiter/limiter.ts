/**
 * A rate limit for any number of threads: at most `limit` calls start in any `windowMs`. It remembers when the last
 * `limit` of them started, and the next may start once the oldest of those is a window ago.
 */

import { setTimeout as delay } from 'node:timers/promises'
import { array, f64, Mutex, struct, type StructLayout, u32 } from 'portable-atomics'

type History = StructLayout<{ oldest: typeof u32; starts: ReturnType<typeof array<typeof f64>> }>

/** Plain data and a handle, so it goes through `share`. */
export interface Limiter {
  windowMs: number
  history: Mutex<History>
}

export function createLimiter(limit: number, windowMs: number): Limiter {
  const layout = struct({ oldest: u32, starts: array(f64, limit) })
  return { windowMs, history: new Mutex(layout, { starts: new Float64Array(limit).fill(-Infinity) }) }
}

/** Milliseconds on a clock that all threads agree on. */
const now = (): number => Number(process.hrtime.bigint()) / 1e6

/** Waits for a turn, and returns the time at which it was given. */
export async function takeTurn({ windowMs, history }: Limiter): Promise<number> {
  for (;;) {
    // The lock is held for a few accesses, never while sleeping.
    const { time, early } = await history.withLockAsync(({ value }) => {
      const time = now()
      const early = value.starts.get(value.oldest) + windowMs - time
      if (early <= 0) {
        value.starts.set(value.oldest, time)
        value.oldest = (value.oldest + 1) % value.starts.length
      }
      return { time, early }
    })
    if (early <= 0) return time
    await delay(Math.ceil(early))
  }
}
