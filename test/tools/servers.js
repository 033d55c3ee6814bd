// A cache behind Keyv, cache-manager and @fastify/rate-limit, and a Snapshot in React, as the manual has them.

import assert from 'node:assert/strict'
import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { Worker } from 'node:worker_threads'
import rateLimit from '@fastify/rate-limit'
import { createCache } from 'cache-manager'
import Fastify from 'fastify'
import { JSDOM } from 'jsdom'
import { Keyv } from 'keyv'
import { revive, share, SharedCache, Snapshot, string, u32 } from 'portable-atomics'

const twice = (handle) => [handle, revive(share(handle))]

const stores = twice(new SharedCache(string, string))
const [one, other] = stores.map((store) => new Keyv({ store }).on('error', assert.fail))
await one.set('user', { name: 'Ada' }, 60_000)
await one.set('brief', 1, 1)
await sleep(5)
assert.deepEqual(
  [await other.get(['user', 'brief']), await other.has('user'), stores[0].size],
  [[{ name: 'Ada' }, undefined], true, 1],
)
assert.deepEqual([await other.delete('user'), await one.get('user')], [true, undefined])

let loads = 0
for (const keyv of [one, other])
  assert.equal(await createCache({ stores: [keyv] }).wrap('key', () => ++loads, 60_000), 1)
await createCache({ stores: [one] }).clear()
assert.equal(stores[1].size, 0)

async function limitedBy(counts) {
  class Store {
    prefix = ''
    incr(client, done, timeWindow) {
      const key = this.prefix + client
      done(null, { current: counts.add(key, 1, timeWindow), ttl: counts.remainingTtl(key) ?? 0 })
    }
    child({ routeInfo }) {
      return Object.assign(new Store(), { prefix: `${routeInfo.method} ${routeInfo.url} ` })
    }
  }
  const app = Fastify()
  await app.register(rateLimit, { store: Store, max: 3, timeWindow: 60_000 })
  return app.get('/', () => 'home').get('/dear', { config: { rateLimit: { max: 1 } } }, () => 'dear')
}
const apps = await Promise.all(twice(new SharedCache(string, u32)).map(limitedBy))
const statuses = []
for (const [index, path] of ['/', '/', '/dear', '/dear', '/', '/'].entries())
  statuses.push((await apps[index % 2].inject(path)).statusCode)
assert.deepEqual(statuses, [200, 200, 200, 429, 200, 429])

const { window } = new JSDOM('<div></div>')
Object.assign(globalThis, { window, document: window.document, IS_REACT_ACT_ENVIRONMENT: true })
globalThis.navigator ??= window.navigator
const { act, createElement, useSyncExternalStore } = await import('react')
const { createRoot } = await import('react-dom/client')
const volume = new Snapshot(u32, 10)
function Slider() {
  const value = useSyncExternalStore(volume.subscribe, () => volume.get())
  return createElement('input', { type: 'range', value, onChange: ({ target }) => volume.set(Number(target.value)) })
}
const root = createRoot(window.document.querySelector('div'))
await act(() => root.render(createElement(Slider)))
const slider = window.document.querySelector('input')
await act(() => {
  Object.getOwnPropertyDescriptor(window.HTMLInputElement.prototype, 'value').set.call(slider, '30')
  slider.dispatchEvent(new window.Event('input', { bubbles: true }))
  // React puts a controlled input back unless the store has told it of the change within the event.
  assert.equal(slider.value, '30')
})
const code = `require('portable-atomics').revive(require('node:worker_threads').workerData).set(70)`
await act(() =>
  Promise.all([
    once(new Worker(code, { eval: true, workerData: share(volume) }), 'exit'),
    volume.changedAsync({ since: 1 }),
  ]),
)
console.log(slider.value)
