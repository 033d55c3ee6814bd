/** The order among the steps of one execution that matters: two steps are dependent if swapping them could be noticed. */

import { type Access, overlap, writes } from './access.js'
import { type Clock, joinInto } from './clock.js'
import { bitOf, type Threads } from './runnable.js'

/** What a step does to the value of its word, and to the queue of those who wait on it. */
export type Mode = number
const READS = 1
const WRITES = 2
const QUEUES = 4

export function modeOf(step: Access, woken: boolean): Mode {
  if (step.kind === 'spin') return 0
  if (step.kind === 'resume') return woken ? 0 : QUEUES
  if (step.kind === 'notify') return QUEUES
  return step.kind === 'wait' ? READS | QUEUES : writes(step) ? READS | WRITES : READS
}

export function conflict(a: Access, aMode: Mode, b: Access, bMode: Mode): boolean {
  const onValue = (aMode & WRITES && bMode & READS) || (bMode & WRITES && aMode & READS)
  return !!(onValue || aMode & bMode & QUEUES) && overlap(a, b)
}

export interface Event {
  readonly index: number
  readonly thread: number
  readonly step: Access
  readonly mode: Mode
  /** For each thread, one more than the index of its last event that this one depends on, at any remove. */
  readonly clock: Clock
  /** The conflicting events of other threads that nothing else orders before it, so that it could have come first. */
  readonly races: readonly Event[]
}

const follows = (later: Clock, earlier: Event): boolean => (later[earlier.thread] ?? 0) > earlier.index

export class History {
  readonly #events: Event[] = []
  readonly #clocks: Clock[] = []
  /** By aligned 8 bytes. */
  readonly #byWord = new Map<number, Event[]>()

  add(thread: number, step: Access, mode: Mode, woken: readonly number[]): Event {
    const index = this.#events.length
    const clock = this.#clocks[thread]?.slice() ?? []
    const word = step.memory * 2 ** 30 + Math.floor(step.start / 8)
    const neighbours = this.#byWord.get(word) ?? []
    const races: Event[] = []
    for (let at = neighbours.length; at-- > 0;) {
      const other = neighbours[at] as Event
      if (follows(clock, other) || !conflict(step, mode, other.step, other.mode)) continue
      joinInto(clock, other.clock)
      races.push(other)
    }
    clock[thread] = index + 1
    const event = { index, thread, step, mode, clock, races }
    this.#events.push(event)
    neighbours.push(event)
    this.#byWord.set(word, neighbours)
    this.#clocks[thread] = clock
    for (const sleeper of woken) joinInto((this.#clocks[sleeper] = this.#clocks[sleeper]?.slice() ?? []), clock)
    return event
  }

  /**
   * The threads that could go first, in place of `earlier`, on a way to `last` that leaves `earlier` out. None is known
   * if a thread spins on that way, since it may be `earlier` that let it go on.
   */
  openers(earlier: Event, last: Event): Threads {
    const firsts: Event[] = []
    let openers = 0
    for (const event of this.#events.slice(earlier.index + 1)) {
      if (event !== last && follows(event.clock, earlier)) continue
      if (event.step.kind === 'spin') return 0
      if (firsts.some(({ thread }) => thread === event.thread)) continue
      if (!firsts.some((first) => follows(event.clock, first))) openers |= bitOf(event.thread)
      firsts.push(event)
    }
    return openers
  }
}
