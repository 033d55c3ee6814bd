/** The cases of one call of `select`, and how it tries them. It only ever tries one at a time, so exactly one happens. */

import type { Lease } from '../lifetime/lease.js'
import { warn } from '../platform/warn.js'
import { isPlainObject } from '../support/arguments.js'
import { forEachSurely } from '../support/cleanup.js'
import { outOfRange, wrongType } from '../support/errors.js'
import { wrongClass } from '../support/foreign.js'
import { selecting } from '../waiting/doorbell.js'
import type { SelectableSignal } from '../waiting/selectable.js'
import type { Seating } from '../waiting/steps.js'
import { CancelToken } from './cancel-token.js'
import type { Queue } from './queues/queue.js'
import { NOT_READY, poll, Receiver } from './receiver.js'
import { offer, refuseClosed, SendCase } from './sender.js'

export interface Found {
  readonly key: string
  readonly message: unknown
}

/** An offer whose message has been checked and copied. */
class Sending {
  readonly queue: Queue
  readonly payload: unknown
  sent = false

  constructor(readonly offered: SendCase) {
    this.queue = offered.sender._queue()
    this.payload = offered.sender._prepare(this.queue, offered.message)
  }

  attempt(waits: boolean): unknown {
    const outcome = offer(this.offered.sender._queue(), this.payload, waits)
    if (outcome === 'closed') refuseClosed()
    this.sent = outcome === 'sent'
    return this.sent ? undefined : NOT_READY
  }
}

export type Case = Receiver<unknown> | CancelToken | Sending

export function signalOf(source: Case): SelectableSignal {
  if (source instanceof Receiver) return source._anyQueue.filled
  return source instanceof Sending ? source.queue.freed : source._signal
}

/** Whether a try at this case is worth a round. It takes constant time, and takes nothing. */
function mayBeReady(source: Case): boolean {
  if (source instanceof Receiver) return source._anyQueue.mayPop
  return source instanceof Sending ? source.queue.mayPush : source.cancelled
}

/** An offer waits apart from this thread's sends, and from offers that need far more or less room. Neither kind then holds up the other. */
export const seatingOf = (source: Case): Seating => ({
  signal: signalOf(source),
  lane: source instanceof Sending ? 1 + source.queue.sizeClassOf(source.payload) : 0,
  isWorthTrying: () => mayBeReady(source),
})

/** The lease with which a wait for it ends. */
export function leaseOf(source: Case): Lease | undefined {
  if (source instanceof Receiver) return source._within()
  return source instanceof Sending ? source.offered.sender._within() : undefined
}

/** It changes whenever another caller takes a message, or the room, that this case could have had. */
function progressOf(source: Case): number {
  if (source instanceof Receiver) return source._queue().slots.received
  return source instanceof Sending ? source.queue.slots.sent + source.queue.slots.received : 0
}

function trySource(source: Receiver<unknown> | CancelToken): unknown {
  if (source instanceof Receiver) return poll(source._queue())
  return source.cancelled ? undefined : NOT_READY
}

/** A number from 0 to below `count`. */
function draw(count: number): number {
  const state = selecting()
  state.chance = (Math.imul(state.chance, 1_664_525) + 1_013_904_223) | 0
  return Math.floor((state.chance >>> 0) * 2 ** -32 * count)
}

/**
 * Tries one of the cases, with no more than two loops that make nothing. Among busy receivers that is nearly always enough. It leaves
 * offers and mistakes to `Cases`, and all that are ready still have the same chance.
 */
export function tryOne(sources: unknown, biased: boolean): Found | undefined {
  if (!isPlainObject(sources)) return undefined
  let count = 0
  for (const key in sources) {
    const source = sources[key]
    if (source instanceof Receiver) source._queue()
    else if (!(source instanceof CancelToken)) return undefined
    count++
  }
  let left = biased ? 0 : draw(count)
  for (const key in sources) {
    if (left-- > 0) continue
    const message = trySource(sources[key] as Receiver<unknown> | CancelToken)
    return message === NOT_READY ? undefined : { key, message }
  }
  return undefined
}

export class Cases {
  /** In one order, which is the caller's if it is `biased`. */
  readonly keys: string[]
  readonly all: Case[]
  /** Whether a send that finds no room will be tried again. */
  waits = false
  #hasOffers = false
  #hasHappened = false

  /** Checks the argument, and copies the messages of its offers. It must be finished. */
  constructor(
    sources: unknown,
    readonly biased: boolean,
    method: string,
  ) {
    if (!isPlainObject(sources)) wrongType(method, 'an object of Receivers, offers and CancelTokens', sources)
    const keys = Object.keys(sources)
    const all = Object.values(sources)
    // A getter has removed a case.
    if (all.length !== keys.length) wrongType(method, 'an object whose cases stay the same', sources)
    for (let index = 0; index < all.length; index++) {
      const source = all[index]
      if (source instanceof Receiver) source._queue()
      else if (source instanceof SendCase) this.#hasOffers = true
      else if (!(source instanceof CancelToken))
        wrongClass(method, `a Receiver, a sender's offer or a CancelToken as ${keys[index] as string}`, source)
    }
    if (all.length === 0) outOfRange(`${method} needs at least one Receiver, offer or CancelToken.`)
    this.keys = keys
    this.all = all as Case[]
    if (this.#hasOffers) this.#prepare(all)
  }

  /** Tries each case once. Unless it is biased, the order is shuffled as it goes, so that all that are ready have the same chance. */
  attempt(): Found | undefined {
    const { all } = this
    for (let index = 0; index < all.length; index++) {
      if (!this.biased) this.#drawInto(index)
      const source = all[index] as Case
      const message = source instanceof Sending ? source.attempt(this.waits) : trySource(source)
      if (message === NOT_READY) continue
      this.#hasHappened = true
      return { key: this.keys[index] as string, message }
    }
    return undefined
  }

  /**
   * Undefined only if there was one moment at which no case was ready. A case that is ready stays so until some caller makes progress on it.
   * So if a round of tries finds nothing, with no such progress around it, none was ready when it began.
   */
  attemptSurely(): Found | undefined {
    let found = this.attempt()
    if (found || this.all.length === 1) return found
    for (let before = this.#progress(); ;) {
      found = this.attempt()
      const after = found ? before : this.#progress()
      if (after === before) return found
      before = after
    }
  }

  /** For the end of a wait. It may have been woken, as one of a few, for a case that it has not taken. */
  passOn(): void {
    for (const source of this.all) {
      const signal = signalOf(source)
      if (signal.isCrowded && mayBeReady(source)) signal.notify()
    }
  }

  /** Lets go of the messages of its offers. */
  finish(): void {
    if (!this.#hasOffers) return
    try {
      forEachSurely(this.all, (source) => source instanceof Sending && source.queue.finish(source.payload, source.sent))
    } catch (error) {
      // To throw would say that no case has happened.
      if (!this.#hasHappened) throw error
      warn(`A destructor has thrown for an offer that select did not choose: ${String(error)}`, 'WARN_LOST_ERROR')
    }
  }

  #prepare(all: unknown[]): void {
    try {
      for (const [index, source] of all.entries()) if (source instanceof SendCase) all[index] = new Sending(source)
    } catch (error) {
      this.finish()
      throw error
    }
  }

  #progress(): number {
    return this.all.reduce((sum, source) => (sum + progressOf(source)) | 0, 0)
  }

  /** Swaps one of the cases from `index` on into that place. */
  #drawInto(index: number): void {
    const { all, keys } = this
    const other = index + draw(all.length - index)
    const source = all[other] as Case
    const key = keys[other] as string
    all[other] = all[index] as Case
    keys[other] = keys[index] as string
    all[index] = source
    keys[index] = key
  }
}
