/** The entry of every worker that the checker starts. */

import { isNativeError } from 'node:util/types'
import { parentPort } from 'node:worker_threads'
import { schedule } from './workers/scheduler.js'
import { type Answer, ownJob } from './workers/spawn.js'
import { serve } from './workers/thread.js'

const job = ownJob()
if (job?.role === 'thread') await serve(job)
else if (job) {
  const answer = await schedule(job).then(
    (findings): Answer => ({ findings }),
    (cause: unknown): Answer => {
      // An error that has come from a worker only looks like one, and would lose its message in another cloning.
      const error = isNativeError(cause) ? cause : new Error(cause instanceof Error ? cause.message : String(cause))
      // Structured cloning drops the code.
      return { error, code: (error as { code?: unknown }).code }
    },
  )
  parentPort?.postMessage(answer)
}
