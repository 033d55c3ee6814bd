/** One run of the model, from `setup` to `after`, under the schedule that a strategy chooses. */

import { revive, share } from '../../index.js'
import { historyOf } from '../linearizable.js'
import type { Family } from '../observe/calls.js'
import { findLeaks, resetSurroundings, surroundings } from '../observe/instrument.js'
import { describeError } from '../report/notes.js'
import { type Access, isBlockHint, isHint, isPlain } from '../search/access.js'
import { Move } from '../search/move.js'
import { Runnable } from '../search/runnable.js'
import { Divergence, type Strategy } from '../search/strategy.js'
import type { Settings } from '../settings.js'
import type { Failure, Model } from '../types.js'
import { CallLog } from './call-log.js'
import type { Cast } from './cast.js'
import type { Ending } from './ending.js'
import { Inventory, ownersIn } from './inventory.js'
import { Revelation, Stop } from './stop.js'
import type { Member } from './team.js'
import type { Start } from './thread.js'
import { Witness } from './witness.js'

/** More than any loop of the library's own that ends by counting. */
const MOST_IDLE_STEPS = 100

export interface Context {
  readonly settings: Settings
  readonly model: Model<unknown>
  readonly cast: Cast
  readonly team: readonly Member[]
  readonly strategy: Strategy
  /** The families whose calls are not whole. Undefined for all. */
  readonly revealed: readonly Family[] | undefined
  /** Runs one of the model's own functions. */
  readonly supervise: <Result>(call: () => Result) => Result
}

export type Verdict =
  { readonly outcome: unknown } | { readonly reveal: Family } | { readonly failure: Failure; readonly repeats: boolean }

export class Execution {
  readonly #runnable: Runnable
  readonly #results: unknown[]
  readonly #calls: CallLog
  readonly #dead: number[] = []
  #witness: Witness
  /** The move that is being made. */
  #move: Move | undefined

  constructor(readonly context: Context) {
    const { cast, model } = context
    this.#runnable = new Runnable(cast.size, cast.victims)
    this.#results = Array.from(model.threads, () => undefined)
    this.#calls = new CallLog(model.threads.length)
    this.#witness = new Witness(cast, new Inventory(undefined), false)
  }

  run(): Verdict {
    try {
      const state = this.#start()
      while (this.#runnable.unfinished) this.#takeTurn()
      this.context.strategy.end()
      const outcome = this.#judge(state)
      if (!this.context.team.every((member) => member.abandon())) {
        throw new Stop('livelock', 'A killed thread catches every error in a loop, so it cannot be stopped.')
      }
      return { outcome }
    } catch (error) {
      if (error instanceof Revelation) return { reveal: error.family }
      const stop = error instanceof Divergence ? new Stop('error', error.message, false) : error
      if (!(stop instanceof Stop)) throw error
      const { kind, message, repeats } = stop
      return { failure: { kind, message, trace: this.#witness.trace, schedule: this.#witness.schedule }, repeats }
    }
  }

  #call<Result>(name: string, call: () => Result): Result {
    try {
      return this.context.supervise(call)
    } catch (error) {
      throw new Stop('error', `${name} threw ${describeError(error)}`)
    }
  }

  #start(): unknown {
    const { model, team, cast, strategy, revealed } = this.context
    resetSurroundings()
    const state = this.#call('setup', model.setup)
    const starts = this.#call('Sharing the state', () => {
      const inventory = new Inventory(state)
      this.#witness = new Witness(cast, inventory, !!revealed && !revealed.includes('commuting'))
      strategy.begin(inventory)
      const parcels = team.map(() => share(state))
      for (const owner of ownersIn(state)) owner.release()
      const { memories } = inventory
      return parcels.map((parcel, thread) => {
        const victim = cast.victims.get(thread)
        return { parcel, memories, revealed, victim }
      })
    })
    // Those that recover go first, since they release what they are given.
    for (const thread of [...cast.victims.keys(), ...model.threads.keys()]) {
      this.#call('Sharing the state', () => team[thread]?.start(starts[thread] as Start))
      this.#follow(thread)
    }
    return state
  }

  #judge(state: unknown): unknown {
    const { model } = this.context
    const history = historyOf(model)
    const results = history ? this.#calls.results : this.#results
    const objection = history && this.#call('reference', () => this.#calls.objection(history))
    if (objection) throw new Stop('nonlinearizable', objection)
    const returned = this.#call('after', () => model.after?.(state, results, this.#dead.toSorted()))
    const outcome = returned && this.#call('Cloning what after returned', () => structuredClone(returned))
    const heaps = new Set([...surroundings.heaps, ...this.#witness.inventory.heaps])
    const leaks = this.context.settings.leaks && this.#dead.length === 0 && findLeaks(heaps)
    if (leaks) throw new Stop('leak', leaks)
    return outcome
  }

  #takeTurn(): void {
    const { team, strategy, settings } = this.context
    const { thread } = this.#move ?? this.#choose()
    const moves = Math.min(strategy.runLength(), Math.max(settings.maxSteps - this.#witness.schedule.length, 1))
    team[thread]?.grant(moves, this.#runnable.replyFor(thread))
    this.#follow(thread)
  }

  #choose(): Move {
    const { strategy, settings } = this.context
    const enabled = this.#runnable.enabled()
    const whereabouts = (): string => this.#witness.whereabouts(this.#runnable.unfinished)
    if (!enabled) throw new Stop('deadlock', `Every thread that has not ended waits for ever: ${whereabouts()}.`)
    if (this.#runnable.idleSteps >= MOST_IDLE_STEPS) {
      throw new Stop('livelock', `No thread can change what the others spin or wait on: ${whereabouts()}.`)
    }
    if (this.#witness.schedule.length >= settings.maxSteps) {
      const advice =
        'Call spinLoop() in a loop that waits for another thread and change no shared value in it, or raise maxSteps.'
      throw new Stop('livelock', `After ${settings.maxSteps} steps, still running: ${whereabouts()}. ${advice}`)
    }
    this.#move = new Move(strategy.choose(this.#runnable, enabled))
    return this.#move
  }

  #endMove(): void {
    if (this.#move) this.context.strategy.record(this.#move)
    this.#move = undefined
  }

  /** Goes through what a thread did in its turn, step by step, as if it had stopped before each. */
  #follow(thread: number): void {
    const { team, cast, settings } = this.context
    const report = team[thread]?.report()
    if (!report) {
      const cause = `${cast.titleOf(thread)} ran for ${settings.stepTimeout} ms without reaching an operation or its end`
      throw new Stop('livelock', `${cause}. A loop that waits for another thread must use an atomic.`)
    }
    const { log, next, ending, notes, returned } = report
    let granted = true
    for (const [index, access] of log.entries()) {
      if (isBlockHint(access.kind)) {
        this.#witness.hear(thread, access, notes[index])
        continue
      }
      if (isHint(access.kind)) {
        this.#move?.hint(access.kind, access)
        this.#calls.note(thread, access.kind, this.#witness.schedule.length)
        continue
      }
      if (!isPlain(access)) this.#step(thread, access, granted)
      granted &&= isPlain(access)
      this.#witness.see(thread, access, notes[index])
    }
    this.#runnable.stopBefore(thread, next)
    this.#witness.stopBefore(thread, next, notes.at(-1))
    for (const parcel of returned) this.#calls.results[thread]?.push(revive(parcel))
    if (ending) this.#end(thread, ending)
    if (!next?.joined) this.#endMove()
  }

  #step(thread: number, step: Access, granted: boolean): void {
    const { strategy, cast } = this.context
    const runnable = this.#runnable
    runnable.stopBefore(thread, step)
    if (!granted && !step.joined) {
      this.#endMove()
      this.#move = new Move(strategy.choose(runnable, runnable.enabled()))
    }
    if (step.kind === 'turn') this.#witness.takeTurn(thread, runnable.replyFor(thread))
    if (step.kind === 'kill') {
      const victim = cast.victims.get(thread) as number
      this.#dead.push(victim)
      this.#witness.order(victim, { thread, ticket: 0 })
    }
    for (const wakeUp of runnable.apply(this.#move as Move, step)) this.#witness.order(thread, wakeUp)
  }

  #end(thread: number, ending: Ending): void {
    if ('reveal' in ending) throw new Revelation(ending.reveal)
    if ('result' in ending) this.#results[thread] = revive(ending.result)
    else if (ending.kind === 'leak') throw new Stop('leak', ending.message)
    else throw new Stop('error', `${this.context.cast.titleOf(thread)} ${ending.message}`)
  }
}
