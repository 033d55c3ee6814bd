import { execFileSync } from 'node:child_process'
import { mkdirSync, writeFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { heading, row } from '../support/compare.js'
import { median } from '../support/timing.js'

function program(name: string, text: string): () => number {
  const file = new URL(`./start-up/${name}.js`, import.meta.url)
  mkdirSync(new URL('.', file), { recursive: true })
  writeFileSync(file, text)
  return () => {
    const started = performance.now()
    // Some variables, such as NODE_EXTRA_CA_CERTS, slow every start and would flatter the ratio.
    execFileSync(process.execPath, [fileURLToPath(file)], { env: {} })
    return performance.now() - started
  }
}

const first = program('first', "import { AtomicU32 } from 'portable-atomics'\nnew AtomicU32().fetchAdd(1)\n")
const empty = program('empty', '')
const runs = Array.from({ length: 61 }, () => [first(), empty()] as const)

heading('Start-up', 'ms')
row(
  'import and a first atomic, against an empty module',
  median(runs.map(([ours]) => ours)),
  median(runs.map(([, bare]) => bare)),
  1.75,
)
