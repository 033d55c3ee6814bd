/** Workers behind two channels. Any of them serves a request, and its id leads the reply back to its caller. */

import { Worker } from 'node:worker_threads'
import { AtomicU32Array, CancelToken, channel, share, type ValueOf } from 'portable-atomics'
import { type Job, Reply, Request, type Result } from './protocol.js'
import type { Start } from './worker.js'

const MOST_PENDING = 256

export interface Pool {
  call(job: Job, signal?: AbortSignal): Promise<Result>
  /** Blocks this thread. Replies to async calls are passed on meanwhile. */
  callSync(job: Job): Result
  /** Cancels what is running, and lets the workers end. */
  stop(): void
}

export function startPool(workers: number): Pool {
  const [sender, requests] = channel(Request, MOST_PENDING)
  const [replies, receiver] = channel(Reply, MOST_PENDING + workers + 1)
  const start: Start = { requests, replies, stop: new CancelToken(), cancelled: new AtomicU32Array(4 * MOST_PENDING) }
  for (let count = 0; count < workers; count++)
    new Worker(new URL('./worker.js', import.meta.url), { workerData: share(start) })
  requests.release()
  replies.release()

  const pending = new Map<number, (result: Result) => void>()
  let lastId = 0
  function settle({ id, result }: ValueOf<typeof Reply>): void {
    pending.get(id)?.(result)
    pending.delete(id)
  }
  void (async (): Promise<void> => {
    for await (const reply of receiver) settle(reply)
    for (const id of pending.keys()) settle({ id, result: { kind: 'cancelled', value: {} } })
  })()

  return {
    async call(job, signal) {
      const id = ++lastId
      const cancel = (): void => start.cancelled.store(id % start.cancelled.length, id)
      const result = new Promise<Result>((resolve) => pending.set(id, resolve))
      if (signal?.aborted) cancel()
      signal?.addEventListener('abort', cancel)
      try {
        await sender.sendAsync({ id, job })
        return await result
      } finally {
        pending.delete(id)
        signal?.removeEventListener('abort', cancel)
      }
    },
    callSync(job) {
      const id = ++lastId
      for (let sent = false; ;) {
        // A blocking send could wait for workers that wait for this thread to take their replies.
        sent ||= sender.trySend({ id, job })
        const reply = receiver.recv()
        if (!reply) return { kind: 'cancelled', value: {} }
        if (reply.id === id) return reply.result
        settle(reply)
      }
    },
    stop: () => start.stop.cancel(),
  }
}
