/** A worker that runs one of the model's threads, or the recovery from its death, once for each execution. */

import type { Ending } from './ending.js'
import { parentPort } from 'node:worker_threads'
import { revive, share } from '../../index.js'
import { perThread } from '../../platform/host.js'
import type { Parcel } from '../../share/parcel.js'
import { historyOf } from '../linearizable.js'
import { watchBlocks } from '../observe/blocks.js'
import type { Family } from '../observe/calls.js'
import { findLeaks, instrument, resetSurroundings, surroundings } from '../observe/instrument.js'
import { type Annotate, Journal } from '../observe/journal.js'
import { watchLoading } from '../observe/load-time.js'
import { bufferOf, type Followed } from '../observe/memories.js'
import { realImmediate, receive } from '../observe/native.js'
import { excuseOptimisticReads } from '../observe/optimistic.js'
import { watchPlainAccess } from '../observe/plain-access.js'
import { Stepper } from '../observe/stepper.js'
import { unwatchAll, watchAll } from '../observe/watched.js'
import { makeCallsWhole } from '../observe/whole-calls.js'
import { describeError, type Note, noteOf } from '../report/notes.js'
import { loadModel } from '../settings.js'
import type { Model } from '../types.js'
import { ownersIn } from './inventory.js'
import { Mailbox, SCHEDULER, THREAD } from './mailbox.js'
import type { ThreadJob } from './spawn.js'

/** What a thread gets at the start of an execution. */
export interface Start {
  readonly parcel: Parcel<unknown>
  readonly memories: readonly Followed[]
  /** The families whose calls are not whole. Undefined for all. */
  readonly revealed: readonly Family[] | undefined
  /** For one that recovers: the thread that may die. */
  readonly victim: number | undefined
}

export type Message = { readonly note: Note } | { readonly returned: Parcel<unknown> } | { readonly ending: Ending }

/** Until the event loop turns, the engine keeps every memory that a `WeakRef` has been made for. */
export const EXECUTIONS_PER_TURN = 64

const PENDING = 'It returned while an async wait or a timer was pending. Await it, or end it first.'

/** The same in every check, so that traces are too. */
const idOfThread = (thread: number): number => thread + 1
const pack = (value: unknown): Parcel<unknown> => unwatchAll(share(value)) as Parcel<unknown>
const releaseOwners = (state: unknown): void => ownersIn(state).forEach((owner) => owner.release())

class Thread {
  readonly mailbox: Mailbox
  readonly stepper: Stepper

  constructor(readonly job: ThreadJob) {
    this.mailbox = new Mailbox(job.mailbox)
    const annotate: Annotate = (kind, values) => this.#send({ note: noteOf(kind, values) })
    this.stepper = new Stepper(new Journal(this.mailbox, job.tracing ? annotate : undefined), (ending) => {
      this.stepper.active = false
      this.finish(ending)
      for (;;) this.mailbox.awaitTurn(THREAD, 0, Infinity)
    })
  }

  /** Returns a promise only if the model's code has left something for later. */
  run(
    model: Model<unknown>,
    { parcel, memories, revealed, victim }: Start,
  ): Promise<Ending | undefined> | Ending | undefined {
    const { stepper } = this
    stepper.memories.follow(memories)
    resetSurroundings()
    // In the parcel, where the instances of the user's classes are still plain objects.
    const state = revive(watchAll(parcel, stepper) as Parcel<unknown>)
    if (victim !== undefined) releaseOwners(state)
    stepper.begin(revealed)
    const result = victim === undefined ? this.#body(model, state) : this.#recover(model, state, victim)
    return stepper.deferred || stepper.work.isPending ? this.#settle(result) : this.#conclude(result)
  }

  failure(error: unknown): Ending | undefined {
    return this.stepper.abandoned ? undefined : { kind: 'error', message: `threw ${describeError(error)}` }
  }

  finish(ending: Ending | undefined): void {
    if (ending) this.#send({ ending })
    this.mailbox.ended = true
    this.mailbox.passTo(SCHEDULER)
  }

  #body(model: Model<unknown>, state: unknown): unknown {
    const { index } = this.job
    const calls = historyOf(model)?.threads[index]
    return calls ? this.#call(calls, state, 0) : model.threads[index]?.(state, index)
  }

  /** The calls of a `linearizable` model, from `next` on. */
  #call(calls: readonly ((subject: unknown) => unknown)[], subject: unknown, next: number): unknown {
    const call = calls[next]
    if (!call) {
      releaseOwners(subject)
      return undefined
    }
    const goOn = (result: unknown): unknown => {
      this.stepper.endCall()
      if (this.stepper.active) this.#send({ returned: pack(result) })
      return this.#call(calls, subject, next + 1)
    }
    this.stepper.beginCall()
    const result = call(subject)
    return result instanceof Promise ? result.then(goOn) : goOn(result)
  }

  #recover(model: Model<unknown>, state: unknown, victim: number): unknown {
    this.stepper.kill()
    const result = model.recover?.(state, idOfThread(victim))
    return result instanceof Promise ? result.then(() => undefined) : undefined
  }

  /** Is the thread's event loop, until its function has ended and nothing is due. */
  async #settle(returned: unknown): Promise<Ending | undefined> {
    const { stepper } = this
    let outcome: { value: unknown } | { error: unknown } | undefined
    Promise.resolve(returned).then(
      (value) => {
        outcome = { value }
      },
      (error: unknown) => {
        outcome = { error }
      },
    )
    do {
      await this.#drain()
      if (outcome && 'error' in outcome) throw outcome.error
    } while (stepper.active && stepper.turn(!!outcome))
    if (stepper.active && stepper.work.isPending) throw new Error(PENDING)
    return this.#conclude(outcome?.value)
  }

  /** Lets the microtasks and ticks run out. */
  #drain(): Promise<void> {
    const { stepper } = this
    const { active } = stepper
    stepper.active = false
    const drained = new Promise<void>((resolve) => realImmediate(resolve))
    stepper.active = active
    return drained
  }

  #conclude(result: unknown): Ending | undefined {
    const { stepper } = this
    stepper.end()
    if (stepper.abandoned) return undefined
    const own = [...surroundings.heaps].filter((heap) => stepper.memories.isOwn(bufferOf(heap.memory)))
    const message = this.job.settings.leaks && findLeaks(own)
    if (message) return { kind: 'leak', message }
    return result === undefined ? undefined : { result: pack(result) }
  }

  #send(message: Message): void {
    this.job.port.postMessage(message)
    this.mailbox.posted++
  }
}

export async function serve(job: ThreadJob): Promise<never> {
  const thread = new Thread(job)
  const { stepper, mailbox } = thread
  perThread('threadId', () => idOfThread(job.index))
  instrument(stepper)
  watchPlainAccess(stepper.memories, stepper)
  makeCallsWhole(stepper.calls)
  excuseOptimisticReads(stepper)
  watchBlocks(stepper)
  const [model, wasLoaded] = await watchLoading(() => loadModel(job.settings))
  stepper.wasLoaded = wasLoaded
  process.on('uncaughtException', (error) => {
    if (stepper.active) stepper.halt(thread.failure(error) as Ending)
  })

  parentPort?.postMessage('ready')
  for (let execution = 1; ; execution++) {
    mailbox.awaitTurn(THREAD, 0, Infinity)
    try {
      const ending = thread.run(model, receive(job.port)?.message as Start)
      thread.finish(ending instanceof Promise ? await ending : ending)
    } catch (error) {
      stepper.active = false
      // What a killed thread has queued must not run within the next execution.
      if (stepper.abandoned && stepper.deferred) await new Promise((resolve) => realImmediate(resolve))
      thread.finish(thread.failure(error))
    }
    if (execution % EXECUTIONS_PER_TURN === 0) await new Promise((resolve) => realImmediate(resolve))
  }
}
