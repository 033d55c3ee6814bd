import assert from 'node:assert/strict'
import { test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { startServer } from '../../build/examples/page-server/server.js'

const LIMIT = { timeout: 60_000 }

async function start(t, times) {
  const server = await startServer(times)
  t.after(server.close)
  for (let product = 0; product < 60; product++) server.backend.prices.set(`p${product}`, 1)
  async function call(path, method = 'GET', session = '') {
    const response = await fetch(server.url + path, { method, headers: { 'x-session': session } })
    const text = await response.text()
    return response.status === 200 ? text : response.status
  }
  return { ...server, call }
}

test('each page is rendered once, although a worker is killed under load', LIMIT, async (t) => {
  const { backend, pool, call } = await start(t, { ttl: 600_000, loadTimeout: 30_000 })
  const names = Array.from({ length: 300 }, (_, index) => `p${Math.floor(index / 5)}`)
  const pages = Promise.all(names.map((name) => call(`/pages/${name}`)))
  while (backend.queries < 10) await sleep(1)
  await pool.threads[0].terminate()
  assert.deepEqual(
    await pages,
    names.map((name) => `<h1>Shop: ${name}</h1><p>1</p>`),
  )
  // Only what the dead worker was loading is asked for again.
  assert.ok(backend.queries <= 120, String(backend.queries))
  assert.match(await call('/metrics'), /^pages_size 60$/m)
})

test('a change shows at once, needs a session, and a client is limited', LIMIT, async (t) => {
  const { shared, call } = await start(t, { ttl: 600_000, loadTimeout: 30_000 })
  assert.deepEqual([await call('/pages/none'), await call('/prices/p0/2', 'PUT')], [404, 401])
  const session = await call('/login/ada', 'POST')
  for (let price = 2; price < 12; price++) {
    const overtaken = call('/pages/p0')
    await sleep(price)
    await call(`/prices/p0/${price}`, 'PUT', session)
    assert.equal(await call('/pages/p0'), `<h1>Shop: p0</h1><p>${price}</p>`)
    await overtaken
    shared.pages.delete('p0')
  }
  await call('/pages/p0')
  await call('/title/Sale', 'PUT', session)
  assert.match(await call('/pages/p0'), /Sale/)
  shared.settings.update((old) => ({ ...old, requestsPerMinute: 0 }))
  assert.equal(await call('/pages/p0'), 429)
})

test('a page outlasts a backend that fails, and one that hangs is given up', LIMIT, async (t) => {
  const { shared, backend, call } = await start(t, { ttl: 1, loadTimeout: 3000 })
  const page = await call('/pages/p0')
  assert.match(page, /p0/)
  backend.health = 'failing'
  while (shared.failedReloads.load() === 0) assert.equal(await call('/pages/p0'), page)
  backend.health = 'hanging'
  assert.deepEqual([await call('/pages/p1'), await call('/pages/p0')], [503, page])
})
