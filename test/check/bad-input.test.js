import assert from 'node:assert/strict'
import { relative } from 'node:path'
import { test } from 'node:test'
import { fileURLToPath } from 'node:url'
import { check, model } from 'portable-atomics/check'
import { refuses } from '../support/errors.js'
import { modelsIn } from './support.js'

const { url, run } = modelsIn('bad.js')
const WRONG_TYPE = { name: 'TypeError', code: 'ERR_INVALID_TYPE' }
const OUT_OF_RANGE = { name: 'RangeError', code: 'ERR_OUT_OF_RANGE' }
const moduleOf = (source) => `data:text/javascript,${encodeURIComponent(source)}`

test('model returns what it is given, and refuses any other shape', () => {
  const fine = { setup() {}, threads: [() => {}] }
  assert.equal(model(fine), fine)
  for (const [value, message] of [
    [undefined, /a model of { setup, threads, after }/],
    [{ ...fine, setup: {} }, /a function as setup/],
    [{ ...fine, threads: () => {} }, /an array of functions/],
    [{ ...fine, threads: [() => {}, undefined] }, /a function as each thread/],
    [{ ...fine, after: null }, /a function as after/],
    [{ ...fine, afterwards() {} }, /no option "afterwards"/],
  ]) {
    refuses(() => model(value), 'ERR_INVALID_TYPE', message)
  }
  for (const length of [0, 17]) {
    refuses(() => model({ ...fine, threads: Array(length).fill(() => {}) }), 'ERR_OUT_OF_RANGE', /from 1 to 16/)
  }
})

test('check refuses bad options', async () => {
  const LIMITS = ['preemptions', 'maxExecutions', 'timeout', 'maxSteps', 'stepTimeout']
  const eachLimit = (...values) => LIMITS.flatMap((name) => values.map((value) => ({ [name]: value })))
  const mistyped = [{ bound: 2 }, { name: 1 }, { reduce: 0 }, { schedule: '01' }, { schedule: ['0'] }, null, 2]
  for (const options of [...mistyped, ...eachLimit('2', null)]) {
    await assert.rejects(check(url, options), WRONG_TYPE, JSON.stringify(options))
  }
  const unfit = [{ maxExecutions: 0 }, { stepTimeout: 0 }, { maxSteps: Infinity }, { schedule: [16] }]
  for (const options of [...unfit, ...eachLimit(-1, 1.5, NaN)]) {
    await assert.rejects(check(url, options), OUT_OF_RANGE, JSON.stringify(options))
  }
})

test('check takes the place of a module, and not the model itself', async () => {
  for (const location of [undefined, null, 7, { setup() {}, threads: [() => {}] }]) {
    await assert.rejects(check(location), { ...WRONG_TYPE, message: /URL or path of a model's module/ })
  }
  const result = await check(relative('.', fileURLToPath(url)), { name: 'fine', stepTimeout: Infinity })
  assert.equal(result.summary, 'No failure in 1 execution.')
})

test('check rejects if the module gives no model', async () => {
  await assert.rejects(modelsIn('absent.js').run(), { code: 'ERR_MODULE_NOT_FOUND' })
  await assert.rejects(check(moduleOf('export default {')), { name: 'SyntaxError' })
  await assert.rejects(run('absent'), { ...WRONG_TYPE, message: /export "absent" of .*bad\.js needs a model/ })
  await assert.rejects(run('noThreads'), OUT_OF_RANGE)
})

test('a module that checks itself is refused', async () => {
  await assert.rejects(modelsIn('checks-itself.js').run(), {
    code: 'ERR_CONFIGURATION',
    message: /A model called check/,
  })
})

test('a module that never finishes loading is not ok', async () => {
  const awaiting = await check(moduleOf('await new Promise(() => {})'))
  const looping = await check(moduleOf('for (;;);'), { timeout: 100, stepTimeout: 100 })
  assert.deepEqual([awaiting.ok, looping.ok], [false, false])
  assert.match(awaiting.summary, /did not finish loading/)
  assert.match(looping.summary, /before the model's module had finished loading/)
})
