import { capabilities } from 'portable-atomics'
import { same } from './expect.js'
import { setUp, stopThreads } from './threads.js'

const TIME_LIMIT = 90_000

/** Runs the `scenarios` of each suite in turn. Returns 'passed', or else the error, by title. */
export default async function runSuites({ suites, settings, vectors }) {
  await setUp(settings)
  same(capabilities().backend, settings.expected)
  const outcomes = {}
  for (const suite of suites) {
    for (const [title, scenario] of Object.entries((await import(`./${suite}.js`)).scenarios)) {
      let timer
      const late = new Promise((_, reject) => (timer = setTimeout(reject, TIME_LIMIT, new Error('It took too long.'))))
      try {
        await Promise.race([scenario(vectors), late])
        outcomes[title] = 'passed'
      } catch (error) {
        outcomes[title] = `${error}\n${error.stack}`
      } finally {
        clearTimeout(timer)
        stopThreads()
      }
    }
  }
  return outcomes
}
