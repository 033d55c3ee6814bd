/** Checks an installed copy of the package the way a user's project would meet it. */

import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { test } from 'node:test'
import { fileURLToPath } from 'node:url'

export const ROOT = fileURLToPath(new URL('../..', import.meta.url))

/** Runs a program that must succeed, and returns its output. */
export function run(cwd, command, ...args) {
  // Without what an outer `npm run` or `git` has set, which would point the inner one at this repository.
  const inherited = /^(npm_(package|lifecycle|config_local_prefix)|GIT_(DIR|WORK_TREE|INDEX_FILE)|NODE_TEST_CONTEXT)/
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !inherited.test(name)))
  const { status, stdout, stderr, error } = spawnSync(command, args, { cwd, env, encoding: 'utf8', timeout: 280_000 })
  assert.equal(status, 0, `${command} ${args.join(' ')}\n${error ?? ''}${stdout}${stderr}`)
  return stdout
}

/** Runs a command of one of the development dependencies. */
export const tool = (cwd, name, ...args) => run(cwd, join(ROOT, 'node_modules/.bin', name), ...args)

/** An empty `source` folder and an empty `project`, both removed when the test file ends. */
export function workspace() {
  const folder = mkdtempSync(join(tmpdir(), 'portable-atomics-'))
  // Not in `after`, which Node 20 calls early if a file awaits between its tests.
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }))
  const [source, project] = [join(folder, 'source'), join(folder, 'project')]
  mkdirSync(source)
  mkdirSync(project)
  writeFileSync(join(project, 'package.json'), '{ "name": "consumer", "private": true }')
  return { source, project }
}

/** A `workspace` in whose `project` the tarball of the current build is installed. */
export function installPacked() {
  const { source, project } = workspace()

  // Packs a copy without `prepare`, which would rebuild `dist/` under the other tests. Some versions of npm run it even
  // with --ignore-scripts.
  const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'))
  delete manifest.scripts.prepare
  writeFileSync(join(source, 'package.json'), JSON.stringify(manifest))
  for (const path of [...manifest.files, 'LICENSE', 'README.md']) {
    if (existsSync(join(ROOT, path))) cpSync(join(ROOT, path), join(source, path), { recursive: true })
  }
  const OFFLINE = ['--offline', '--no-audit', '--no-fund', '--no-update-notifier', '--cache', join(source, 'cache')]
  const tarball = join(source, run(source, 'npm', 'pack', '--silent', ...OFFLINE).trim())
  run(project, 'npm', 'install', ...OFFLINE, tarball)
  return { source, project, tarball }
}

const PROGRAM = `
if (threads.isMainThread) {
  const total = new library.AtomicU128(2n ** 64n - 1n)
  new threads.Worker(process.argv[1], { workerData: library.share(total) })
    .on('exit', () => console.log(library.capabilities().backend, String(total)))
} else library.revive(threads.workerData).add(1)`

const MODEL = `checker.model({
  setup: () => new library.AtomicU32(),
  threads: [0, 1].map(() => (n) => n.store(n.load() + 1)),
  after: (n) => n.load(),
})`
const CHECK = `checker.check(process.argv[2], { stepTimeout: 60000 }).then(({ ok, outcomes }) => console.log(ok, outcomes.sort().join()))`
const IMPORTS = `import * as library from 'portable-atomics'\nimport * as checker from 'portable-atomics/check'\n`
const REQUIRES = `const library = require('portable-atomics')\nconst checker = require('portable-atomics/check')\n`

const FILES = {
  'model.mjs': `${IMPORTS}export default ${MODEL}`,
  'model.cjs': `${REQUIRES}module.exports = ${MODEL}`,
  'check.mjs': IMPORTS + CHECK,
  'check.cjs': REQUIRES + CHECK,
  'program.mjs': `import * as library from 'portable-atomics'\nimport threads from 'node:worker_threads'${PROGRAM}`,
  'program.cjs': `const library = require('portable-atomics')\nconst threads = require('node:worker_threads')${PROGRAM}`,
  'both.cjs': `import('portable-atomics').then((m) => console.log(m.AtomicU32 === require('portable-atomics').AtomicU32))`,
}

const TYPED = `
import { AtomicF64Array, AtomicU32, AtomicU64, Ordering, type Parcel, revive, share } from 'portable-atomics'
import { check, type CheckResult, model } from 'portable-atomics/check'
const parcel: Parcel<{ hits: AtomicU64 }> = share({ hits: new AtomicU64() })
export const hits: bigint = revive(parcel).hits.fetchAdd(1)
export const slowest: number = new AtomicF64Array(2).fetchMax(1, 0.5, Ordering.Relaxed)
// @ts-expect-error A 64-bit value is a bigint.
export const narrowed: number = revive(parcel).hits.load()
// @ts-expect-error A load cannot release.
new AtomicU32().load(Ordering.Release)
// @ts-expect-error A 32-bit value is no bigint.
new AtomicU32().store(1n)
export const checked: Promise<CheckResult> = check('model.js', { preemptions: 2 })
model({ setup: () => new AtomicU32(), threads: [(n) => n.add(1)] })
// @ts-expect-error A thread gets what setup returned.
model({ setup: () => new AtomicU32(), threads: [(n) => n.add(1n)] })
`

/** Declares the tests of a project in which the package is installed by the time they run. */
export function testConsumer(project) {
  const node = (...args) => run(project, process.execPath, ...args).trim()
  for (const [name, text] of Object.entries({ ...FILES, 'typed.mts': TYPED, 'typed.cts': TYPED })) {
    writeFileSync(join(project, name), text)
  }

  const expected = `wasm ${2n ** 64n}`
  test('works from import', () => assert.equal(node('program.mjs'), expected))
  test('works from require', () => assert.equal(node('program.cjs'), expected))
  test('works from a require that cannot load ES modules', () => {
    assert.equal(node('--no-experimental-require-module', 'program.cjs'), expected)
  })
  test('import and require give the same classes', () => assert.equal(node('both.cjs'), 'true'))
  test('checks a model from import', () => assert.equal(node('check.mjs', 'model.mjs'), 'true 1,2'))
  test('checks a model from require', () => assert.equal(node('check.cjs', 'model.cjs'), 'true 1,2'))
  test('checks a model from a require that cannot load ES modules', () => {
    assert.equal(node('--no-experimental-require-module', 'check.cjs', 'model.mjs'), 'true 1,2')
  })
  test('has strict types for import and require, with no DOM or Node declarations', () => {
    const options = ['--noEmit', '--strict', '--module', 'node16', '--target', 'es2022', '--lib', 'es2022']
    assert.equal(tool(project, 'tsc', ...options, 'typed.mts', 'typed.cts'), '')
  })
}
