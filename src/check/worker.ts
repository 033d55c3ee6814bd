/** The entry of every worker that the checker starts. */

import { parentPort, workerData } from 'node:worker_threads'
import { schedule } from './scheduler.js'
import type { Answer, SchedulerJob, ThreadJob } from './spawn.js'
import { serve } from './thread.js'

const job = workerData as SchedulerJob | ThreadJob
if (job.role === 'thread') await serve(job)
else {
  const answer = await schedule(job).then(
    (findings): Answer => ({ findings }),
    (cause: unknown): Answer => {
      const error = cause instanceof Error ? cause : new Error(String(cause))
      // Structured cloning drops the code.
      return { error, code: (error as { code?: unknown }).code }
    },
  )
  parentPort?.postMessage(answer)
}
