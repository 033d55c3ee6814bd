/** Runs calls on a Piscina pool whose workers all keep to one rate limit, and prints when each call started. */

import { Piscina } from 'piscina'
import { share } from 'portable-atomics'
import { createLimiter } from './limiter.js'
import type { Call } from './worker.js'

const WORKERS = 4
const LIMIT = 5
const WINDOW_MS = 100

const [argument = '40', ...extra] = process.argv.slice(2)
if (extra.length > 0 || !/^[1-9]\d{0,4}$/.test(argument)) {
  console.error('Usage: node build/examples/rate-limiter/main.js [CALLS]')
  process.exit(2)
}

const pool = new Piscina<undefined, Call>({
  filename: new URL('./worker.js', import.meta.url).href,
  minThreads: WORKERS,
  maxThreads: WORKERS,
  // This parcel owns nothing, so every worker can revive it.
  workerData: share(createLimiter(LIMIT, WINDOW_MS)),
})
const calls = await Promise.all(Array.from({ length: Number(argument) }, () => pool.run(undefined)))
await pool.destroy()

calls.sort((a, b) => a.time - b.time)
const first = calls[0]?.time ?? 0
console.log(`at most ${LIMIT} calls in any ${WINDOW_MS} ms, over ${WORKERS} workers`)
for (const { thread, time } of calls) console.log(`${(time - first).toFixed(1).padStart(8)} ms  worker ${thread}`)
