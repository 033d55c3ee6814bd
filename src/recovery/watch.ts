/** Recovery that follows the exit of a worker of `node:worker_threads`. */

import { builtin, host } from '../platform/host.js'
import { forEachSurely } from '../support/cleanup.js'
import { fail, outOfRange, wrongType } from '../support/errors.js'
import type { Watchable } from './recover.js'
import { recoveriesOf as recoveriesIn, type Recovery } from './things.js'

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
  on(event: 'worker', listener: (worker: WorkerLike) => void): unknown
  off(event: 'worker', listener: (worker: WorkerLike) => void): unknown
}

function recoveriesOf(things: readonly Watchable[], owner: string): Recovery[] {
  // Without this, the worker could not have learnt its id, and its locks would silently stay held.
  if (!builtin('worker_threads')) fail('ERR_CONFIGURATION', `${owner} needs Node 20.19, or 22.3 or later, or Bun.`)
  if (host.Deno) {
    const cause =
      'Deno reports the exit of a terminated worker while it may still run, and a lock would get two holders'
    fail(
      'ERR_CONFIGURATION',
      `${owner} cannot work here: ${cause}. Call recoverLocks once you know that it has stopped.`,
    )
  }
  return recoveriesIn(things, owner)
}

function watch(worker: WorkerLike, recoveries: readonly Recovery[]): () => void {
  const id = worker.threadId
  const recover = (): void =>
    forEachSurely(recoveries, (recovery) => {
      try {
        recovery(id)
      } catch (error) {
        // The `Arc` that the lock was reached through is gone, and nobody could catch an error here.
        if ((error as { code?: unknown }).code !== 'ERR_RELEASED') throw error
      }
    })
  worker.once('exit', recover)
  return () => void worker.off('exit', recover)
}

/**
 * Calls `recoverLocks` once a worker has exited, however that came about. That needs this thread's event loop, so wait
 * for those things here with the async forms. Returns a function that stops watching.
 *
 * @throws if the worker has exited already, or reports no exit that can be trusted, as in a browser or Deno.
 */
export function watchWorker(worker: WorkerLike, ...things: Watchable[]): () => void {
  const { threadId: id, once } = Object(worker) as Partial<Record<keyof WorkerLike, unknown>>
  if (typeof id !== 'number' || typeof once !== 'function') {
    wrongType('watchWorker', 'a Worker of node:worker_threads (for any other, use recoverLocks)', worker)
  }
  if (id < 1)
    outOfRange('This worker has exited, and has forgotten its id. Watch it right after making it, or use recoverLocks.')
  return watch(worker, recoveriesOf(things, 'watchWorker'))
}

/**
 * `watchWorker` for every worker that this thread starts from now on, whichever pool starts it. Returns a function that stops
 * watching them all.
 */
export function watchWorkers(...things: Watchable[]): () => void {
  const recoveries = recoveriesOf(things, 'watchWorkers')
  // From the main realm: Jest gives its tests a copy, on which no worker is announced.
  const process = (builtin('vm') as { runInThisContext(code: string): unknown }).runInThisContext('process') as Process
  const watched = new Set<() => void>()
  function onWorker(worker: WorkerLike): void {
    if (worker.threadId < 1) return
    const stop = watch(worker, recoveries)
    watched.add(stop)
    worker.once('exit', () => watched.delete(stop))
  }
  process.on('worker', onWorker)
  return () => {
    process.off('worker', onWorker)
    for (const stop of watched) stop()
  }
}
