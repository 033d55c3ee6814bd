/** One word that is set once, and a signal for those who wait for that. */

import { openI32 } from '../backend/generated/integer-port-i32.js'
import type { IntegerPort } from '../backend/port.js'
import { type AsyncWaitOptions, blockingTimeout, isSignal, type WaitOptions } from '../backend/wait/options.js'
import { Releasable } from '../lifetime/releasable.js'
import { Place } from '../memory/access.js'
import { type Packed, UNCLONEABLE } from '../memory/handle.js'
import { allocate } from '../memory/pool/pool.js'
import { referToPlace, type Revival } from '../memory/revival.js'
import { type Controller, type HostAbortSignal, newController } from '../platform/abort.js'
import type { AbortSignalLike } from '../platform/host.js'
import { wrongType } from '../support/errors.js'
import type { Inspect } from '../support/inspectable.js'
import { arrivingDoorbell, ownDoorbell } from '../waiting/doorbell.js'
import { takeAsync } from '../waiting/run-async.js'
import { runBlocking } from '../waiting/run-blocking.js'
import { SELECTABLE_WORDS, SelectableSignal } from '../waiting/selectable.js'
import { type Steps, waitFor } from '../waiting/steps.js'
import {
  abortError,
  fireFollowers,
  onHiddenUse,
  type Tie,
  tieToSource,
  tieToToken,
  watchListeners,
} from './token-signal.js'

const NAME = 'CancelToken'
/** In parcels, as for a channel's ends. */
const KIND = 'CancelToken.2'
const TOKEN_BYTES = 4 + 4 * SELECTABLE_WORDS

/**
 * A cancellation that crosses threads. Where an `AbortSignal` is needed, pass its `signal`.
 *
 * @example
 * ```ts
 * const stop = new CancelToken()
 * // In the thread that revives it:
 * for (let row = 0; row < 100 && !stop.cancelled; row++) console.log(row)
 * ```
 */
export class CancelToken extends Releasable {
  /** @internal */
  readonly _handle: symbol = UNCLONEABLE
  /** @internal */
  readonly _signal: SelectableSignal
  readonly #words: IntegerPort<number>
  readonly #at: number
  /** Whether there can be other handles. Until then, only this one's `cancel` can abort its signal, and nothing need wait. */
  #shared: boolean
  #controller: Controller | undefined
  #listenedTo = false
  /** Whether the host may depend on its signal without a listener. */
  #usedUnseen = false
  #toSource: Tie | undefined
  #toOthers: Tie | undefined

  /** Makes one that is not cancelled. It needs no freeing. */
  constructor()
  /** @internal */
  constructor(place: Place, doorbell: Place)
  constructor(place?: unknown, doorbell: Place = ownDoorbell()) {
    super()
    if (place !== undefined && !(place instanceof Place)) wrongType(NAME, 'no argument (see CancelToken.from)', place)
    const { access, byteOffset } = place ?? allocate(TOKEN_BYTES)
    this.#words = access.port(openI32)
    this.#at = byteOffset / 4
    this.#shared = place !== undefined
    this._signal = new SelectableSignal(access, this.#at + 1, doorbell, true)
  }

  /** A token that is cancelled when `signal` aborts. While others may depend on it, `signal` keeps it until `release`. */
  static from(signal: AbortSignalLike): CancelToken {
    if (!isSignal(signal)) wrongType('CancelToken.from', 'an AbortSignal', signal)
    const token = new CancelToken()
    if (signal.aborted) token.cancel()
    else token.#toSource = tieToSource(token, signal)
    return token
  }

  /** Whether any thread has called `cancel`. It is one load, and so suits a busy loop. */
  get cancelled(): boolean {
    return this.#words.load(this.#at) !== 0
  }

  /** An `AbortSignal` of this thread, which aborts at `cancel` or, from another thread, once the event loop turns. It keeps no process alive. */
  get signal(): HostAbortSignal {
    if (this.#controller) return this.#controller.signal
    const controller = newController()
    this.#controller = controller
    if (this.cancelled) controller.abort(abortError())
    // The signal refers to this handle through that function, so whoever has the signal keeps the ties.
    watchListeners(controller.signal, (any) => {
      if (controller !== this.#controller) return
      this.#listenedTo = any
      this.#tie()
    })
    if (this.#toSource) {
      onHiddenUse(controller.signal, () => {
        this.#usedUnseen = true
        this.#tie()
      })
    }
    this.#tie()
    return controller.signal
  }

  /** Cancels it for all threads, and wakes its waiters. A second call does nothing. */
  cancel(): void {
    this.#words.store(this.#at, 1)
    this._signal.notify()
    this.#untie()
    if (this.#controller?.signal.aborted === false) this.#controller.abort(abortError())
    fireFollowers(this._signal)
  }

  /**
   * Detaches this handle from its `signal`, which will not abort any more, and from the signal that it was made from. It cancels
   * nothing, and the handle goes on working. A token that was never shared needs no release.
   */
  release(): void {
    this.#untie()
    this.#controller = undefined
    this.#listenedTo = false
  }

  /** Keeps this handle alive for as long as its listeners or other threads depend on it. */
  #tie(): void {
    if (this.#shared && this.#controller?.signal.aborted === false) this.#toOthers ??= tieToToken(this, this._signal)
    this.#toOthers?.keep(this.#listenedTo)
    this.#toSource?.keep(this.#listenedTo || this.#usedUnseen || this.#shared)
  }

  #untie(): void {
    this.#toSource?.end()
    this.#toOthers?.end()
    this.#toSource = undefined
    this.#toOthers = undefined
  }

  /** @throws an `AbortError` if it is cancelled. */
  throwIfCancelled(): void {
    if (this.cancelled) throw abortError()
  }

  /**
   * Blocks until it is cancelled.
   * @throws TimeoutError
   */
  wait(options?: WaitOptions): void {
    runBlocking(this.#steps(), blockingTimeout(options, 'wait'), 'wait')
  }

  /** Like `wait`, without blocking. */
  waitAsync(options?: AsyncWaitOptions): Promise<void> {
    return takeAsync(this, () => this.#steps(), options, 'waitAsync')
  }

  #steps(): Steps<void> {
    return waitFor({ signal: this._signal, ready: () => this.cancelled })
  }

  /** @internal */
  override _reader(): string {
    return 'cancelled'
  }

  /** @internal */
  _inspect(inspect: Inspect): string {
    return `${NAME} ${inspect({ cancelled: this.cancelled })}`
  }

  /** @internal */
  _pack(): Packed {
    this.#shared = true
    this.#tie()
    const { access, doorbell } = this._signal
    return { kind: KIND, access, byteOffset: 4 * this.#at, details: referToPlace(doorbell) }
  }

  /** @internal */
  _title(): string {
    return NAME
  }

  /** Its state, for logs and snapshots. */
  toJSON(): { cancelled: boolean } {
    return { cancelled: this.cancelled }
  }

  /** @internal */
  static _revival(): Revival {
    return {
      handles: {
        [KIND]: ({ region, at, details }) =>
          new CancelToken(region.place(at, TOKEN_BYTES, 4, 'revive'), arrivingDoorbell(details)),
      },
    }
  }
}
