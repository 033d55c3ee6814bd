/** Runs an ES module on any host, and brings back its result. */

import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join, relative, resolve } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { openIn } from './browsers.js'
import { type Browser, type Host, isBrowser, programOf, type Runtime } from './programs.js'
import { type Headers, ISOLATION, serve } from './server.js'
import { Session } from './session.js'

export interface RunOptions {
  /** JSON for the module's default export. */
  input?: unknown
  /** The folder that a browser is served. The default is the module's own. */
  root?: string
  /** The headers that a browser is sent. The default is `ISOLATION`. */
  headers?: Headers
  /** Gives Deno every permission, in place of those for files and the environment. */
  allowAll?: boolean
  /** In milliseconds. The default is two minutes. */
  timeLimit?: number
}

interface Outcome {
  value?: unknown
  error?: string
}

/** A script that calls the module and hands `send` an `Outcome` as JSON. No top-level await: it could keep a host alive. */
const entry = (specifier: string, input: unknown, send: string): string => `
import(${JSON.stringify(specifier)})
  .then((module) => module.default(${JSON.stringify(input ?? null)} ?? undefined))
  .then((value) => JSON.stringify({ value }))
  .catch((error) => JSON.stringify({ error: error + '\\n' + (error?.stack ?? '') }))
  .then(${send})`

const ARGUMENTS: Record<Runtime, string[]> = {
  'node-20': [],
  'node-22': [],
  'node-24': [],
  node: [],
  bun: ['--no-install'],
  deno: ['run', '--no-remote'],
}

const DENO_PERMISSIONS = ['--allow-read', '--allow-write', '--allow-env', '--allow-sys']

async function inRuntime(host: Runtime, session: Session, file: string, options: RunOptions): Promise<string> {
  const { input, allowAll = false } = options
  const [script, result] = [join(session.folder, 'entry.mjs'), join(session.folder, 'result.json')]
  const send = `(json) => writeFileSync(${JSON.stringify(result)}, json)`
  const source = `import { writeFileSync } from 'node:fs'${entry(pathToFileURL(file).href, input, send)}`
  // Deno looks for the project beside its script, or else in the working folder.
  const piped = host === 'deno'
  if (!piped) writeFileSync(script, source)
  const quiet = { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' }
  const permissions = allowAll ? ['--allow-all'] : DENO_PERMISSIONS
  const rest = piped ? [...permissions, '-'] : [script]
  const child = session.start(programOf(host), [...ARGUMENTS[host], ...rest], quiet, {
    cwd: dirname(file),
  })
  // A program that has not read its input is reported by its status.
  child.process.stdin.on('error', () => undefined).end(piped ? source : '')
  const status = await child.ended
  if (status !== 0) throw new Error(`ended with ${status}`)
  if (!existsSync(result)) throw new Error('exited before it had a result')
  return readFileSync(result, 'utf8')
}

async function inBrowser(host: Browser, session: Session, file: string, options: RunOptions): Promise<string> {
  const { input, root = dirname(file), headers = ISOLATION } = options
  const send = `(body) => fetch('/.host/result', { method: 'POST', body })`
  const files = {
    '/.host/index.html': '<!doctype html><title>Run</title><body><script type="module" src="entry.js"></script>',
    '/.host/entry.js': entry(`/${relative(root, file)}`, input, send),
  }
  let deliver: (json: string) => void
  const result = new Promise<string>((resolve) => (deliver = resolve))
  const onPost = (path: string, body: string): void => {
    if (path === '/.host/result') deliver(body)
  }
  const server = await serve(root, { headers, files, onPost })
  session.atEnd(() => server.close())
  const isolated = Object.entries(ISOLATION).every(([name, value]) => headers[name] === value)
  const { ended } = await openIn(host, session, new URL('/.host/', server.origin), isolated)
  return Promise.race([result, ended.then((status) => Promise.reject(new Error(`ended with ${status}`)))])
}

/**
 * Calls the default export of `module` with `input`, on the main thread of a new process, and resolves to what that
 * returns or resolves to, through JSON. Node, Bun and Deno must then exit by themselves. A browser resolves no package
 * names, so its module imports by path or is a bundle.
 */
export async function runModule(host: Host, module: string | URL, options: RunOptions = {}): Promise<unknown> {
  const file = module instanceof URL ? fileURLToPath(module) : resolve(module)
  const { timeLimit = 120_000 } = options
  const session = new Session()
  try {
    const json = await new Promise<string>((resolve, reject) => {
      const timer = setTimeout(() => reject(new Error(`did not finish within ${timeLimit} ms`)), timeLimit)
      session.atEnd(() => clearTimeout(timer))
      const run = isBrowser(host) ? inBrowser(host, session, file, options) : inRuntime(host, session, file, options)
      run.then(resolve, reject)
    })
    const { value, error } = JSON.parse(json) as Outcome
    if (error !== undefined) throw new Error(error)
    return value
  } catch (cause) {
    throw new Error(`${host}: ${(cause as Error).message}\n${session.output}`, { cause })
  } finally {
    await session.end()
  }
}
