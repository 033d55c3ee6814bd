/** One run of the model, from `setup` to `after`, under the schedule that the search chooses. */

import { revive, share } from '../../index.js'
import { type Access, isPlain } from '../search/access.js'
import { findLeaks, refuseAsync, resetSurroundings, surroundings } from '../observe/instrument.js'
import { Inventory } from './inventory.js'
import { describeError, type Note } from '../report/notes.js'
import { RaceDetector } from '../search/races.js'
import { bitOf, Runnable } from '../search/runnable.js'
import { Divergence, type Search } from '../search/search.js'
import type { Settings } from '../settings.js'
import type { Progress } from './spawn.js'
import type { Member } from './team.js'
import { describeLine, formatTrace, type Line } from '../report/trace.js'
import type { Failure, Model } from '../types.js'

/** More than any loop of the library's own that ends by counting. */
const MOST_IDLE_STEPS = 100

class Stop extends Error {
  constructor(
    readonly kind: Failure['kind'],
    message: string,
    /** Whether running the same schedule again should show it again. */
    readonly repeats = true,
  ) {
    super(message)
  }
}

export interface Context {
  readonly settings: Settings
  readonly model: Model<unknown>
  readonly team: readonly Member[]
  readonly search: Search
  readonly progress: Progress
}

export type Verdict = { readonly outcome: unknown } | { readonly failure: Failure; readonly repeats: boolean }

export class Execution {
  readonly #runnable: Runnable
  readonly #races: RaceDetector<Line | undefined>
  readonly #results: unknown[]
  readonly #lines: Line[] = []
  /** In a traced run, where each thread stands. */
  readonly #standing: (Line | undefined)[] = []
  #inventory = new Inventory(undefined)

  constructor(readonly context: Context) {
    const { length } = context.team
    this.#runnable = new Runnable(length)
    this.#races = new RaceDetector(length)
    this.#results = Array.from({ length })
  }

  run(): Verdict {
    const { model, search } = this.context
    try {
      search.begin()
      const state = this.#start()
      while (this.#runnable.unfinished) this.#takeTurn()
      search.end()
      const returned = this.#call('after', () => model.after?.(state, this.#results))
      const outcome = returned && this.#call('Cloning what after returned', () => structuredClone(returned))
      const leaks = findLeaks(new Set([...surroundings.heaps, ...this.#inventory.heaps]))
      if (leaks) throw new Stop('leak', leaks)
      return { outcome }
    } catch (error) {
      const stop = error instanceof Divergence ? new Stop('error', error.message, false) : error
      if (!(stop instanceof Stop)) throw error
      const { kind, message, repeats } = stop
      return { failure: { kind, message, trace: formatTrace(this.#lines), schedule: search.schedule }, repeats }
    }
  }

  #call<Result>(name: string, call: () => Result): Result {
    try {
      const result = this.context.progress.watch(call)
      refuseAsync(result)
      return result
    } catch (error) {
      throw new Stop('error', `${name} threw ${describeError(error)}`)
    }
  }

  #start(): unknown {
    const { model, team } = this.context
    resetSurroundings()
    const state = this.#call('setup', model.setup)
    this.#call('Sharing the state', () => {
      this.#inventory = new Inventory(state)
      const parcels = team.map(() => share(state))
      for (const owner of this.#inventory.owners) owner.release()
      const memories = [...this.#inventory.memories]
      for (const [thread, parcel] of parcels.entries()) team[thread]?.start({ parcel, memories })
    })
    for (const thread of team.keys()) this.#follow(thread)
    return state
  }

  #takeTurn(): void {
    const { team, search, settings } = this.context
    const enabled = this.#runnable.enabled()
    if (!enabled) throw new Stop('deadlock', `Every thread that has not ended waits for ever: ${this.#whereabouts()}.`)
    if (this.#runnable.idleSteps >= MOST_IDLE_STEPS) {
      throw new Stop('livelock', `No thread can change what the others spin or wait on: ${this.#whereabouts()}.`)
    }
    if (search.depth >= settings.maxSteps) {
      const advice =
        'Call spinLoop() in a loop that waits for another thread and change no shared value in it, or raise maxSteps.'
      throw new Stop('livelock', `After ${settings.maxSteps} steps, still running: ${this.#whereabouts()}. ${advice}`)
    }
    const thread = search.choose(this.#runnable, enabled)
    team[thread]?.grant(Math.min(search.runLength(), settings.maxSteps - search.depth), this.#runnable.replyFor(thread))
    this.#follow(thread)
  }

  /** Goes through what a thread did in its turn, step by step, as if it had stopped before each. */
  #follow(thread: number): void {
    const { team, search, settings } = this.context
    const runnable = this.#runnable
    const report = team[thread]?.report()
    if (!report) {
      const cause = `Thread ${thread} ran for ${settings.stepTimeout} ms without reaching an operation or its end`
      throw new Stop('livelock', `${cause}. A loop that waits for another thread must use an atomic.`)
    }
    let chosen = true
    for (const [index, access] of report.log.entries()) {
      if (!isPlain(access)) {
        runnable.stopBefore(thread, access)
        if (!chosen) search.choose(runnable, runnable.enabled())
        chosen = false
        const wasWoken = access.kind === 'resume' && runnable.replyFor(thread) === 1
        const woken = runnable.apply(thread, access)
        search.record(runnable, access, wasWoken, woken)
        for (const sleeper of woken) this.#races.wake(thread, sleeper)
      }
      const line = this.#lineFor(thread, access, report.notes[index])
      if (line) this.#lines.push(line)
      const rival = this.#races.add(thread, access, line)
      if (rival) {
        const sides =
          rival.label && line
            ? `${describeLine(rival.label)} and ${describeLine(line)}`
            : `threads ${rival.thread} and ${thread}`
        throw new Stop('race', `Nothing orders the accesses to ${this.#inventory.nameOf(access)} by ${sides}.`)
      }
    }
    const { next, ending, notes } = report
    runnable.stopBefore(thread, next)
    this.#standing[thread] = next && this.#lineFor(thread, next, notes.at(-1))
    if (ending && 'kind' in ending) throw new Stop(ending.kind, ending.message)
    if (ending) this.#results[thread] = revive(ending.result)
  }

  #lineFor(thread: number, access: Access, note: Note | undefined): Line | undefined {
    if (!note) return undefined
    const step = isPlain(access) ? undefined : this.context.search.depth
    return { ...note, thread, step, place: this.#inventory.nameOf(access) }
  }

  #whereabouts(): string {
    const threads = [...this.context.team.keys()].filter((thread) => this.#runnable.unfinished & bitOf(thread))
    const describe = (thread: number): string => {
      const line = this.#standing[thread]
      return line ? describeLine({ ...line, values: line.place && `on ${line.place}` }) : `thread ${thread}`
    }
    return threads.map(describe).join(', ')
  }
}
