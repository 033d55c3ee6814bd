/**
 * Real threads on any host. A body is an exported function of a guest module, since a CSP forbids sending it as text.
 * It gets `(state, index)`, and both the state and its result travel as parcels.
 */

import { capabilities, configure, revive, share } from 'portable-atomics'

let settings
let NodeWorker
const running = new Set()

/**
 * @param {object} given
 * @param {'node' | 'web'} given.workers Which kind of worker to start.
 * @param {string} [given.backend] For every thread. By default the library chooses, except as `race` says.
 */
export async function setUp(given) {
  settings = given
  configure({ backend: settings.backend })
  if (settings.workers === 'node') NodeWorker = (await import('node:worker_threads')).Worker
}

export function stopThreads() {
  for (const worker of running) void worker.terminate()
  running.clear()
}

function start(task) {
  const url = new URL('worker.js', import.meta.url)
  const worker = NodeWorker ? new NodeWorker(url, { workerData: task }) : new Worker(url, { type: 'module' })
  running.add(worker)
  const result = new Promise((resolve, reject) => {
    const settle = ({ parcel, error }) => (error ? reject(new Error(`In a worker: ${error}`)) : resolve(parcel))
    if (NodeWorker) worker.on('message', settle).on('error', reject)
    else {
      worker.onmessage = ({ data }) => settle(data)
      worker.onerror = worker.onmessageerror = (event) => reject(new Error(`Worker ${event.type}: ${event.message}`))
      worker.postMessage(task)
    }
  })
  return { worker, result: result.then(revive) }
}

/** The ways to start the bodies that the module at `url` exports. */
export function threadsOf(url) {
  function spawn(body, state, { backend = settings.backend, index = 0, gate } = {}) {
    return start({ url, name: body.name, parcel: share(state), backend, index, gate })
  }

  /**
   * Starts `count` threads at the same moment, and resolves to their results. Where this thread has `wasm`, the second
   * takes `atomics`, so that the two backends meet on the same memory.
   */
  function race(count, body, state) {
    const gate = new Int32Array(new SharedArrayBuffer(4)).fill(count)
    const backendOf = (index) => (index === 1 && capabilities().backend === 'wasm' ? 'atomics' : undefined)
    const begin = (_, index) => spawn(body, state, { backend: backendOf(index), index, gate }).result
    return Promise.all(Array.from({ length: count }, begin))
  }

  return { spawn, race }
}
