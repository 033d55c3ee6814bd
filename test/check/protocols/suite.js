// Checks the library's own protocols. `npm run test:slow` runs their models and deliberate faults.
// `npm run test:deep` runs both with higher bounds, and adds the largest.

import assert from 'node:assert/strict'
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { test } from 'node:test'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { check } from 'portable-atomics/check'

const DEEP = process.env.CHECK_DEEP === '1'
const ROOT = fileURLToPath(new URL('../../../', import.meta.url))
const MODELS = 'test/check/protocols/models'
/** Only there to end a hang, so a loaded machine must not reach them. */
const LIMITS = { timeout: DEEP ? 1_800_000 : 280_000, stepTimeout: 60_000 }

/** Calls `use` with the root of a copy of the built package and the models, in which `from` has become `to`. */
async function withMutant(from, to, use) {
  const bundle = readFileSync(join(ROOT, 'dist/index.js'), 'utf8')
  const matches = typeof from === 'string' ? bundle.split(from).length - 1 : bundle.match(new RegExp(from, 'g'))?.length
  assert.equal(matches, 1, `dist/index.js must contain this exactly once, so update the mutation: ${from}`)
  const root = mkdtempSync(join(tmpdir(), 'portable-atomics-mutant-'))
  try {
    for (const path of ['package.json', 'dist/check.js', 'dist/check-worker.js', MODELS]) {
      cpSync(join(ROOT, path), join(root, path), { recursive: true })
    }
    writeFileSync(join(root, 'dist/index.js'), bundle.replace(from, to))
    return await use(root)
  } finally {
    rmSync(root, { recursive: true })
  }
}

/** The tests for the models in one file. */
export function suiteFor(file) {
  const bounds = new Map()

  /**
   * The model never fails, and its `after` returns exactly these `outcomes`: so each branch was really reached.
   * `quick` and `deep` are bounds on preemptions. With `quick: false`, only the deep run has this model.
   */
  function holds(name, outcomes, { quick = Infinity, deep = Infinity } = {}) {
    bounds.set(name, quick === false ? deep : quick)
    if (!DEEP && quick === false) return
    test(`${name} holds`, async (t) => {
      const result = await check(join(ROOT, MODELS, file), {
        ...LIMITS,
        internals: true,
        name,
        preemptions: DEEP ? deep : quick,
      })
      assert.ok(result.ok, result.summary)
      assert.deepEqual(result.outcomes.sort(), outcomes.toSorted())
      t.diagnostic(result.summary)
    })
  }

  /** Under the lowest bound with which it holds, the model fails once the library has this fault. */
  function catches(name, fault, { from, to, kind, message = /./, quick = true }) {
    assert.ok(bounds.has(name), `Call holds('${name}') first`)
    if (!DEEP && !quick) return
    test(`${name} catches ${fault}`, (t) =>
      withMutant(from, to, async (root) => {
        const mutant = await import(pathToFileURL(join(root, 'dist/check.js')))
        const options = { ...LIMITS, internals: true, name, preemptions: bounds.get(name) }
        const { failure, summary, executions } = await mutant.check(join(root, MODELS, file), options)
        assert.equal(failure?.kind, kind, summary)
        assert.match(failure.message, message)
        // A slip in the mutation itself would be an error too.
        assert.doesNotMatch(failure.message, /ReferenceError|TypeError|not deterministic/)
        t.diagnostic(`Execution ${executions}: ${kind}.`)
      }))
  }

  return { holds, catches }
}
