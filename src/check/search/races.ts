/**
 * Finds data races: two accesses to the same bytes, at least one of them a write and at least one plain, of which neither
 * happens before the other. As in the ECMAScript memory model, an atomic read synchronises with the write that it reads
 * from, if that has the same width, and with no other, and a woken thread with the one that woke it. A compare-exchange that fails is only a read.
 *
 * Calls that commute are tried in one order only, and the order in which they synchronise could hide a race. A `strict`
 * detector lets them pass on what they learn from each other, but not know it themselves. It finds all such races, and a few
 * that are none.
 */

import { type Access, type Extent, isPlain, type Kind, overlap, wordOf, writes } from './access.js'
import { type Clock, joinInto } from './clock.js'
import type { WakeUp } from './move.js'

export interface Sighting<Label> {
  readonly thread: number
  readonly time: number
  readonly access: Access
  readonly label: Label
}

const NO_DATA: readonly Kind[] = ['notify', 'resume', 'turn', 'spin', 'kill', 'mark']

/** Whether it reads or writes memory, and its result counts. */
export const isData = ({ kind, optimistic }: Access): boolean => !NO_DATA.includes(kind) && !optimistic

export class RaceDetector<Label> {
  readonly #clocks: Clock[]
  /** The clock of the last write to each atomic word. */
  readonly #published = new Map<number, Clock>()
  /** Where that write ended. */
  readonly #ends = new Map<number, number>()
  /** What commuting steps have added to that since, and what each thread passes on through them. */
  readonly #counted = new Map<number, Clock>()
  readonly #relayed: Clock[] = []
  /** By thread and ticket: what an async wait that was woken brings to its turn. */
  readonly #mail = new Map<string, Clock>()
  readonly #plain: Sighting<Label>[] = []
  readonly #atomic: Sighting<Label>[] = []

  constructor(
    threads: number,
    readonly strict = false,
  ) {
    this.#clocks = Array.from({ length: threads }, (_, own) =>
      Array.from({ length: threads }, (_, other) => (own === other ? 1 : 0)),
    )
  }

  /** Returns an earlier access that this one races with, if there is one. */
  add(thread: number, access: Access, label: Label): Sighting<Label> | undefined {
    const { kind, end } = access
    if (NO_DATA.includes(kind)) return undefined
    const clock = this.#clocks[thread] as Clock
    const plain = isPlain(access)
    const word = wordOf(access)
    const commuting = this.strict && access.commuting
    const relayed = (this.#relayed[thread] ??= [])
    if (!plain && kind !== 'store' && this.#ends.get(word) === end) {
      joinInto(clock, this.#published.get(word) ?? [])
      joinInto(commuting ? relayed : clock, this.#counted.get(word) ?? [])
    }
    if (access.optimistic && kind === 'load') return undefined

    const races = (other: Sighting<Label>): boolean =>
      other.time > (clock[other.thread] ?? 0) &&
      overlap(access, other.access) &&
      (writes(access) || writes(other.access))
    const rival = this.#plain.findLast(races) ?? (plain ? this.#atomic.findLast(races) : undefined)
    ;(plain ? this.#plain : this.#atomic).push({ thread, time: clock[thread] ?? 0, access, label })
    if (plain || !writes(access)) return rival
    const published = this.#publish(thread)
    this.#ends.set(word, end)
    if (commuting) {
      joinInto(published, relayed)
      this.#counted.set(word, published)
    } else {
      this.#published.set(word, published)
      this.#counted.delete(word)
    }
    return rival
  }

  /** An access to these bytes that does not happen before what the thread does now, if there is one. */
  unordered(thread: number, extent: Extent): Sighting<Label> | undefined {
    const clock = this.#clocks[thread] as Clock
    const isUnordered = (other: Sighting<Label>): boolean =>
      other.time > (clock[other.thread] ?? 0) && overlap(extent, other.access)
    return this.#plain.findLast(isUnordered) ?? this.#atomic.findLast(isUnordered)
  }

  /** All that `from` has done happens before what the thread does next, or for a ticket, from that one's turn on. */
  order(from: number, { thread, ticket }: WakeUp): void {
    if (ticket === 0) joinInto(this.#clocks[thread] as Clock, this.#publish(from))
    else this.#mail.set(`${thread} ${ticket}`, this.#publish(from))
  }

  takeTurn(thread: number, ticket: number): void {
    joinInto(this.#clocks[thread] as Clock, this.#mail.get(`${thread} ${ticket}`) ?? [])
  }

  #publish(thread: number): Clock {
    const clock = this.#clocks[thread] as Clock
    const copy = clock.slice()
    clock[thread] = (clock[thread] ?? 0) + 1
    return copy
  }
}
