/** What a worker of `threads.js` runs. */

import { configure, revive, share } from 'portable-atomics'

/** The critical section of a thread that shares nothing. */
const ALONE = { acquire() {}, release() {} }

async function work({ url, name, parcel, backend, index, gate }) {
  try {
    const body = (await import(url))[name]
    configure({ backend, criticalSection: backend === 'critical-section' ? ALONE : undefined })
    const state = revive(parcel)
    if (gate) {
      if (Atomics.sub(gate, 0, 1) === 1) Atomics.notify(gate, 0)
      for (let missing; (missing = Atomics.load(gate, 0)) > 0;) Atomics.wait(gate, 0, missing)
    }
    return { parcel: share(await body(state, index)) }
  } catch (error) {
    return { error: `${error}\n${error.stack}` }
  }
}

const threads = globalThis.process?.getBuiltinModule('node:worker_threads')
if (threads?.workerData) void work(threads.workerData).then((reply) => threads.parentPort.postMessage(reply))
else self.onmessage = async ({ data }) => self.postMessage(await work(data))
