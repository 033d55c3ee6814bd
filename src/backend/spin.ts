/** Busy-waiting, for the places that must not sleep. */

import { host, scratch } from '../platform/host.js'

/** Tells the processor that this thread is waiting in a loop for another. It never sleeps. */
export function spinLoop(): void {
  host.Atomics?.pause?.()
}

/** Delays for about 2^round steps, up to a few microseconds, without touching shared memory. */
export function backOff(round: number): void {
  const word = scratch()
  // The engine may not drop an atomic load, as it may an empty loop.
  for (let steps = 1 << Math.min(round, 8); steps > 0; steps--) host.Atomics?.load(word, 0)
  spinLoop()
}

let rounds: number | undefined

/** How many rounds of `backOff` a short wait is worth: together a few microseconds, about what sleeping and waking cost. */
export function spinRounds(): number {
  // With one processor, the thread that could end the wait cannot run meanwhile.
  rounds ??= host.navigator?.hardwareConcurrency === 1 ? 0 : 8
  return rounds
}
