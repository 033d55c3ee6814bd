/** More threads than cores on one mutex, and what a waiter costs while nothing happens. */

import { once } from 'node:events'
import { setTimeout } from 'node:timers/promises'
import { isMainThread, Worker, workerData } from 'node:worker_threads'
import { Barrier, Mutex, type Parcel, revive, share, u32 } from 'portable-atomics'
import { heading, row } from '../support/compare.js'
import { median } from '../support/timing.js'
import { lockLoops, type Locks } from '../support/lock-loops.js'

type State = Locks & { gate: Barrier }

const THREADS = 8
const COUNT = 100_000
const TURNS = 9

if (isMainThread) {
  const state: State = {
    mutex: new Mutex(u32),
    words: new Int32Array(new SharedArrayBuffer(8)),
    gate: new Barrier(THREADS + 1),
  }
  const exits = Array.from({ length: THREADS }, () =>
    once(new Worker(new URL(import.meta.url), { workerData: share(state) }), 'exit'),
  )
  const timeTurn = (): number => {
    state.gate.wait()
    const started = performance.now()
    state.gate.wait()
    return ((performance.now() - started) * 1e6) / (THREADS * COUNT)
  }
  const turns = Array.from({ length: TURNS }, () => [timeTurn(), timeTurn()] as const)
  heading('A crowd')
  row(
    `${THREADS} threads on one mutex, against a futex mutex`,
    median(turns.map(([ours]) => ours)),
    median(turns.map(([, bare]) => bare)),
  )

  const guard = state.mutex.lock()
  state.gate.wait()
  const waiting = state.mutex.withLockAsync(() => undefined)
  await setTimeout(500)
  const before = process.cpuUsage()
  await setTimeout(1000)
  const { user, system } = process.cpuUsage(before)
  console.log(
    `${THREADS} blocked waiters and an async one used ${((user + system) / 1000).toFixed(1)} ms of CPU in a second`,
  )
  guard.release()
  await Promise.all([waiting, ...exits])
} else {
  const state = revive(workerData as Parcel<State>)
  const loops = Object.values(lockLoops(state))
  for (let turn = 0; turn < TURNS; turn++) {
    for (const loop of loops) {
      state.gate.wait()
      loop(COUNT)
      state.gate.wait()
    }
  }
  state.gate.wait()
  state.mutex.lock().release()
}
