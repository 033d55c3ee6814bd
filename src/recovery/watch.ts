/** Recovery that follows the end of a worker. `family.ts` says which threads have stopped, and never one that may still run. */

import { builtin } from '../platform/host.js'
import { fail, outOfRange, wrongType } from '../support/errors.js'
import { follow, unfollow, type Watcher } from './family.js'
import type { Watchable } from './recover.js'
import { type AnyWorker, hasExited } from './stopping.js'
import { recoveriesOf } from './things.js'

/** A `Worker` of `node:worker_threads`, described by shape so that these types need no Node library. */
export interface WorkerLike {
  /** The id of its thread. */
  readonly threadId: number
  /** Starts listening for its exit. */
  once(event: 'exit', listener: () => void): unknown
  /** Stops listening. */
  off(event: 'exit', listener: () => void): unknown
}

interface Process {
  on(event: 'worker', listener: (worker: AnyWorker) => void): unknown
  off(event: 'worker', listener: (worker: AnyWorker) => void): unknown
}

interface Diagnostics {
  subscribe(name: 'worker_threads', listener: (message: { worker: AnyWorker }) => void): unknown
  unsubscribe(name: 'worker_threads', listener: (message: { worker: AnyWorker }) => void): unknown
}

interface Watch {
  readonly watcher: Watcher
  readonly stop: () => void
}

/** As an uncaught exception of its own. Within the `exit` event, it would keep the pool's listeners from running. */
function throwLater(error: unknown): void {
  const { nextTick } = builtin('process') as { nextTick: (callback: () => void) => void }
  nextTick(() => {
    throw error
  })
}

function watchOver(things: readonly Watchable[], owner: string): Watch {
  // Without this, the worker could not have learnt its id, and its locks would silently stay held.
  if (!builtin('worker_threads')) {
    fail('ERR_CONFIGURATION', `${owner} needs Node 20.19, or 22.3 or later, or Bun or Deno.`)
  }
  let recoveries = recoveriesOf(things, owner)
  const watcher: Watcher = (deadThread) => {
    for (const recovery of recoveries) {
      try {
        recovery(deadThread)
      } catch (error) {
        // With this code, the `Arc` that the lock was reached through is gone.
        if ((error as { code?: unknown } | undefined)?.code !== 'ERR_RELEASED') throwLater(error)
      }
    }
  }
  function stop(): void {
    recoveries = []
    unfollow(watcher)
  }
  return { watcher, stop }
}

/**
 * Calls `recoverThread` once a worker has stopped, however that came about, and for the workers that it started and watched,
 * to any depth. That needs this thread's event loop, so wait for those things here with the async forms. Returns a function
 * that stops watching.
 *
 * On Deno a terminated worker may go on running. It is recovered only once it is seen to have stopped, or else there is a
 * warning.
 *
 * @throws if the worker has exited already, or reports no exit, as in a browser.
 */
export function watchWorker(worker: WorkerLike, ...things: Watchable[]): () => void {
  const { threadId: id, once } = Object(worker) as Partial<Record<keyof WorkerLike, unknown>>
  if (typeof id !== 'number' || typeof once !== 'function') {
    wrongType('watchWorker', 'a Worker of node:worker_threads (for any other, use recoverThread)', worker)
  }
  if (hasExited(worker)) {
    outOfRange('This worker has exited already. Watch it right after making it, or use recoverThread.')
  }
  const { watcher, stop } = watchOver(things, 'watchWorker')
  follow(worker, watcher)
  return stop
}

/**
 * `watchWorker` for every worker that this thread starts from now on, whichever pool starts it. On Bun that includes Web
 * Workers. Returns a function that stops watching them all.
 */
export function watchWorkers(...things: Watchable[]): () => void {
  const { watcher, stop } = watchOver(things, 'watchWorkers')
  // From the main realm: Jest gives its tests a copy, on which no worker is announced.
  const process = (builtin('vm') as { runInThisContext(code: string): unknown }).runInThisContext('process') as Process
  const diagnostics = builtin('diagnostics_channel') as Diagnostics
  function onWorker(worker: AnyWorker): void {
    if (!hasExited(worker)) follow(worker, watcher)
  }
  const onMessage = ({ worker }: { worker: AnyWorker }): void => onWorker(worker)
  // The channel tells within `new Worker`, before this thread can block. Only the event tells of Bun's Web Workers.
  diagnostics.subscribe('worker_threads', onMessage)
  process.on('worker', onWorker)
  return () => {
    diagnostics.unsubscribe('worker_threads', onMessage)
    process.off('worker', onWorker)
    stop()
  }
}
