import assert from 'node:assert/strict'
import { check } from 'portable-atomics/check'

/** Only there to end a hang, so a loaded machine must not reach them. */
const LIMITS = { timeout: 280_000, stepTimeout: 60_000 }

/** Ways to check the models of one file in `models/`. */
export function modelsIn(file) {
  const url = new URL(`./models/${file}`, import.meta.url)
  const run = (name, options) => check(url, { ...LIMITS, name, ...options })

  async function passes(name, options) {
    const result = await run(name, options)
    assert.ok(result.ok, result.summary)
    assert.deepEqual([result.complete, result.failure], [true, undefined])
    return result
  }

  async function fails(name, kind, message, options) {
    const { ok, complete, failure, summary } = await run(name, options)
    assert.deepEqual([ok, complete, failure?.kind], [false, false, kind], summary)
    assert.match(failure.message, message)
    assert.ok(summary.includes(failure.message) && summary.includes(failure.trace))
    return failure
  }

  const outcomes = async (name, options) => (await passes(name, options)).outcomes.sort()
  return { url, run, passes, fails, outcomes }
}
