/** Serves the demo on loopback. */

import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { fileURLToPath } from 'node:url'
import { buildSync } from 'esbuild'

/** A browser gives shared memory only to a page that is sent with both, and its workers need them too. */
const ISOLATION = { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' }

function stop(message: string, status: number): never {
  console.error(message)
  process.exit(status)
}

const [port = '8080', ...extra] = process.argv.slice(2)
if (!/^\d+$/.test(port) || Number(port) > 65535 || extra.length > 0) {
  stop('Usage: npm run demo -- [PORT, up to 65535; 0 takes any that is free]', 2)
}

// This file runs from `build/`.
const source = (name: string): string => fileURLToPath(new URL(`../../../examples/buddhabrot/${name}`, import.meta.url))
const bundle = (name: string): string | undefined =>
  buildSync({ entryPoints: [source(name)], bundle: true, format: 'esm', write: false }).outputFiles[0]?.text

const files = new Map([
  ['/', { type: 'text/html', body: readFileSync(source('index.html'), 'utf8') }],
  ['/page.js', { type: 'text/javascript', body: bundle('page.ts') }],
  ['/worker.js', { type: 'text/javascript', body: bundle('worker.ts') }],
])

const server = createServer((request, response) => {
  const [path = '', query] = (request.url ?? '').split('?')
  const file = files.get(path)
  const headers = query === 'isolation=off' ? {} : ISOLATION
  if (file) response.writeHead(200, { ...headers, 'Content-Type': `${file.type}; charset=utf-8` }).end(file.body)
  else response.writeHead(404).end()
})

server.on('error', ({ code, message }: NodeJS.ErrnoException) => {
  const cause = code === 'EADDRINUSE' ? `Port ${port} is in use` : `Cannot listen on port ${port} (${message})`
  stop(`${cause}. Name another, or take any that is free: npm run demo -- 0`, 1)
})
server.listen(Number(port), '127.0.0.1', () => {
  console.log(`Open http://127.0.0.1:${(server.address() as AddressInfo).port}/ in a browser. Ctrl+C stops the server.`)
})
