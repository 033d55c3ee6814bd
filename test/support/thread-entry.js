/** What a worker of `threads.js` runs: it sets up the host, waits at the gate, and calls the body. */

import { parentPort, workerData } from 'node:worker_threads'

const { source, parcel, backend, hide, hostLock, index, gate } = workerData
const { compareExchange, exchange, load, notify, sub, wait } = Atomics

const [FREE, HELD, CONTENDED] = [0, 1, 2]
const criticalSection = {
  acquire() {
    if (compareExchange(hostLock, 0, FREE, HELD) === FREE) return
    while (exchange(hostLock, 0, CONTENDED) !== FREE) wait(hostLock, 0, CONTENDED)
  },
  release() {
    if (exchange(hostLock, 0, FREE) === CONTENDED) notify(hostLock, 0, 1)
  },
}

for (const path of backend === 'no-atomics' ? [...hide, 'Atomics'] : hide) {
  const [name, member] = path.split('.')
  if (member) delete globalThis[name][member]
  else delete globalThis[name]
}

const library = await import('portable-atomics')
library.configure(backend === 'critical-section' || backend === 'no-atomics' ? { criticalSection } : { backend })
const body = (0, eval)(`'use strict'; (${source})`)
const state = library.revive(parcel)

if (gate) {
  if (sub(gate, 0, 1) === 1) notify(gate, 0)
  for (let missing; (missing = load(gate, 0)) > 0;) wait(gate, 0, missing)
}
parentPort.postMessage(library.share(await body(state, library, index)))
