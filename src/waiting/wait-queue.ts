/**
 * This thread's async waiters on one signal, in the order in which they came. They share one wait in the engine, and only
 * the first is asked, so a wake-up costs the same however many there are. That wait has no timeout. Where a killed thread may have
 * failed to wake it, the patrol looks now and then.
 */

import { mustPause, pause } from '../backend/wait/budget.js'
import { limitsOf } from '../backend/wait/options.js'
import { waitAsync } from '../backend/wait/word.js'
import { PlaceMap } from '../memory/place-map.js'
import { newPatrol } from '../platform/patrol.js'
import { backstop, keepAlive, perSurroundings, startBackstop, timersInUse } from '../platform/surroundings.js'
import { type Linked, LinkedList } from '../support/linked-list.js'
import { PATIENCE, Signal } from './signal.js'
import type { Wait } from './steps.js'

export interface Waiter extends Linked<Waiter> {
  /** Whether it keeps the process alive. */
  readonly ref: boolean
  /** Whether one like it is likely to come soon after it has left. */
  readonly mayReturn?: boolean
  /** Tries to get on. If it can, it leaves the queue and returns true. */
  poll(): boolean
  /** Leaves the queue with an error. */
  fail(error: unknown): void
}

type Position = Pick<Wait, 'signal' | 'lane' | 'alone'>

const queues = /* @__PURE__ */ new PlaceMap<WaitQueue>('wait-queues')
const patrol = /* @__PURE__ */ newPatrol(startBackstop, PATIENCE)

/** In milliseconds. */
const LINGERING = 100

interface Lingering {
  readonly all: Set<WaitQueue>
  /** The timers under which theirs was set. */
  setUnder?: unknown
}

const lingering = /* @__PURE__ */ perSurroundings((): Lingering => ({ all: new Set() }))

/**
 * Keeps an empty queue for a moment. A loop around a select would otherwise begin and end a wait in the engine for each of its sources and
 * messages, and the only way to end one is to wake all threads that wait there.
 */
function linger(queue: WaitQueue): void {
  const state = lingering()
  const { all } = state
  if (all.size === 0 || state.setUnder !== timersInUse()) {
    state.setUnder = timersInUse()
    startBackstop(() => {
      const due = [...all]
      all.clear()
      for (const other of due) other.endIfEmpty()
    }, LINGERING)
  }
  all.add(queue)
}

/** The first two lanes have the whole numbers by which earlier releases in this thread know them. */
const keyOf = ({ signal, lane = 0 }: Position): number => 2 * signal.at + (lane < 2 ? lane : 1 + lane / 64)

export class WaitQueue {
  /** On the region itself, since waiters come and go with their leases. */
  readonly #signal: Signal
  readonly #key: number | undefined
  readonly #waiters = new LinkedList<Waiter>()
  #asleep = false
  #refs = 0
  #letExit: (() => void) | undefined

  private constructor(position: Position) {
    const { signal, alone } = position
    const { region } = signal.access
    this.#signal = signal.access === region ? signal : new Signal(region, signal.at)
    this.#key = alone ? undefined : keyOf(position)
    if (this.#key !== undefined) queues.set(region, this.#key, this)
    void this.#run()
  }

  static of(position: Position): WaitQueue | undefined {
    return position.alone ? undefined : queues.get(position.signal.access.region, keyOf(position))
  }

  /** A queue that sleeps has armed the signal, so a change since the newcomer's own try wakes it. */
  static join(position: Position, waiter: Waiter): WaitQueue {
    const queue = WaitQueue.of(position) ?? new WaitQueue(position)
    queue.add(waiter)
    return queue
  }

  /** Not private, since the queue may be from another copy of the package. */
  add(waiter: Waiter): void {
    this.#waiters.append(waiter)
    if (waiter.ref) this.#countRefs(1)
  }

  leave(waiter: Waiter): void {
    const wasFirst = waiter === this.#waiters.first
    this.#waiters.remove(waiter)
    if (waiter.ref) this.#countRefs(-1)
    if (this.#waiters.first) {
      // The next may want less than this one did.
      if (wasFirst && !this.#signal.isForAll) this.#wake()
    } else if (this.#asleep && waiter.mayReturn && this.#signal.mayLinger && backstop(LINGERING) !== Infinity)
      linger(this)
    else this.endIfEmpty()
  }

  endIfEmpty(): void {
    if (this.#waiters.first) return
    this.#unregister()
    this.#wake()
  }

  #wake(): void {
    if (!this.#asleep) return
    this.#asleep = false
    this.#signal.notifySurely()
  }

  #unregister(): void {
    const { region } = this.#signal.access
    if (this.#key !== undefined && queues.get(region, this.#key) === this) queues.delete(region, this.#key)
  }

  #countRefs(change: number): void {
    this.#refs += change
    if (this.#refs > 0) this.#letExit ??= keepAlive()
    else {
      this.#letExit?.()
      this.#letExit = undefined
    }
  }

  /** Lets the first waiter go on if it can, and returns whether it could. */
  serve(): boolean {
    return this.#waiters.first?.poll() ?? false
  }

  #serveOrSleep(): unknown {
    if (!this.#waiters.first || this.serve()) return undefined
    const signal = this.#signal
    const armed = signal.arm()
    if (this.serve()) return undefined
    this.#asleep = true
    return waitAsync(signal.access, signal.at, armed, limitsOf({ ref: false }, ''))
  }

  /** A notifier may have died before it changed the signal's word, or after that and before it woke anybody. The engine still waits then. */
  #lookAgain(): void {
    if (!this.#asleep || !this.#waiters.first) return
    this.#signal.arm()
    this.serve()
  }

  /** Touches the memory only while there are waiters: after the last, it may be freed. */
  async #run(): Promise<void> {
    const leavePatrol = this.#signal.patience === Infinity ? undefined : patrol(() => this.#lookAgain())
    try {
      // Lets the first waiter finish joining.
      await Promise.resolve()
      while (this.#waiters.first) {
        if (mustPause(this)) await pause()
        await this.#serveOrSleep()
        this.#asleep = false
      }
    } catch (error) {
      this.#asleep = false
      while (this.#waiters.first) this.#waiters.first.fail(error)
    }
    this.#unregister()
    leavePatrol?.()
  }
}
