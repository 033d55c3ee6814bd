/** A static file server on loopback. */

import { once } from 'node:events'
import { readFile } from 'node:fs/promises'
import { createServer, type IncomingMessage } from 'node:http'
import type { AddressInfo } from 'node:net'
import { extname, join, normalize } from 'node:path'
import { text } from 'node:stream/consumers'

export type Headers = Readonly<Record<string, string>>

/** The two headers without which a page has no shared memory. */
export const ISOLATION: Headers = {
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
}

export interface ServeOptions {
  /** Sent with every response. The default is `ISOLATION`. */
  headers?: Headers | undefined
  /** Texts by URL path, served in front of the folder. */
  files?: Readonly<Record<string, string>>
  onPost?: (path: string, body: string) => void
}

export interface Server {
  /** Such as `http://127.0.0.1:40123`. */
  readonly origin: string
  close(): void
}

const TYPES: Readonly<Record<string, string>> = {
  '.css': 'text/css',
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript',
  '.json': 'application/json',
  '.mjs': 'text/javascript',
  '.wasm': 'application/wasm',
}

export async function serve(root: string, { headers = ISOLATION, files, onPost }: ServeOptions = {}): Promise<Server> {
  async function answer(request: IncomingMessage): Promise<[type: string, body: string | Buffer]> {
    // A browser that has this server as its proxy asks for other sites by their whole URL.
    if (!request.url?.startsWith('/')) throw new Error('Not a file of this server.')
    const path = normalize(decodeURIComponent(request.url.replace(/\?.*/, ''))).replace(/\/$/, '/index.html')
    if (request.method !== 'POST') {
      return [TYPES[extname(path)] ?? 'text/plain', files?.[path] ?? (await readFile(join(root, path)))]
    }
    onPost?.(path, await text(request))
    return ['text/plain', '']
  }

  const server = createServer((request, response) => {
    answer(request).then(
      ([type, body]) => response.writeHead(200, { ...headers, 'Content-Type': type }).end(body),
      () => response.writeHead(404, headers).end(),
    )
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return {
    origin: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close() {
      server.close()
      server.closeAllConnections()
    },
  }
}
