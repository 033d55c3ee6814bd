/**
 * When a thread has really stopped. Recovering it any sooner would give a lock two holders.
 *
 * Node and Bun stop and join a worker's own workers, then join its thread, and only then report its exit. The `close` of a
 * Web Worker is that same report on Bun.
 *
 * Deno's report is true only of a worker that ended by itself. `terminate()` reports an exit at once, and the thread goes on
 * until it returns to its event loop, as do the workers of any worker that ends. Those have stopped when the operating system
 * says so.
 */

import { DENO } from '../platform/engine.js'
import { host } from '../platform/host.js'
import { startTimer } from '../platform/surroundings.js'
import { warn } from '../platform/warn.js'
import { areGone, osThreadsOf } from './os-threads.js'

export interface NodeWorker {
  readonly threadId: number
  readonly threadName?: string | null
  readonly resourceLimits?: unknown
  once(event: 'exit', listener: () => void): unknown
  off(event: 'exit', listener: () => void): unknown
  listeners?(event: 'exit'): unknown[]
}

interface BunWebWorker {
  readonly threadId: number
  addEventListener(event: 'close', listener: () => void): void
  removeEventListener(event: 'close', listener: () => void): void
}

export type AnyWorker = NodeWorker | BunWebWorker

/** A worker's thread, in a form that can be posted. */
export interface Thread {
  readonly id: number
  readonly osThreads: readonly string[]
}

export const threadOf = ({ threadId: id }: AnyWorker): Thread => ({ id, osThreads: DENO ? osThreadsOf(id) : [] })

/** Deno keeps the id of a worker that has exited, and drops its name. */
export const hasExited = (worker: AnyWorker): boolean =>
  !(worker.threadId >= 1) || (DENO && 'threadName' in worker && worker.threadName === null)

/** In milliseconds: the longest pause between two looks at a thread, and the pause that brings the warning. */
const LONGEST_PAUSE = 1024
/** A worker that is terminated in its `error` listener had ended by itself, and Deno shows that a few turns later. */
const LAST_BLIND_PAUSE = 64

let warned = false

function warnOfUnrecovered({ id, osThreads }: Thread): void {
  if (warned) return
  warned = true
  const wayOut =
    osThreads.length > 0
      ? 'It will be recovered if it stops, which on Deno takes a return to its event loop.'
      : 'Let workers end by themselves, or call recoverThread once you know that one has stopped.' +
        (DENO ? ' On Linux, --allow-all lets the library see that.' : '')
  warn(`Worker ${id} was told to stop but may still run, so what it holds stays held. ${wayOut}`)
}

interface Outcomes {
  readonly onStop: () => void
  /** There will never be a sign that the thread has stopped. */
  readonly onLost?: () => void
}

/** Calls back once `hasStopped`, at once if that is so already. It keeps no process alive. */
function poll(thread: Thread, hasStopped: () => boolean, outcomes: Outcomes, pause = 1): void {
  if (hasStopped()) {
    outcomes.onStop()
    return
  }
  const visible = thread.osThreads.length > 0
  if (!visible && pause > LAST_BLIND_PAUSE) {
    warnOfUnrecovered(thread)
    outcomes.onLost?.()
    return
  }
  if (pause === LONGEST_PAUSE) warnOfUnrecovered(thread)
  startTimer(() => poll(thread, hasStopped, outcomes, Math.min(2 * pause, LONGEST_PAUSE)), pause)
}

function joinsDescendants(): boolean {
  const bun = (host as { Bun?: { version: string } }).Bun
  if (!bun) return !DENO
  // Earlier releases may leave them running.
  const [major = 0, minor = 0] = bun.version.split('.').map(Number)
  return major > 1 || minor >= 5
}

/** Calls back once a thread has stopped, given that the worker which started it has, or one further up. */
export function afterOrphanStops(thread: Thread, onStop: () => void): void {
  poll(thread, () => joinsDescendants() || areGone(thread.id, thread.osThreads), { onStop })
}

export interface StopListener {
  /** Starts listening, unless it does already. A program may have removed all the listeners of its worker. */
  attach(): void
  detach(): void
}

/** Calls back once a worker of this thread has stopped. */
export function stopListener(worker: AnyWorker, thread: Thread, outcomes: Outcomes): StopListener {
  if (!('once' in worker)) {
    return {
      attach: () => worker.addEventListener('close', outcomes.onStop),
      detach: () => worker.removeEventListener('close', outcomes.onStop),
    }
  }
  const limits = DENO ? worker.resourceLimits : undefined
  // Deno replaces the limits when it hears from the thread itself that it has ended, and not in `terminate()`.
  // A release that made them anew for each reading would say nothing by that.
  const isSign = DENO && worker.resourceLimits === limits
  const hasStopped = (): boolean =>
    !DENO || (isSign && worker.resourceLimits !== limits) || areGone(thread.id, thread.osThreads)
  const onExit = (): void => poll(thread, hasStopped, outcomes)
  let attached = false
  return {
    attach() {
      attached = worker.listeners?.('exit').includes(onExit) ?? attached
      if (!attached) worker.once('exit', onExit)
      attached = true
    },
    detach: () => void worker.off('exit', onExit),
  }
}
