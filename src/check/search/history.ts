/** The order among the moves of one execution that matters. */

import { cached } from '../../support/cache.js'
import type { Extent } from './access.js'
import { type Clock, joinInto } from './clock.js'
import { conflict, type Footprint } from './footprint.js'
import type { Move } from './move.js'
import { bitOf, type Threads } from './runnable.js'

export interface Event {
  readonly index: number
  readonly thread: number
  readonly move: Move
  readonly footprint: Footprint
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

  /** With `gates`, a move does not race with one before which it could only have gone to sleep. */
  constructor(readonly gates: boolean) {}

  add(move: Move): Event {
    const { thread, footprint, needs } = move
    const index = this.#events.length
    const clock = this.#clocks[thread]?.slice() ?? []
    const lists = [...new Set(footprint.map((touched) => this.#eventsOn(touched)))]
    const neighbours = lists.length === 1 ? (lists[0] as Event[]) : lists.flat().sort((a, b) => a.index - b.index)
    const races: Event[] = []
    const gated: Event[] = []
    for (let at = neighbours.length; at-- > 0;) {
      const other = neighbours[at] as Event
      if (follows(clock, other) || !conflict(footprint, other.footprint)) continue
      if (this.gates && needs !== undefined && other.move.shut.includes(needs)) gated.push(other)
      else {
        joinInto(clock, other.clock)
        races.push(other)
      }
    }
    for (const other of gated) joinInto(clock, other.clock)
    clock[thread] = index + 1
    const event = { index, thread, move, footprint, clock, races }
    this.#events.push(event)
    for (const list of lists) list.push(event)
    this.#clocks[thread] = clock
    for (const sleeper of move.woken) {
      const own = this.#clocks[sleeper]?.slice() ?? []
      joinInto(own, clock)
      this.#clocks[sleeper] = own
    }
    return event
  }

  #eventsOn({ memory, start }: Extent): Event[] {
    return cached(this.#byWord, memory * 2 ** 30 + Math.floor(start / 8), () => [])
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
      if (event.move.spins) return 0
      if (firsts.some(({ thread }) => thread === event.thread)) continue
      if (!firsts.some((first) => follows(event.clock, first))) openers |= bitOf(event.thread)
      firsts.push(event)
    }
    return openers
  }
}
