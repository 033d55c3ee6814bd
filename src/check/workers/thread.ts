/** A worker that runs one of the model's threads, once for each execution. */

import { setImmediate } from 'node:timers/promises'
import { parentPort, receiveMessageOnPort } from 'node:worker_threads'
import { type Parcel, revive, share } from '../../index.js'
import { findLeaks, instrument, refuseAsync, resetSurroundings, surroundings } from '../observe/instrument.js'
import { guardLoading } from '../observe/load-time.js'
import { Mailbox, SCHEDULER, THREAD } from './mailbox.js'
import { describeError, type Note, noteOf } from '../report/notes.js'
import { loadModel } from '../settings.js'
import type { ThreadJob } from './spawn.js'
import { Stepper } from '../observe/stepper.js'

/** What a thread gets at the start of an execution. */
export interface Start {
  readonly parcel: Parcel<unknown>
  readonly memories: readonly (readonly [buffer: SharedArrayBuffer, number: number])[]
}

/** What it says at its end, unless it simply returned nothing. */
export type Ending =
  { readonly result: Parcel<unknown> } | { readonly kind: 'error' | 'leak'; readonly message: string }

export type Message = { readonly note: Note } | { readonly ending: Ending }

/** Until the event loop turns, the engine keeps every memory that a `WeakRef` has been made for. */
export const EXECUTIONS_PER_TURN = 64
const MOST_BALLAST = 16 << 20

export async function serve({ settings, index, tracing, mailbox: buffer, port }: ThreadJob): Promise<never> {
  const mailbox = new Mailbox(buffer)
  const send = (message: Message): void => port.postMessage(message)
  const stepper = new Stepper(mailbox, tracing ? (kind, values) => send({ note: noteOf(kind, values) }) : undefined)
  instrument(stepper)
  const [model, guard] = await guardLoading(() => loadModel(settings))
  stepper.guardUnshared = guard
  const body = model.threads[index]
  // V8 does not count shared memory when it decides to collect, so the heaps of past executions would pile up.
  const ballast = new WeakMap<object, ArrayBuffer>()
  let newest = 0

  function run({ parcel, memories }: Start): void {
    for (const [memory, number] of memories) {
      stepper.memories.set(memory, number)
      if (number > newest) ballast.set(memory, new ArrayBuffer(Math.min(memory.byteLength, MOST_BALLAST)))
    }
    newest = Math.max(newest, ...memories.map(([, number]) => number))
    resetSurroundings()
    const state = revive(parcel)
    stepper.begin()
    const result = body?.(state, index)
    stepper.active = false
    refuseAsync(result)
    const own = [...surroundings.heaps].filter((heap) => !stepper.memories.has(heap.memory))
    const message = findLeaks(own)
    if (message) send({ ending: { kind: 'leak', message } })
    else if (result !== undefined) send({ ending: { result: share(result) } })
  }

  parentPort?.postMessage('ready')
  for (let execution = 1; ; execution++) {
    mailbox.awaitTurn(THREAD, 0, Infinity)
    try {
      run(receiveMessageOnPort(port)?.message as Start)
    } catch (error) {
      stepper.active = false
      send({ ending: { kind: 'error', message: `Thread ${index} threw ${describeError(error)}` } })
    }
    mailbox.ended = true
    mailbox.passTo(SCHEDULER)
    if (execution % EXECUTIONS_PER_TURN === 0) await setImmediate()
  }
}
