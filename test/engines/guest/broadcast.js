/** Where a parcel can go besides a worker's own port, as `docs/browsers.md` says. */

import { AtomicU32, revive, share } from 'portable-atomics'
import { same } from './expect.js'
import { threadsOf } from './threads.js'

const { spawn } = threadsOf(import.meta.url)

export function listen(ready) {
  const channel = new BroadcastChannel('parcels')
  return new Promise((resolve) => {
    channel.onmessage = ({ data }) => resolve(data && revive(data).fetchAdd(1))
    channel.onmessageerror = () => resolve('messageerror')
    ready.store(1)
    ready.notifyAll()
  }).finally(() => channel.close())
}

const SHARED_WORKER = `onconnect = ({ ports: [port] }) => {
  port.onmessage = ({ data }) => port.postMessage(data ? 'arrived' : 'refused')
  port.onmessageerror = () => port.postMessage('refused')
}`

export const scenarios = {
  async "a BroadcastChannel brings a parcel to the page's own worker, except in Chromium"() {
    const [ready, count] = [new AtomicU32(), new AtomicU32(7)]
    const { result } = spawn(listen, ready)
    await ready.waitAsync(0)
    const channel = new BroadcastChannel('parcels')
    channel.postMessage(share(count))
    same([await result, count.load()], /Chrome/.test(globalThis.navigator?.userAgent) ? [null, 7] : [7, 8])
    channel.close()
  },
}

if (globalThis.SharedWorker) {
  scenarios['a SharedWorker gets none'] = async () => {
    const { port } = new SharedWorker(URL.createObjectURL(new Blob([SHARED_WORKER], { type: 'text/javascript' })))
    const answer = new Promise((resolve) => {
      port.onmessage = ({ data }) => resolve(data)
      port.postMessage(share(new AtomicU32()))
    })
    same(await answer.catch(() => 'refused'), 'refused')
  }
}
