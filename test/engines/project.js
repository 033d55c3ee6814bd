/** A user's project with the packed package, and the code of `guest/`, which runs inside the hosts. */

import assert from 'node:assert/strict'
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { describe, test } from 'node:test'
import { HOSTS, isBrowser, runModule } from '../../hosts/index.ts'
import { installPacked, ROOT } from '../package/consumer.js'
import { ALL_PASS, VECTORS } from '../support/vectors.js'

export const { project } = installPacked()

export function write(path, text) {
  mkdirSync(dirname(join(project, path)), { recursive: true })
  writeFileSync(join(project, path), text)
}

const manifest = JSON.parse(readFileSync(join(project, 'package.json'), 'utf8'))
write('package.json', JSON.stringify({ ...manifest, type: 'module' }))

const guests = readdirSync(new URL('guest', import.meta.url)).map((name) => `engines/guest/${name}`)
for (const path of [...guests, 'support/conformance.js']) {
  const text = readFileSync(join(ROOT, 'test', path), 'utf8')
  write(`runtime/${path}`, text)
  // What an import map would do, if workers and worklets had one.
  write(`browser/${path}`, text.replace("'portable-atomics'", "'/node_modules/portable-atomics/dist/index.js'"))
}

const only = process.env.ONLY_HOSTS?.split(',') ?? HOSTS
for (const host of only) assert.ok(HOSTS.includes(host), `ONLY_HOSTS has "${host}". It takes: ${HOSTS.join(',')}.`)

/** All of `hosts`, unless a list such as `ONLY_HOSTS=bun,firefox` narrows the run. */
export const chosen = (hosts) => hosts.filter((host) => only.includes(host))

/** Runs the default export of a module in `guest/`. */
export function runGuest(host, name, input, options) {
  const module = join(project, isBrowser(host) ? 'browser' : 'runtime', 'engines/guest', name)
  return runModule(host, module, { root: project, input, ...options })
}

/**
 * Declares a test for each scenario of some suites in `guest/`. One start of the host runs them all.
 * `settings` are described in `guest/threads.js`.
 */
export async function testSuites(host, situation, suites, settings, headers) {
  const modules = await Promise.all(suites.map((suite) => import(`./guest/${suite}.js`)))
  const input = { suites, settings, vectors: { text: VECTORS, allPass: ALL_PASS } }
  let run
  describe(`${host}, ${situation}`, () => {
    for (const title of modules.flatMap(({ scenarios }) => Object.keys(scenarios))) {
      test(title, async () => {
        const outcomes = await (run ??= runGuest(host, 'run-suites.js', input, { headers, timeLimit: 300_000 }))
        assert.ok(outcomes[title] === 'passed', outcomes[title] ?? 'It did not run.')
      })
    }
  })
}
