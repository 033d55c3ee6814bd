/** An HTTP server on loopback, whose workers render `/pages/NAME` through one cache. `/metrics` has the counts. */

import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { Piscina } from 'piscina'
import { share, watchWorkers } from 'portable-atomics'
import { createShared, type Shared } from './shared.js'

export interface PageServer {
  readonly url: string
  readonly shared: Shared
  readonly pool: Piscina
  close(): Promise<void>
}

export async function startServer(): Promise<PageServer> {
  const shared = createShared()
  // A page that a dead worker was rendering then goes to the next at once.
  const stopWatching = watchWorkers(shared)
  const pool = new Piscina<string, string>({
    filename: new URL('./worker.js', import.meta.url).href,
    minThreads: 3,
    maxThreads: 3,
    concurrentTasksPerWorker: 8,
    atomics: 'disabled',
    workerData: share(shared),
  })

  async function answer(path: string): Promise<[status: number, body: string]> {
    if (path === '/metrics') return [200, JSON.stringify({ requests: shared.requests.load(), ...shared.pages.stats() })]
    const [, name] = /^\/pages\/([\w-]{1,64})$/.exec(path) ?? []
    if (name === undefined) return [404, 'No such page']
    // Once more, in case its worker has died.
    return [200, await pool.run(name).catch(() => pool.run(name))]
  }

  const server = createServer((request, response) => {
    answer(request.url ?? '').then(
      ([status, body]) => response.writeHead(status).end(body),
      () => response.writeHead(500).end(),
    )
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    shared,
    pool,
    async close() {
      server.close()
      server.closeAllConnections()
      await pool.destroy()
      stopWatching()
    },
  }
}
