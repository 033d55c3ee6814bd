import assert from 'node:assert/strict'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { installPacked, testConsumer, tool } from './consumer.js'

const { source, project, tarball } = installPacked()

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
