/**
 * Looks at some pending waits now and then, with one timer for all. Each round takes a limited number of them in turn, so an idle
 * thread's work does not grow with its waits. With more of them, each is looked at less often instead.
 */

import { host } from './host.js'

const MOST_PER_ROUND = 64

/** Adds a look, which may neither throw nor take any off. Returns the function that takes it off again. */
export type Patrol = (look: () => void) => () => void

type Stop = (() => void) | undefined

/** A round comes every `period` milliseconds, while there is anything to look at. */
export function newPatrol(startTimer: (round: () => void, delay: number) => Stop, period: number): Patrol {
  const looks = new Set<() => void>()
  /** The host's `setTimeout` when the next round was set, if one is. Fake timers that are thrown away take that round with them. */
  let setUnder: unknown = false
  let stop: Stop
  /** Only the latest timer counts, since an earlier one may have outlived the change of timers after all. */
  let latest: unknown

  function schedule(): void {
    function round(): void {
      if (round !== latest) return
      let left = Math.min(looks.size, MOST_PER_ROUND)
      for (const look of looks) {
        if (left-- === 0) break
        // To the end of the line.
        looks.delete(look)
        looks.add(look)
        look()
      }
      if (looks.size > 0) schedule()
      else setUnder = false
    }
    latest = round
    setUnder = host.setTimeout
    stop = startTimer(round, period)
  }

  return (look) => {
    looks.add(look)
    if (setUnder !== host.setTimeout) schedule()
    return () => {
      looks.delete(look)
      // A later wait must not count on this timer: it may be a fake one, which its test is about to throw away.
      if (looks.size > 0 || !stop) return
      stop()
      setUnder = false
    }
  }
}
