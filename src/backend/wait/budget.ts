/**
 * Keeps async calls that need not wait from starving the event loop, as Tokio's budget does.
 *
 * Calls with no `await` between them are a round, and rounds with no turn of the event loop between them are a streak.
 * Once a streak has outlasted its slice, calls pause until the next turn, and then go on in the order in which they came.
 * Only a loop is paused: one that comes back to the same object, or has been to many. And a pause starts only with a round.
 */

import { afterTurn, now } from '../../platform/surroundings.js'

/** In milliseconds. A timer may see two slices pass. */
const SLICE = 2
/** Ends a slice when fake timers have stopped the clock. */
const MOST_ROUNDS = 4096
const MOST_TARGETS = 16

interface Paused {
  readonly resume: () => void
  next?: Paused
}

/** What the streak has called, while a turn is being watched for. */
let targets: Set<object> | undefined
let started = -Infinity
let rounds = 0
let inRound = false
/** The latest target, while a turn is being watched for. */
let latest: object | undefined
let first: Paused | undefined
let last: Paused | undefined

const hasLasted = (milliseconds: number): boolean => now() - started >= milliseconds || ++rounds > MOST_ROUNDS

function watch(): void {
  started = now()
  rounds = 0
  targets = afterTurn(() => void turned()) ? new Set() : undefined
}

async function turned(): Promise<void> {
  targets = undefined
  latest = undefined
  if (first) watch()
  while (first && !hasLasted(SLICE)) {
    const { resume, next }: Paused = first
    first = next
    if (!first) last = undefined
    resume()
    // Lets the caller run, so that its time counts.
    await Promise.resolve()
  }
}

function endRound(): void {
  inRound = false
}

/** Counts an async call on `target`, and returns whether it must go through `afterPause`. */
export function mustPause(target: object): boolean {
  if (targets) latest = target
  if (first) return true
  if (inRound) return false
  inRound = true
  void Promise.resolve().then(endRound)
  // Watching takes a message, so it is done at most twice in a slice.
  if (!targets && hasLasted(SLICE / 2)) watch()
  if (!targets) return false
  if (targets.has(target) || targets.size === MOST_TARGETS) return hasLasted(SLICE)
  targets.add(target)
  return false
}

/** While calls come this quickly, in milliseconds for that many, only one of them is counted. */
const [QUICK_TIME, QUICK_CALLS] = [0.05, 16]
let uncounted = 0
let lastCounted = -Infinity

/** For a call that takes less time than counting it would, and whose order among the others does not matter. */
export function mustPauseQuick(target: object): boolean {
  if (uncounted-- > 0) return false
  const time = now()
  const elapsed = time - lastCounted
  lastCounted = time
  uncounted = elapsed > 0 && elapsed < QUICK_TIME ? QUICK_CALLS - 1 : 0
  return mustPause(target)
}

/** For a call that holds a lock. It leaves the pause to any other call in its loop. */
export function mustPauseHolding(target: object): boolean {
  const alone = latest === target
  return mustPause(target) && alone
}

/** `resume` may not throw. */
export function afterPause(resume: () => void): void {
  const paused = { resume }
  if (last) last.next = paused
  else first = paused
  last = paused
}

export const pause = (): Promise<void> => new Promise(afterPause)
