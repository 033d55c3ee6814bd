/** The threads of an execution: the model's own, and then one for each that may die, which kills it and recovers. */

import { MOST_THREADS } from '../settings.js'
import type { Model } from '../types.js'

export class Cast {
  readonly size: number
  /** For each thread that recovers, the one that may die. */
  readonly victims: ReadonlyMap<number, number>

  constructor({ threads, killable = [] }: Model<unknown>) {
    this.size = threads.length + killable.length
    this.victims = new Map(killable.map((victim, index) => [threads.length + index, victim]))
  }

  nameOf(thread: number): string {
    const victim = this.victims.get(thread)
    return victim === undefined ? `thread ${thread}` : `recovery of ${victim}`
  }

  /** For the start of a sentence. */
  titleOf(thread: number): string {
    return this.nameOf(thread).replace(/^./, (letter) => letter.toUpperCase())
  }

  /** In a schedule, the death of thread n and the recovery from it are -1 - n. */
  toSchedule(thread: number): number {
    const victim = this.victims.get(thread)
    return victim === undefined ? thread : ~victim
  }

  fromSchedule(entry: number): number {
    if (entry >= 0 && !this.victims.has(entry)) return entry
    return [...this.victims].find(([, victim]) => victim === ~entry)?.[0] ?? MOST_THREADS + 15
  }
}
