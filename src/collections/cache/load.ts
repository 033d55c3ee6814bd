/** One run of a user's `load`, from its turn to what becomes of its result. */

import { newController } from '../../platform/abort.js'
import { Deadline } from '../../platform/deadline.js'
import { TimeoutError } from '../../waiting/steps.js'
import type { Terms } from '../collection.js'
import type { Held } from '../store/findings.js'
import type { Key } from '../store/key.js'
import type { Table } from '../store/table.js'
import type { Staged } from '../store/values.js'
import { type Request, ttlFor } from './fetch-options.js'
import type { Verdict } from './flight.js'
import type { Outcomes } from './outcomes.js'
import type { Turn, Turns } from './turns.js'

/** What a cache's loads work with. */
export interface Loading {
  /** The cache's own. */
  readonly entries: Table
  readonly turns: Turns
  readonly outcomes: Outcomes
}

export interface Task {
  readonly request: Request
  readonly terms: Terms
  readonly turn: Turn
  /** Where the value belongs, and where the turn is. They differ for a reload. */
  readonly key: Key
  readonly turnKey: Key
  readonly stale: Held | undefined
}

/** A failure is `shared` with the load's other callers, or else they go on to load for themselves. */
export type Ending = Verdict & { readonly shared: boolean }

export const loadTimedOut = (timeout: number): TimeoutError =>
  new TimeoutError(`fetch's load took longer than its loadTimeout of ${timeout} ms. Nothing was stored.`)

const isLackOfRoom = (error: unknown): boolean =>
  ['ERR_MESSAGE_TOO_LARGE', 'ERR_OUT_OF_MEMORY'].includes((error as { code?: string } | undefined)?.code ?? '')

/** Undefined if there was no room for it. */
function ifRoom<Result>(step: () => Result): Result | undefined {
  try {
    return step()
  } catch (error) {
    if (isLackOfRoom(error)) return undefined
    throw error
  }
}

/** Lets a turn's other callers have its failure. The turn must still be dropped. */
export function tellFailure({ turns, outcomes }: Loading, turnKey: Key, turn: Turn, error: unknown): void {
  const isAwaited = turns.table.store.signalOf(turnKey.hash).isUsed
  // A note that nobody will read would only push out values, stale ones among them, just when those are needed.
  if (isAwaited || turn.failureTtl > 0) ifRoom(() => outcomes.leaveFailure(turn.id, error, turn.failureTtl, isAwaited))
  if (turn.failureTtl > 0) ifRoom(() => turns.fail(turnKey, turn))
}

export class Load {
  #hasTimedOut = false
  #hasFilled = false
  /** No code of the user's runs between its setting and the end. */
  #staged: Staged | undefined = undefined

  constructor(
    readonly loading: Loading,
    readonly task: Task,
  ) {}

  /** Calls `end` once its turn has ended. It never rejects. */
  async run(end: (ending: Ending) => void): Promise<void> {
    const { turns } = this.loading
    let ending: Ending
    turns.loaders.turns++
    try {
      // So that loads which fetch other keys do not pile up on the stack.
      await Promise.resolve()
      ending = { copy: this.#keep(await this.#call()), shared: true }
    } catch (error) {
      ending = { error, shared: this.#hasTimedOut || this.task.request.failureTtl !== undefined }
    }
    try {
      turns.loaders.turns--
      if ('error' in ending && ending.shared) tellFailure(this.loading, this.task.turnKey, this.task.turn, ending.error)
      if (!this.#hasFilled) turns.drop(this.task.turnKey, this.task.turn)
      end(ending)
    } catch (error) {
      end({ error, shared: false })
    }
    this.#staged?.finish(true)
  }

  #call(): unknown {
    const { load, key, loadTimeout } = this.task.request
    if (loadTimeout === undefined) return load(key)
    const controller = newController('Leave loadTimeout out.')
    let stop: (() => void) | undefined
    return new Promise((resolve, reject) => {
      stop = new Deadline(loadTimeout).watch(() => {
        const error = loadTimedOut(loadTimeout)
        this.#hasTimedOut = true
        reject(error)
        controller.abort(error)
      })
      Promise.resolve(load(key, { signal: controller.signal })).then(resolve, reject)
    }).finally(() => stop?.())
  }

  /** Stores the value if it can, and returns what gives it to each caller. */
  #keep(loaded: unknown): () => unknown {
    const { entries } = this.loading
    const { values } = entries
    if (loaded === undefined && !values.takesUndefined) return this.#passOver(() => undefined)
    const staged = ifRoom(() => values.stage(loaded))
    if (!staged) return this.#passOver(() => loaded)
    // A number is staged where any other call of the handle would overwrite it, and the `ttl` function may make one.
    const copy = typeof this.task.request.ttl === 'function' ? values.echo(staged) : undefined
    const ttl = ttlFor(this.task.request, copy)
    this.#staged = values.number ? values.stage(loaded) : staged
    const echo = (): unknown => values.echo(staged)
    const isStored = ifRoom(() => this.#store(staged, ttl))
    return isStored ? echo : this.#passOver(echo)
  }

  /** For a result that is not stored. A stale value is out of date all the same, and one that was set meanwhile is what the callers get. */
  #passOver(copy: () => unknown): () => unknown {
    const { entries, turns } = this.loading
    const { key, turnKey, turn, stale } = this.task
    if (stale && turns.isOwn(turnKey, turn)) turns.table.remove(key, stale)
    const newer = entries.hold(key)
    return newer.content ? () => entries.valueIn(newer) : copy
  }

  /** False if it is not to stay, or its place has been taken or emptied. */
  #store(value: Staged, ttl: number): boolean {
    const { turns, outcomes } = this.loading
    const { key, turn, terms, stale } = this.task
    if (ttl === 0) {
      if (!stale && turns.table.store.signalOf(key.hash).isUsed) outcomes.leaveValue(turn.id, value)
      return false
    }
    const heading = turns.lifetimes.heading({ ...terms, ttl })
    if (!stale) this.#hasFilled = turns.fill(key, turn, heading, value)
    if (!stale) return this.#hasFilled
    const isWanted = turns.isOwn(this.task.turnKey, turn) && !turns.lifetimes.isInvalid(stale.heading?.annex)
    return isWanted && turns.table.put(key, heading, value, stale)
  }
}
