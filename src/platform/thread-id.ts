import { builtin, perThread, hostRandomWords } from './host.js'

/** Small enough that, shifted by one bit, an id is still a small integer in every engine. */
export const MOST_THREAD_ID = 2 ** 29 - 1
const FIRST_RANDOM_ID = 2 ** 24

let id = 0

function chooseId(): number {
  const threads = builtin('worker_threads') as { threadId?: number } | undefined
  const known = threads?.threadId ?? 0
  if (known > 0 && known < FIRST_RANDOM_ID) return known
  return FIRST_RANDOM_ID + ((hostRandomWords()[0] as number) % (MOST_THREAD_ID - FIRST_RANDOM_ID))
}

/**
 * The number by which locks know this thread. In a worker of `node:worker_threads` it is that worker's `threadId`.
 * Elsewhere it is random: send it to the thread that may have to call `recoverThread`.
 */
export function threadId(): number {
  id ||= perThread('threadId', chooseId)
  return id
}
