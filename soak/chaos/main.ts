/** Kills workers at random moments while they use all that can be recovered: `npm run chaos -- [KILLS]`. */

import assert from 'node:assert/strict'
import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { Worker } from 'node:worker_threads'
import { share, watchWorkers } from 'portable-atomics'
import { createWorld, enter, PERMITS, receiveAll, roomOf } from './world.js'

const WORKERS = 3
const HANG = 30_000

const [argument = '10000', ...extra] = process.argv.slice(2)
if (extra.length > 0 || !/^[1-9]\d{0,6}$/.test(argument)) {
  console.error('Usage: npm run chaos -- [KILLS]')
  process.exit(2)
}

const world = createWorld()
const newRoom = roomOf(world)
enter(world)
watchWorkers(world)
const receiving = receiveAll(world)
let left = Number(argument)

async function killInTurn(): Promise<void> {
  while (left > 0) {
    left--
    const worker = new Worker(new URL('./worker.js', import.meta.url), { workerData: share(world) })
    await once(worker, 'message', { signal: AbortSignal.timeout(HANG) })
    await sleep(Math.random() * 10)
    await worker.terminate()
  }
}
await Promise.all(Array.from({ length: WORKERS }, killInTurn))

const { rows, texts, permits, rwLock, refCell, mutex, heap, cell, ids } = world
const watchdog = setTimeout(() => assert.fail('The channels did not close.'), HANG)
rows[0].release()
texts[0].release()
await receiving
clearTimeout(watchdog)
assert.equal(permits.available, PERMITS, 'Permits were lost or made.')
assert.ok(mutex.tryLock() && rwLock.tryWrite() && refCell.tryBorrowMut() && cell.load(), 'Something is still held.')
assert.deepEqual(roomOf(world), newRoom, 'A collection holds less than a new one.')
console.log(
  `${argument} kills in ${ids.load() / 2} rounds: no hang, torn or repeated message, double free, lost permit or lost room.`,
)
const leaked = heap.stats().allocations
console.log(`${leaked} values leaked.`)
assert.ok(leaked <= Number(argument) / 100, 'More than one kill in a hundred leaked a value.')
