/** Waiting for the first of several sources. It only ever tries them one by one, so it takes from at most one. */

import { type AsyncWaitOptions, blockingTimeout, type WaitOptions } from '../backend/wait/options.js'
import { Lease } from '../lifetime/lease.js'
import { checkFlag, checkOptions, isPlainObject } from '../support/arguments.js'
import { outOfRange, wrongType } from '../support/errors.js'
import { wrongClass } from '../support/foreign.js'
import { type SelectableSignal, selecting, Selection } from '../waiting/doorbell.js'
import { takeAsync } from '../waiting/run-async.js'
import { runBlocking } from '../waiting/run-blocking.js'
import type { Steps, Wait } from '../waiting/steps.js'
import { CancelToken } from './cancel-token.js'
import { NOT_READY, poll, Receiver } from './receiver.js'

/** What can be selected, by name. */
export type Sources = Readonly<Record<string, Receiver<unknown> | CancelToken>>

/** The source that was ready. Its message is `undefined` if it is closed and drained, or cancelled. */
export type Selected<S extends Sources> = {
  [Key in keyof S]: { key: Key; message: S[Key] extends Receiver<infer Message> ? Message | undefined : undefined }
}[keyof S]

/** The option that all forms of `select` take. */
export interface SelectOptions {
  /** Prefers the earlier key. By default, no source that is ready starves. */
  biased?: boolean | undefined
}

type Source = Sources[string]

interface Found {
  readonly key: string
  readonly message: unknown
}

const pollSource = (source: Source): unknown =>
  source instanceof Receiver ? poll(source._queue()) : source.cancelled ? undefined : NOT_READY

const signalOf = (source: Source): SelectableSignal =>
  source instanceof Receiver ? source._queue().filled : source._signal

class Choice {
  readonly keys: string[]
  readonly sources: Source[]

  constructor(
    given: Sources,
    readonly biased: boolean,
    method: string,
  ) {
    if (!isPlainObject(given)) wrongType(method, 'an object of Receivers and CancelTokens', given)
    this.keys = Object.keys(given)
    this.sources = this.keys.map((key) => given[key] as Source)
    if (this.keys.length === 0) outOfRange(`${method} needs at least one Receiver or CancelToken.`)
    for (const source of this.sources as unknown[]) {
      if (source instanceof Receiver) source._queue()
      else if (!(source instanceof CancelToken)) {
        const key = this.keys[this.sources.indexOf(source as Source)] as string
        wrongClass(method, `a Receiver or a CancelToken as ${key}`, source)
      }
    }
  }

  attempt(): Found | undefined {
    const { keys, sources } = this
    const turns = selecting()
    turns.chance = (Math.imul(turns.chance, 1_664_525) + 1_013_904_223) | 0
    const first = this.biased ? 0 : ((turns.chance >>> 16) * keys.length) >>> 16
    for (let step = 0; step < keys.length; step++) {
      const index = (first + step) % keys.length
      const message = pollSource(sources[index] as Source)
      if (message !== NOT_READY) return { key: keys[index] as string, message }
    }
    return undefined
  }

  *blockingSteps(): Steps<Found> {
    return yield* this.#await({ signal: new Selection(this.sources.map(signalOf)) })
  }

  /** It needs no doorbell, which would wake every select of the thread for each message. */
  *asyncSteps(): Steps<Found> {
    const [signal, ...others] = this.sources.map(signalOf) as [SelectableSignal, ...SelectableSignal[]]
    // It ends with any of its receivers.
    const within = new Lease(signal.access, undefined)
    const ends = this.sources.map((source) => source instanceof Receiver && source._within().onEnd(() => within.end()))
    try {
      return yield* this.#await({ signal, others, within })
    } finally {
      for (const forget of ends) if (forget) forget()
    }
  }

  *#await(position: Omit<Wait, 'ready'>): Steps<Found> {
    let selected: Found | undefined
    const ready = (): boolean => {
      selected = this.attempt()
      return selected !== undefined
    }
    yield { ...position, ready }
    return selected as Found
  }
}

function choiceOf(
  sources: Sources,
  options: SelectOptions | undefined,
  others: readonly string[],
  method: string,
): Choice {
  if (options === undefined) return new Choice(sources, false, method)
  const { biased } = checkOptions(options, ['biased', ...others] as 'biased'[], method)
  return new Choice(sources, checkFlag(biased, method, 'biased'), method)
}

/**
 * Blocks until one of the sources is ready, and takes one message from it.
 *
 * @throws TimeoutError
 * @example
 * ```ts
 * const [sender, jobs] = channel(string, 8)
 * sender.send('resize')
 * const { key, message } = select({ jobs, stop: new CancelToken() })
 * key === 'jobs' && message // 'resize'
 * ```
 */
export function select<S extends Sources>(sources: S, options?: SelectOptions & WaitOptions): Selected<S> {
  const choice = choiceOf(sources, options, ['timeout'], 'select')
  const timeout = blockingTimeout(options && { timeout: options.timeout }, 'select')
  return (choice.attempt() ?? runBlocking(choice.blockingSteps(), timeout, 'select')) as Selected<S>
}

/** Like `select`, but returns `undefined` if no source is ready. */
export function trySelect<S extends Sources>(sources: S, options?: SelectOptions): Selected<S> | undefined {
  return choiceOf(sources, options, [], 'trySelect').attempt() as Selected<S> | undefined
}

/** Like `select`, without blocking. */
export async function selectAsync<S extends Sources>(
  sources: S,
  options?: SelectOptions & AsyncWaitOptions,
): Promise<Selected<S>> {
  const choice = choiceOf(sources, options, ['timeout', 'signal', 'ref'], 'selectAsync')
  const waiting = options && { timeout: options.timeout, signal: options.signal, ref: options.ref }
  return takeAsync(choice.sources[0] as Source, () => choice.asyncSteps(), waiting, 'selectAsync') as Promise<
    Selected<S>
  >
}
