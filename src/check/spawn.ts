/** The workers of a check, and what they tell the caller. */

import { type MessagePort, Worker } from 'node:worker_threads'
import { atomics } from './native.js'
import type { Settings } from './settings.js'
import type { CheckResult } from './types.js'

export type Findings = Omit<CheckResult, 'ok' | 'summary'>
export type Answer = { findings: Findings } | { error: Error; code: unknown }

export interface SchedulerJob {
  readonly role: 'scheduler'
  readonly settings: Settings
  readonly progress: Int32Array
}

export interface ThreadJob {
  readonly role: 'thread'
  readonly settings: Settings
  readonly index: number
  readonly tracing: boolean
  readonly mailbox: SharedArrayBuffer
  readonly port: MessagePort
}

export function spawn(job: SchedulerJob | ThreadJob): Worker {
  const transferList = job.role === 'thread' ? [job.port] : []
  return new Worker(new URL('./check-worker.js', import.meta.url), { workerData: job, transferList })
}

const [EXECUTIONS, CALLS] = [0, 1]

/** Lets the caller see how far the scheduler is, and whether it is stuck in the model's code. */
export class Progress {
  #seen = 0
  #since = 0

  constructor(readonly words: Int32Array = new Int32Array(new SharedArrayBuffer(8))) {}

  get executions(): number {
    return atomics.load(this.words, EXECUTIONS)
  }

  set executions(count: number) {
    atomics.store(this.words, EXECUTIONS, count)
  }

  /** The count of calls is odd while one runs. */
  watch<Result>(call: () => Result): Result {
    atomics.add(this.words, CALLS, 1)
    try {
      return call()
    } finally {
      atomics.add(this.words, CALLS, 1)
    }
  }

  /** Milliseconds for which the same call has been seen running. */
  stuckFor(): number {
    const calls = atomics.load(this.words, CALLS)
    if (calls !== this.#seen) [this.#seen, this.#since] = [calls, process.uptime()]
    return calls & 1 ? (process.uptime() - this.#since) * 1000 : 0
  }
}
