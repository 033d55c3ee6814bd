/**
 * Looks at some pending waits now and then, with one timer for all. Each round takes a limited number of them in turn, so an idle
 * thread's work does not grow with its waits. With more of them, each is looked at less often instead.
 */

const MOST_PER_ROUND = 64

/** Adds a look, which may not throw. Returns the function that takes it off again. */
export type Patrol = (look: () => void) => () => void

/** A round comes every `period` milliseconds, while there is anything to look at. */
export function newPatrol(startTimer: (round: () => void, delay: number) => unknown, period: number): Patrol {
  const looks = new Set<() => void>()
  let running = false

  function round(): void {
    let left = Math.min(looks.size, MOST_PER_ROUND)
    for (const look of looks) {
      if (left === 0) break
      left--
      // To the end of the line.
      looks.delete(look)
      looks.add(look)
      look()
    }
    running = looks.size > 0
    if (running) startTimer(round, period)
  }

  return (look) => {
    looks.add(look)
    if (!running) startTimer(round, period)
    running = true
    return () => looks.delete(look)
  }
}
