/** Stands in for a database: prices over HTTP on loopback. It can be made to fail and to hang. */

import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'

const DELAY = 20

export class Backend {
  readonly prices = new Map<string, number>()
  health: 'well' | 'failing' | 'hanging' = 'well'
  queries = 0
  readonly #server = createServer((request, response) => {
    this.queries++
    const price = this.prices.get(request.url?.slice(1) ?? '')
    const status = this.health === 'failing' ? 500 : price === undefined ? 404 : 200
    if (this.health !== 'hanging') setTimeout(() => response.writeHead(status).end(String(price)), DELAY)
  })

  /** Resolves to its URL. */
  async start(): Promise<string> {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening')
    return `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}`
  }

  close(): void {
    this.#server.close()
    this.#server.closeAllConnections()
  }
}
