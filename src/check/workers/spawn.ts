/** The workers of a check, and what they tell the caller. */

import { type MessagePort, Worker, workerData } from 'node:worker_threads'
import { atomics } from '../observe/native.js'
import type { Settings } from '../settings.js'
import type { CheckResult } from '../types.js'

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

type Job = SchedulerJob | ThreadJob
const JOB = 'portable-atomics/check'

export function spawn(job: Job): Worker {
  const transferList = job.role === 'thread' ? [job.port] : []
  // By way of an import, since Node refuses a file as the entry if the caller was started with --input-type.
  const entry = `import ${JSON.stringify(new URL('./check-worker.js', import.meta.url).href)}`
  return new Worker(new URL(`data:text/javascript,${encodeURIComponent(entry)}`), {
    workerData: { [JOB]: job },
    transferList,
  })
}

/** What this thread was started for, if it is one of the checker's. */
export const ownJob = (): Job | undefined => (workerData as { [JOB]?: Job } | null | undefined)?.[JOB]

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
    if (calls !== this.#seen) {
      this.#seen = calls
      this.#since = process.uptime()
    }
    return calls & 1 ? (process.uptime() - this.#since) * 1000 : 0
  }
}
