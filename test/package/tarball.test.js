import assert from 'node:assert/strict'
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { ROOT, run, testConsumer, tool, workspace } from './consumer.js'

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

testConsumer(project)

test('brings its licence and no other package', () => {
  const modules = join(project, 'node_modules')
  assert.match(readFileSync(join(modules, 'portable-atomics/LICENSE'), 'utf8'), /MIT/)
  assert.deepEqual(
    readdirSync(modules).filter((name) => !name.startsWith('.')),
    ['portable-atomics'],
  )
})

test('the main entry holds none of the checker', () => {
  const read = (file) => readFileSync(join(project, 'node_modules/portable-atomics/dist', file), 'utf8')
  for (const mark of [/check-worker/, /preemptions/, /livelock/, /(from |require\()['"]node:/]) {
    assert.match(read('check.js'), mark)
    for (const file of ['index.js', 'index.cjs', 'index.d.ts']) assert.doesNotMatch(read(file), mark, file)
  }
})

test('publint has no complaint', () => {
  assert.doesNotMatch(tool(source, 'publint', 'run', tarball, '--strict'), /Errors|Warnings/)
})

test('Are The Types Wrong finds no problem', () => {
  assert.match(tool(source, 'attw', tarball, '--no-definitely-typed'), /No problems found/)
})
