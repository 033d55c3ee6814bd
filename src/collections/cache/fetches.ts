/** The calls of `fetch` that have found no fresh value. Each takes the key's turn, or joins those of its thread who wait for that. */

import { type Limits, limitsOf } from '../../backend/wait/options.js'
import { f64 } from '../../layout/kinds/scalars.js'
import type { Region } from '../../memory/region.js'
import { tooLarge } from '../../message/encoder.js'
import { perSurroundings, wallClock } from '../../platform/surroundings.js'
import { warn } from '../../platform/warn.js'
import { cached } from '../../support/cache.js'
import { runAsync } from '../../waiting/run-async.js'
import { TimeoutError, waitFor } from '../../waiting/steps.js'
import { type Held, letGo } from '../store/findings.js'
import { RELOAD } from '../store/format.js'
import { Key } from '../store/key.js'
import type { Table } from '../store/table.js'
import { freshUntil, idIn } from './annex.js'
import type { Request } from './fetch-options.js'
import { type Answer, Flight, Line, type Verdict } from './flight.js'
import type { History } from './history.js'
import type { Lifetimes } from './lifetimes.js'
import { type Ending, Load, type Loading, loadTimedOut, type Task, tellFailure } from './load.js'
import { Loaders } from './loaders.js'
import { Outcomes } from './outcomes.js'
import { FAILED, type Turn, Turns } from './turns.js'

/** A load's key is in its turn and in its entry, and there must be room for a value too. */
const KEY_SHARE = 1 / 3
/** In milliseconds: how long after a `loadTimeout` those who wait leave it to the loader's own thread to end the load. */
const LENIENCE = 100
const LOOK_AGAIN = { followers: undefined }

/** By the id of the load, for all handles of a memory. */
const allFlights = /* @__PURE__ */ perSurroundings(() => new WeakMap<Region, Map<number, Flight>>())

export class Fetches implements Loading {
  readonly turns: Turns
  readonly outcomes: Outcomes

  constructor(
    readonly entries: Table,
    readonly lifetimes: Lifetimes,
    readonly history: History,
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
    const failure = turn && this.#failureOf(turn)
    if (failure) return failure
    const staleness = heading && !heading.valueless ? wallClock() - freshUntil(heading.annex) : Infinity
    if (heading && staleness < request.staleTtl && !lifetimes.isGone(heading)) {
      const value = this.entries.valueIn(held)
      this.history.hit(held.entry)
      if (staleness < 0 || !this.#reload(request, key, held)) letGo(held)
      return { value }
    }
    const reloading = this.#joinReload(request, key, held, followers)
    if (reloading) return reloading
    const task = this.#take(request, key, key, held, undefined)
    letGo(held)
    return task ? this.#lead(task, followers) : { followers }
  }

  /** Undefined if that has been evicted. */
  #failureOf({ id }: Turn): Answer | undefined {
    const outcome = this.outcomes.of(id)
    return outcome && 'error' in outcome ? outcome : undefined
  }

  #take(request: Request, key: Key, turnKey: Key, held: Held, stale: Held | undefined): Task | undefined {
    const { staleTtl, hashes } = request
    const terms = this.lifetimes.begin({
      ttl: typeof request.ttl === 'number' ? request.ttl : 0,
      staleTtl,
      hashes,
      annex: undefined,
    })
    const turn = this.turns.take(turnKey, held, terms.annex, {
      staleId: idIn(stale?.heading?.annex),
      timeout: request.loadTimeout ?? Infinity,
      failureTtl: request.failureTtl ?? 0,
    })
    return turn && { request, terms, turn, key, turnKey, stale }
  }

  #lead(task: Task, followers: Line | undefined): Line {
    const flights = this.#flights
    // A load may never end, so nothing is kept for one that all have given up.
    const forget = (): boolean => flights.get(task.turn.id) === flight && flights.delete(task.turn.id)
    const flight: Flight = new Flight(followers, task.request.loadTimeout !== undefined, forget)
    function end(ending: Ending): void {
      forget()
      flight.end(ending, ending.shared ? ending : undefined)
    }
    flights.set(task.turn.id, flight)
    void new Load(this, task).run(end)
    return flight.lead
  }

  #join(key: Key, turn: Turn, followers: Line | undefined, isWanted = (): boolean => true): Line {
    const known = this.#flights.get(turn.id)
    if (known && followers) known.line.append(followers)
    return (known ?? this.#follow(key, turn, followers, isWanted)).line
  }

  /** A value that is too old for this caller may be under reload already. Its end makes the caller look again. */
  #joinReload(request: Request, key: Key, { heading }: Held, followers: Line | undefined): Line | Answer | undefined {
    const staleId = idIn(heading?.annex)
    if (staleId === 0 || this.lifetimes.isInvalid(heading?.annex)) return undefined
    const turnKey = new Key(key.type, key.seed, RELOAD).become(request.key)
    const held = this.turns.table.hold(turnKey)
    const turn = this.turns.liveIn(held)
    letGo(held)
    if (turn?.staleId !== staleId) return undefined
    if (turn.thread === FAILED) return this.#failureOf(turn)
    return this.#join(turnKey, turn, followers, () => idIn(this.turns.table.headingAt(key)?.annex) === staleId)
  }

  /** Waits for a load that no flight of this thread has. */
  #follow(key: Key, turn: Turn, followers: Line | undefined, isWanted: () => boolean): Flight {
    const { id, thread, timeout } = turn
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
    const ready = (): boolean => isDeserted || !isWanted() || !this.turns.isPending(key, id)
    const giveUp = (error: unknown): Verdict => {
      if (!(error instanceof TimeoutError)) return { error }
      const timedOut = loadTimedOut(timeout)
      tellFailure(this, key, turn, timedOut)
      this.turns.drop(key, turn)
      return { error: timedOut }
    }
    void runAsync(
      waitFor({ signal, alone: true, ready }),
      limitsOf({ ref: false, timeout: timeout + LENIENCE }, 'fetch'),
      () => false,
    )
      .then(() => this.outcomes.of(id), giveUp)
      .catch((error: unknown) => ({ error }))
      .then((verdict) => {
        stopWatching()
        if (flights.get(id) === flight) flights.delete(id)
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
        warn("fetch's onError has thrown, and that error is lost. Catch it there.", 'WARN_LOST_ERROR')
      }
    }
    try {
      const turnKey = new Key(key.type, key.seed, RELOAD).become(request.key)
      const held = turns.table.hold(turnKey)
      const turn = turns.liveIn(held)
      const staleId = idIn(stale.heading?.annex)
      // A thread that has stalled with an old value must not end the reload of a newer one.
      const isTaken = turn?.staleId === staleId || (!!turn && idIn(turns.table.headingAt(key)?.annex) !== staleId)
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
