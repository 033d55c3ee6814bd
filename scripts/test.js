// Runs the test files under `test/`, or only those whose path contains an argument. Node 20 expands no globs itself.
// Those in `test/engines` need more than Node, so they run with `--engines`, and then alone. So do the files
// that end in `.slow.js`, with `--slow`, which also takes the protocols' models. The rest stays under four minutes.
// With `--plain`, the suites that use layouts run where no code may be generated. With `--deep`, the model checker's
// suites run with deeper bounds.

import { spawnSync } from 'node:child_process'
import { readdirSync } from 'node:fs'

const engines = process.argv.includes('--engines')
const slow = process.argv.includes('--slow')
const plain = process.argv.includes('--plain')
const deep = process.argv.includes('--deep')
const wanted = slow ? /\.slow\.js$|protocols.*\.test\.js$/ : deep ? /\.test\.js$/ : /^(?!.*protocols).*\.test\.js$/
const filters = process.argv.slice(2).filter((part) => !['--engines', '--slow', '--plain', '--deep'].includes(part))
if (deep && filters.length === 0) filters.push('check/')
if (deep) process.env.CHECK_DEEP = '1'
if (plain && filters.length === 0)
  filters.push('layout/', 'cell/', 'sync/', 'channel/', 'arc/', 'message/', 'collections/', 'frozen/')
if (plain) process.env.NODE_OPTIONS = `${process.env.NODE_OPTIONS ?? ''} --require ./test/support/refuse-code.cjs`
const files = readdirSync('test', { recursive: true, encoding: 'utf8' })
  .filter((file) => wanted.test(file) && (filters.length === 0 || filters.some((part) => file.includes(part))))
  .filter((file) => file.startsWith('engines') === engines)
  .map((file) => `test/${file}`)
  .sort()
if (files.length === 0) throw new Error(`No test file matches: ${filters.join(', ')}`)

// The limit covers each file as a whole, so it also ends a test that has blocked its own thread.
const limit = `--test-timeout=${deep ? 3_600_000 : engines ? 900_000 : 300_000}`
// One more than two cores can run, since many tests spend their time waiting.
const concurrency = `--test-concurrency=${engines ? 2 : 3}`
const options = [...(engines ? ['--import=tsx'] : []), '--test', '--test-reporter=spec', limit, concurrency]
process.exitCode = spawnSync(process.execPath, [...options, ...files], { stdio: 'inherit' }).status ?? 1
