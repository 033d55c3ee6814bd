// Runs the test files under `test/`, or only those whose path contains an argument. Node 20 expands no globs itself.

import { spawnSync } from 'node:child_process'
import { readdirSync } from 'node:fs'

const filters = process.argv.slice(2)
const files = readdirSync('test', { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.test.js') && (filters.length === 0 || filters.some((part) => file.includes(part))))
  .map((file) => `test/${file}`)
  .sort()
if (files.length === 0) throw new Error(`No test file matches: ${filters.join(', ')}`)

// The limit covers each file as a whole, so it also ends a test that has blocked its own thread.
const options = ['--test', '--test-reporter=spec', '--test-timeout=300000', '--test-concurrency=2']
process.exitCode = spawnSync(process.execPath, [...options, ...files], { stdio: 'inherit' }).status ?? 1
