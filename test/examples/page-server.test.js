import assert from 'node:assert/strict'
import { test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { startServer } from '../../build/examples/page-server/server.js'

test('each page is rendered once, although a worker is killed under load', { timeout: 60_000 }, async (t) => {
  const { url, shared, pool, close } = await startServer()
  t.after(close)
  const get = async (path) => (await fetch(url + path)).text()
  shared.settings.set({ title: 'Shop' })
  const names = Array.from({ length: 300 }, (_, index) => `page-${Math.floor(index / 5)}`)
  const pages = Promise.all(names.map((name) => get(`/pages/${name}`)))
  while (shared.requests.load() < 50) await sleep(1)
  await pool.threads[0].terminate()
  assert.deepEqual(
    await pages,
    names.map((name) => `<h1>Shop: ${name}</h1>`),
  )
  // One thread dies at one place, which may be between counting a page and storing it.
  const renders = [...shared.renders.values()]
  assert.equal(renders.length, 60)
  assert.ok(renders.reduce((a, b) => a + b) <= 61, String(renders))
  assert.equal(JSON.parse(await get('/metrics')).size, 60)
})
