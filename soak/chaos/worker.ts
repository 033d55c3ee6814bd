import { parentPort, workerData } from 'node:worker_threads'
import { type Parcel, revive } from 'portable-atomics'
import { enter, work, type World } from './world.js'

const world = revive(workerData as Parcel<World>)
enter(world)
// A whole round shows that no earlier death has left anything stuck.
work(world)
parentPort?.postMessage('working')
for (;;) work(world)
