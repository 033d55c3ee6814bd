/**
 * An HTTP server on loopback, whose workers render pages through one cache.
 *
 *   GET  /pages/PRODUCT         the page, within a rate limit for each client
 *   POST /login/USER            gives a token, to send as the header `x-session`. A real server would ask for a password
 *   PUT  /prices/PRODUCT/PRICE  changes a price, with a session
 *   PUT  /title/TITLE           changes a setting, with a session
 *   GET  /metrics               for a scrape
 */

import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { createServer, type IncomingMessage } from 'node:http'
import type { AddressInfo } from 'node:net'
import { Piscina } from 'piscina'
import { share, watchWorkers } from 'portable-atomics'
import { Backend } from './backend.js'
import { createShared, type Shared, type Times } from './shared.js'

type Reply = [status: number, body: string]

export interface PageServer {
  readonly url: string
  readonly shared: Shared
  readonly backend: Backend
  readonly pool: Piscina
  close(): Promise<void>
}

const PATH = /^\/(\w+)(?:\/([\w-]{1,64}))?(?:\/(\d{1,9}))?$/

export async function startServer(times: Times = { ttl: 60_000, loadTimeout: 2000 }): Promise<PageServer> {
  const backend = new Backend()
  const shared = createShared(times)
  const { pages, requests, sessions, settings } = shared
  // A page that a dead worker was rendering then goes to the next at once.
  const stopWatching = watchWorkers(shared)
  const pool = new Piscina<string, string | undefined>({
    filename: new URL('./worker.js', import.meta.url).href,
    minThreads: 3,
    maxThreads: 3,
    concurrentTasksPerWorker: 64,
    atomics: 'disabled',
    workerData: share({ shared, backend: await backend.start() }),
  })
  // Each page shows the title.
  const unsubscribe = settings.subscribe(() => pages.invalidate('pages'))

  async function getPage(product: string, client: string): Promise<Reply> {
    if (requests.add(client) > settings.get().requestsPerMinute) return [429, 'Too many requests']
    // Once more, in case its worker has died. A failure of the backend is remembered, so that is not asked twice.
    const page = await pool.run(product).catch(() => pool.run(product))
    return page === undefined ? [404, 'No such page'] : [200, page]
  }

  function logIn(user: string): Reply {
    const token = randomUUID()
    sessions.set(token, user)
    return [200, token]
  }

  function setPrice(product: string, price: number): Reply {
    backend.prices.set(product, price)
    // After the write. From here on nobody gets the old price, even if a worker is rendering it just now.
    pages.invalidate(`product:${product}`)
    return [204, '']
  }

  function setTitle(title: string): Reply {
    settings.update((old) => ({ ...old, title }))
    return [204, '']
  }

  function metrics(): Reply {
    const figures = { ...pages.stats({ estimate: true }), failedReloads: shared.failedReloads.load() }
    return [200, Object.entries(figures).reduce((text, [name, value]) => `${text}pages_${name} ${value}\n`, '')]
  }

  async function answer({ method, url = '', headers, socket }: IncomingMessage): Promise<Reply> {
    const [, kind, name, number] = PATH.exec(url) ?? []
    if (method === 'GET' && kind === 'metrics') return metrics()
    if (name === undefined) return [404, 'No such page']
    if (method === 'GET' && kind === 'pages') return getPage(name, socket.remoteAddress ?? '')
    if (method === 'POST' && kind === 'login') return logIn(name)
    // A session lasts for as long as it is used.
    if (method === 'PUT' && !sessions.touch(String(headers['x-session']))) return [401, 'Log in first']
    if (method === 'PUT' && kind === 'prices' && number) return setPrice(name, Number(number))
    return method === 'PUT' && kind === 'title' ? setTitle(name) : [404, 'No such page']
  }

  const server = createServer((request, response) => {
    answer(request).then(
      ([status, body]) => response.writeHead(status).end(body),
      () => response.writeHead(503).end('Try again soon'),
    )
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    shared,
    backend,
    pool,
    async close() {
      server.close()
      server.closeAllConnections()
      await pool.destroy()
      backend.close()
      unsubscribe()
      stopWatching()
    },
  }
}
