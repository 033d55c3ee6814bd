/**
 * Finds data races: two accesses to the same bytes, at least one of them a write and at least one plain, of which neither
 * happens before the other. As in the ECMAScript memory model, an atomic read synchronises with the write that it reads
 * from and with no other, and a woken thread with the one that woke it. A compare-exchange that fails is only a read.
 */

import { type Access, isPlain, overlap, writes } from './access.js'
import { type Clock, joinInto } from './clock.js'

export interface Sighting<Label> {
  readonly thread: number
  readonly time: number
  readonly access: Access
  readonly label: Label
}

export class RaceDetector<Label> {
  readonly #clocks: Clock[]
  /** The clock of the last write to each atomic word. */
  readonly #published = new Map<number, Clock>()
  readonly #plain: Sighting<Label>[] = []
  readonly #atomic: Sighting<Label>[] = []

  constructor(threads: number) {
    this.#clocks = Array.from({ length: threads }, (_, own) =>
      Array.from({ length: threads }, (_, other) => (own === other ? 1 : 0)),
    )
  }

  /** Returns an earlier access that this one races with, if there is one. */
  add(thread: number, access: Access, label: Label): Sighting<Label> | undefined {
    const { kind, memory, start } = access
    if (kind === 'notify' || kind === 'resume' || kind === 'spin') return undefined
    const clock = this.#clocks[thread] as Clock
    const plain = isPlain(access)
    const word = memory * 2 ** 33 + start
    if (!plain && kind !== 'store') joinInto(clock, this.#published.get(word) ?? [])

    const races = (other: Sighting<Label>): boolean =>
      other.time > (clock[other.thread] ?? 0) &&
      overlap(access, other.access) &&
      (writes(access) || writes(other.access))
    const rival = this.#plain.findLast(races) ?? (plain ? this.#atomic.findLast(races) : undefined)
    ;(plain ? this.#plain : this.#atomic).push({ thread, time: clock[thread] ?? 0, access, label })
    if (!plain && writes(access)) this.#published.set(word, this.#publish(thread))
    return rival
  }

  wake(notifier: number, sleeper: number): void {
    joinInto(this.#clocks[sleeper] as Clock, this.#publish(notifier))
  }

  #publish(thread: number): Clock {
    const clock = this.#clocks[thread] as Clock
    const copy = clock.slice()
    clock[thread] = (clock[thread] ?? 0) + 1
    return copy
  }
}
