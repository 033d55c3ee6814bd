import { check } from 'portable-atomics/check'
import { median } from '../support/timing.js'

const url = new URL('../support/speed-model.js', import.meta.url)

async function time(name: string, maxExecutions?: number): Promise<[executions: number, milliseconds: number]> {
  const times: number[] = []
  let executions = 0
  for (let turn = 0; turn < 5; turn++) {
    const started = performance.now()
    const result = await check(url, { name, maxExecutions })
    if (result.failure) throw new Error(result.summary)
    times.push(performance.now() - started)
    executions = result.executions
  }
  return [executions, median(times)]
}

const [, startUp] = await time('default', 1)
console.log(`\nThe model checker starts and stops its workers in ${startUp.toFixed(0)} ms. On two threads:`)
for (const [name, steps] of [
  ['default', 10],
  ['longer', 16],
] as const) {
  const [executions, milliseconds] = await time(name)
  const rate = (spent: number): string => ((1000 * executions) / spent).toFixed(0)
  console.log(
    `${steps} steps: ${executions} executions, ${rate(milliseconds - startUp)} a second, or ${rate(milliseconds)} with the start`,
  )
}
