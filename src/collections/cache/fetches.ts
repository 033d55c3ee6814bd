/** The calls of `fetch` that have found no fresh value. Each takes the key's turn, or joins those of its thread who wait for that. */

import { type Limits, limitsOf } from '../../backend/wait/options.js'
import { f64 } from '../../layout/kinds/scalars.js'
import type { Region } from '../../memory/region.js'
import { tooLarge } from '../../message/encoder.js'
import { perSurroundings, wallClock } from '../../platform/surroundings.js'
import { warn } from '../../platform/warn.js'
import { cached } from '../../support/cache.js'
import { runAsync } from '../../waiting/run-async.js'
import { waitFor } from '../../waiting/steps.js'
import { type Held, letGo } from '../store/findings.js'
import { RELOAD } from '../store/format.js'
import { Key } from '../store/key.js'
import type { Table } from '../store/table.js'
import { freshUntil } from './annex.js'
import type { Request } from './fetch-options.js'
import { type Answer, Flight, Line } from './flight.js'
import type { Lifetimes } from './lifetimes.js'
import { type Ending, Load, type Loading, type Task } from './load.js'
import { Loaders } from './loaders.js'
import { Outcomes } from './outcomes.js'
import { FAILED, type Turn, Turns } from './turns.js'

/** A load's key is in its turn and in its entry, and there must be room for a value too. */
const KEY_SHARE = 1 / 3
const LOOK_AGAIN = { followers: undefined }

/** By the id of the load, for all handles of a memory. */
const allFlights = /* @__PURE__ */ perSurroundings(() => new WeakMap<Region, Map<number, Flight>>())

export class Fetches implements Loading {
  readonly turns: Turns
  readonly outcomes: Outcomes

  constructor(
    readonly entries: Table,
    readonly lifetimes: Lifetimes,
    readonly like: Key,
  ) {
    const table = entries.lenient(entries.values.type)
    this.turns = new Turns(table, lifetimes, new Loaders(entries.lenient(f64)))
    this.outcomes = new Outcomes(table)
  }

  async run(request: Request, limits: Limits): Promise<unknown> {
    const key = new Key(this.like.type, this.like.seed).become(request.key)
    const mostBytes = Math.floor(KEY_SHARE * this.entries.values.destination.limit)
    if (4 * key.count > mostBytes) tooLarge(String(4 * key.count), mostBytes, 'Fetch by a shorter key.')
    for (let followers: Line | undefined; ;) {
      const next = this.#look(request, key, followers)
      const answer = next instanceof Line ? await next.wait(limits) : next
      if ('value' in answer) return answer.value
      if ('error' in answer) throw answer.error
      followers = answer.followers
    }
  }

  get #flights(): Map<number, Flight> {
    return cached(allFlights(), this.entries.store.region, () => new Map<number, Flight>())
  }

  /** The line to wait in, or the answer. Either way, the followers are seen to. */
  #look(request: Request, key: Key, followers: Line | undefined): Line | Answer {
    try {
      const next = this.#choose(request, key, followers)
      if (next instanceof Line || 'followers' in next) return next
      followers?.answerAll(LOOK_AGAIN)
      return next
    } catch (error) {
      followers?.passOn()
      throw error
    }
  }

  #choose(request: Request, key: Key, followers: Line | undefined): Line | Answer {
    const { turns, lifetimes } = this
    const held = turns.table.hold(key)
    const { heading } = held
    const turn = turns.liveIn(held)
    if (turn && turn.thread !== FAILED) {
      letGo(held)
      return this.#join(key, turn, followers)
    }
    const failure = turn && this.outcomes.of(turn.id)
    if (failure && 'error' in failure) return failure
    const staleness = heading && !heading.valueless ? wallClock() - freshUntil(heading.annex) : Infinity
    if (heading && staleness < request.staleTtl && !lifetimes.isGone(heading)) {
      const value = this.entries.valueIn(held)
      if (staleness < 0 || !this.#reload(request, key, held)) letGo(held)
      return { value }
    }
    const task = this.#take(request, key, key, held, undefined)
    letGo(held)
    return task ? this.#lead(task, followers) : { followers }
  }

  #take(request: Request, key: Key, turnKey: Key, held: Held, stale: Held | undefined): Task | undefined {
    const { staleTtl, hashes } = request
    const terms = this.lifetimes.begin({
      ttl: typeof request.ttl === 'number' ? request.ttl : 0,
      staleTtl,
      hashes,
      annex: undefined,
    })
    const turn = this.turns.take(turnKey, held, terms.annex, stale?.heading?.label ?? 0)
    return turn && { request, terms, turn, key, turnKey, stale }
  }

  #lead(task: Task, followers: Line | undefined): Line {
    const flights = this.#flights
    const flight = new Flight(followers, task.request.loadTimeout !== undefined)
    function end(ending: Ending): void {
      flights.delete(task.turn.id)
      flight.end(ending, ending.shared ? ending : undefined)
    }
    flights.set(task.turn.id, flight)
    void new Load(this, task).run(end)
    return flight.lead
  }

  #join(key: Key, turn: Turn, followers: Line | undefined): Line {
    const known = this.#flights.get(turn.id)
    if (known && followers) known.line.append(followers)
    return (known ?? this.#follow(key, turn, followers)).line
  }

  /** Waits for another thread's load. */
  #follow(key: Key, { id, thread }: Turn, followers: Line | undefined): Flight {
    const flights = this.#flights
    const signal = this.entries.store.signalOf(key.hash)
    let isDeserted = false
    const flight = new Flight(followers, true, () => {
      isDeserted = true
      flights.delete(id)
      signal.notifySurely()
    })
    flights.set(id, flight)
    const stopWatching = this.turns.loaders.watch(thread)
    const ready = (): boolean => isDeserted || !this.turns.isPending(key, id)
    void runAsync(waitFor({ signal, alone: true, ready }), limitsOf({ ref: false }, 'fetch'), () => false)
      .then(() => this.outcomes.of(id))
      .catch((error: unknown) => ({ error }))
      .then((verdict) => {
        stopWatching()
        if (!isDeserted) flights.delete(id)
        flight.end(undefined, verdict)
      })
    return flight
  }

  /** Starts a reload unless some thread has, and returns whether it did. Nothing that goes wrong in it reaches the caller. */
  #reload(request: Request, key: Key, stale: Held): boolean {
    const { turns } = this
    async function report(error: unknown): Promise<void> {
      try {
        await request.onError?.(error, request.key)
      } catch {
        warn("fetch's onError has thrown, and that error is lost. Catch it there.")
      }
    }
    try {
      const turnKey = new Key(key.type, key.seed, RELOAD).become(request.key)
      const held = turns.table.hold(turnKey)
      const turn = turns.liveIn(held)
      const isTaken = turn?.staleLabel === stale.heading?.label
      if (turn && isTaken && turn.thread !== FAILED) turns.loaders.watch(turn.thread)()
      const task = isTaken ? undefined : this.#take(request, key, turnKey, held, stale)
      letGo(held)
      if (task) void new Load(this, task).run((ending) => void ('error' in ending && report(ending.error)))
      return !!task
    } catch (error) {
      void report(error)
      return false
    }
  }
}
