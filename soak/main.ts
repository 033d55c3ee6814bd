/** Runs a mix of tasks on a default Piscina pool, and prints memory over time: `npm run soak -- [SECONDS]`. */

import assert from 'node:assert/strict'
import { monitorEventLoopDelay } from 'node:perf_hooks'
import { Piscina } from 'piscina'
import { share } from 'portable-atomics'
import { CHORES } from './chores.js'
import { createShared, PERMITS } from './shared.js'
import type { Task } from './worker.js'

const WORKERS = 3
const PERIODS = 20
/** By how much the peak of the last quarter may exceed that of the first half: a factor, and then MiB. */
const [MOST_FACTOR, MOST_EXTRA] = [1.25, 64]

const [argument = '600', ...extra] = process.argv.slice(2)
if (extra.length > 0 || !/^[1-9]\d{0,6}$/.test(argument)) {
  console.error('Usage: npm run soak -- [SECONDS]')
  process.exit(2)
}

const shared = createShared()
const pool = new Piscina<Task, undefined>({
  filename: new URL('./worker.js', import.meta.url).href,
  minThreads: WORKERS,
  maxThreads: WORKERS,
  workerData: share(shared),
})
let tasks = 0
let peak = 0

async function runUntil(end: number): Promise<void> {
  do {
    for (const [name, chore] of Object.entries(CHORES)) {
      await chore.direct((input) => pool.run(share({ name, input })), shared)
      tasks++
    }
    peak = Math.max(peak, process.memoryUsage.rss() / 2 ** 20)
  } while (performance.now() < end)
}

const print = (...columns: string[]): void => console.log(columns.map((text) => text.padStart(16)).join(''))

const delay = monitorEventLoopDelay({ resolution: 1 })
delay.enable()
const started = performance.now()
const peaks: number[] = []
print('seconds', 'tasks', 'peak MiB', 'p99 delay, ms')
for (let period = 1; period <= PERIODS; period++) {
  const end = started + (period * Number(argument) * 1000) / PERIODS
  await Promise.all(Array.from({ length: WORKERS }, () => runUntil(end)))
  const seconds = (performance.now() - started) / 1000
  print(seconds.toFixed(0), String(tasks), peak.toFixed(0), (delay.percentile(99) / 1e6).toFixed(1))
  peaks.push(peak)
  peak = 0
  delay.reset()
}
await pool.destroy()

assert.equal(shared.heap.stats().allocations, 0, 'Blocks were left in the heap.')
assert.equal(shared.permits.available, PERMITS, 'Permits were lost or made.')
assert.equal(BigInt(shared.mutex.withLock(({ value }) => value.left)), shared.updates.load(), 'Updates were lost.')
const early = Math.max(...peaks.slice(0, PERIODS / 2))
const late = Math.max(...peaks.slice(-PERIODS / 4))
const figures = `${early.toFixed(0)} MiB in the first half, ${late.toFixed(0)} in the last quarter`
assert.ok(late <= early * MOST_FACTOR + MOST_EXTRA, `Memory keeps growing: ${figures}.`)
console.log(`Memory is level: ${figures}. No block, permit or update was lost.`)
