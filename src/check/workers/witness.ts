/** Sees each access of an execution: it keeps the schedule and the trace, and stops at a data race or a use of freed bytes. */

import type { Note } from '../report/notes.js'
import { describeLine, formatTrace, type Line } from '../report/trace.js'
import { type Access, isPlain } from '../search/access.js'
import { FreedBlocks } from '../search/freed.js'
import type { WakeUp } from '../search/move.js'
import { isData, RaceDetector } from '../search/races.js'
import { bitOf, type Threads } from '../search/runnable.js'
import type { Cast } from './cast.js'
import type { Inventory } from './inventory.js'
import { Revelation, Stop } from './stop.js'

export class Witness {
  readonly schedule: number[] = []
  readonly #races: RaceDetector<Line | undefined>
  /** Present while some calls are taken to commute. */
  readonly #strict: RaceDetector<undefined> | undefined
  readonly #freed = new FreedBlocks<Line | undefined>()
  readonly #lines: Line[] = []
  /** In a traced run, where each thread stands. */
  readonly #standing: (Line | undefined)[] = []

  constructor(
    readonly cast: Cast,
    readonly inventory: Inventory,
    commuting: boolean,
  ) {
    this.#races = new RaceDetector(cast.size)
    this.#strict = commuting ? new RaceDetector(cast.size, true) : undefined
  }

  get trace(): string {
    return formatTrace(this.#lines)
  }

  see(thread: number, access: Access, note: Note | undefined): void {
    if (!isPlain(access)) this.schedule.push(this.cast.toSchedule(thread))
    const line = this.#lineFor(thread, access, note)
    if (line) this.#lines.push(line)
    const freeing = isData(access) && this.#freed.find(thread, access)
    if (freeing) {
      const [user, freer] = [this.#who(thread, line), this.#who(freeing.thread, freeing.label)]
      throw new Stop(
        'use-after-free',
        `${this.inventory.nameOf(access)} is used by ${user} after it was freed by ${freer}.`,
      )
    }
    const rival = this.#races.add(thread, access, line)
    if (rival) {
      const sides =
        rival.label && line
          ? `${describeLine(rival.label)} and ${describeLine(line)}`
          : `threads ${rival.thread} and ${thread}`
      throw new Stop('race', `Nothing orders the accesses to ${this.inventory.nameOf(access)} by ${sides}.`)
    }
    if (this.#strict?.add(thread, access, undefined)) throw new Revelation('commuting')
  }

  /** For a hint about a block. To free one counts as a write to all of it, which no earlier access may race with. */
  hear(thread: number, hint: Access, note: Note | undefined): void {
    const line = hint.kind === 'frees' ? this.#lineFor(thread, hint, note) : undefined
    const rival = hint.kind === 'frees' && this.#races.unordered(thread, hint)
    if (rival) {
      const [user, freer] = [this.#who(rival.thread, rival.label), this.#who(thread, line)]
      throw new Stop(
        'use-after-free',
        `Nothing keeps ${freer} from freeing ${this.inventory.nameOf(rival.access)} before it is used by ${user}.`,
      )
    }
    this.#freed.note(thread, hint, line)
  }

  #who(thread: number, line: Line | undefined): string {
    return line ? describeLine(line) : this.cast.nameOf(thread)
  }

  order(from: number, wakeUp: WakeUp): void {
    this.#races.order(from, wakeUp)
    this.#strict?.order(from, wakeUp)
  }

  takeTurn(thread: number, ticket: number): void {
    this.#races.takeTurn(thread, ticket)
    this.#strict?.takeTurn(thread, ticket)
  }

  stopBefore(thread: number, next: Access | undefined, note: Note | undefined): void {
    this.#standing[thread] = next && this.#lineFor(thread, next, note)
  }

  whereabouts(threads: Threads): string {
    const describe = (thread: number): string => {
      const line = this.#standing[thread]
      return line ? describeLine({ ...line, values: line.place && `on ${line.place}` }) : this.cast.nameOf(thread)
    }
    return [...this.#standing.keys()]
      .filter((thread) => threads & bitOf(thread))
      .map(describe)
      .join(', ')
  }

  #lineFor(thread: number, access: Access, note: Note | undefined): Line | undefined {
    if (!note) return undefined
    const { cast } = this
    const step = isPlain(access) ? undefined : this.schedule.length
    const actor = cast.nameOf(access.kind === 'kill' ? (cast.victims.get(thread) as number) : thread)
    return { ...note, actor, step, place: this.inventory.nameOf(access) }
  }
}
