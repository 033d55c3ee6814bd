/** Which hosts there are, and where their programs live. A host that is missing is an error, never a skip. */

import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { delimiter, dirname, join } from 'node:path'

export const RUNTIMES = ['node-20', 'node-22', 'node-24', 'node', 'bun', 'deno'] as const
export const BROWSERS = ['chromium', 'firefox', 'webkit'] as const
export const HOSTS = [...RUNTIMES, ...BROWSERS] as const

export type Runtime = (typeof RUNTIMES)[number]
export type Browser = (typeof BROWSERS)[number]
export type Host = Runtime | Browser

export const isBrowser = (host: Host): host is Browser => (BROWSERS as readonly Host[]).includes(host)

// Found through the package's own name, so that this file also works from `build/`.
const ROOT = dirname(createRequire(new URL('../', import.meta.url)).resolve('portable-atomics/package.json'))

/** The path of something that `scripts/setup.js` installs. */
export function installed(path: string): string {
  const found = join(ROOT, 'hosts/node_modules', path)
  if (existsSync(found)) return found
  throw new Error(`${found} is missing. Run \`node scripts/setup.js hosts\`.`)
}

/** Node comes from conda-forge, and the others from their makers' packages. */
const INSTALLED: Record<Runtime, string> = {
  'node-20': '.node/20/bin/node',
  'node-22': '.node/22/bin/node',
  'node-24': '.node/24/bin/node',
  node: '.node/26/bin/node',
  bun: '@oven/bun-linux-x64/bin/bun',
  deno: '@deno/linux-x64-glibc/deno',
}

/** The Debian package of each program, and the commands that it goes by. */
const FROM_SYSTEM = {
  chromium: ['chromium', 'chromium', 'chromium-browser', 'google-chrome'],
  firefox: ['firefox-esr', 'firefox-esr', 'firefox'],
  webkit: ['webkit2gtk-driver', 'MiniBrowser'],
  xvfb: ['xvfb', 'Xvfb'],
} as const

const WEBKIT_FOLDER = '/usr/lib/x86_64-linux-gnu/webkit2gtk-4.1'

/** The path of a program. A variable such as `HOST_FIREFOX` or `HOST_NODE_20` overrides the search. */
export function programOf(name: Host | 'xvfb'): string {
  const variable = `HOST_${name.toUpperCase().replace('-', '_')}`
  const chosen = process.env[variable]
  if (chosen) return chosen
  if (name !== 'xvfb' && !isBrowser(name)) return installed(INSTALLED[name])

  const [debian, ...commands] = FROM_SYSTEM[name]
  const folders = [...(process.env['PATH'] ?? '').split(delimiter), WEBKIT_FOLDER]
  const found = commands.flatMap((command) => folders.map((folder) => join(folder, command))).find(existsSync)
  if (found) return found
  throw new Error(`${name} is missing. Install Debian's ${debian}, or set ${variable} to its path.`)
}
