/** The caller's side. All the work happens in workers, so nothing here changes the caller's globals or blocks it. */

import { clearInterval, setInterval } from 'node:timers'
import { pathToFileURL } from 'node:url'
import { fail, wrongType } from '../support/errors.js'
import { checkModel, type Settings, settingsFrom } from './settings.js'
import { type Answer, type Findings, ownJob, Progress, spawn } from './workers/spawn.js'
import type { CheckOptions, CheckResult, Model } from './types.js'

/** Checks the shape of a model, and infers the type of its state. Export the result from a module of its own. */
export function model<State, Result>(definition: Model<State, Result>): Model<State, Result>
/** The same for threads that return different types. */
export function model<State>(definition: Model<State>): Model<State>
export function model<State, Result>(definition: Model<State, Result>): Model<State, Result> {
  checkModel(definition, 'model')
  return definition
}

function toUrl(location: unknown): string {
  const text = typeof location === 'string' ? location : (location as { href?: unknown } | null)?.href
  if (typeof text !== 'string') wrongType('check', "the URL or path of a model's module", location)
  return /^[a-z][a-z\d+.-]+:/i.test(text) ? text : pathToFileURL(text).href
}

function summarise({ complete, executions, failure }: Findings, { preemptions, strategy, seed }: Settings): string {
  const count = `${executions} execution${executions === 1 ? '' : 's'}`
  if (failure) {
    return `Found after ${count}: ${failure.kind}. ${failure.message}\n\n${failure.trace}\n\nschedule: [${failure.schedule.join(', ')}]`
  }
  if (complete)
    return `No failure in ${count}${preemptions === Infinity ? '' : ` with up to ${preemptions} preemptions`}.`
  if (strategy === 'random') return `No failure in ${count}, chosen at random from seed ${seed}. Others may fail.`
  return `The budget was spent after ${count}, with no failure so far. Raise timeout or maxExecutions, set preemptions, or make the model smaller.`
}

async function search(settings: Settings): Promise<Findings> {
  const progress = new Progress()
  const worker = spawn({ role: 'scheduler', settings, progress: progress.words })
  let watchdog: NodeJS.Timeout | undefined
  try {
    return await new Promise<Findings>((resolve, reject) => {
      const stop = (kind: 'error' | 'livelock', message: string): void => {
        resolve({
          complete: false,
          executions: progress.executions,
          outcomes: [],
          failure: { kind, message, trace: '', schedule: [] },
        })
      }
      worker.on('message', (answer: Answer) => {
        if ('findings' in answer) resolve(answer.findings)
        else reject(Object.assign(answer.error, { code: answer.code }))
      })
      worker.on('error', reject)
      worker.on('exit', () => stop('error', "The model's module did not finish loading."))
      // The scheduler watches the threads, but it runs `setup` and `after` itself.
      const deadline = process.uptime() * 1000 + settings.timeout + settings.stepTimeout
      watchdog = setInterval(() => {
        if (progress.executions === 0 && process.uptime() * 1000 > deadline) {
          stop('livelock', "The time was spent before the model's module had finished loading.")
        } else if (progress.stuckFor() > settings.stepTimeout) {
          stop(
            'livelock',
            `setup or after ran for ${settings.stepTimeout} ms without ending. No thread runs beside them.`,
          )
        }
      }, 100)
    })
  } finally {
    clearInterval(watchdog)
    // That ends the workers that it started, too.
    await worker.terminate()
  }
}

/**
 * Runs a model in every interleaving, and reports the first that fails.
 *
 * @param location - The URL or path of the module that exports the model. Each thread imports it.
 * @throws if the options are wrong, or the module cannot be loaded or exports no model.
 * @example
 * ```ts
 * // counter.model.ts
 * export default model({
 *   setup: () => new AtomicU32(),
 *   threads: [(n) => n.store(n.load() + 1), (n) => n.store(n.load() + 1)],
 *   after: (n) => n.load(),
 * })
 * ```
 * ```ts
 * const { outcomes } = await check(new URL('./counter.model.js', import.meta.url))
 * outcomes.sort() // [1, 2]
 * ```
 */
export async function check(
  location: string | { readonly href: string },
  options?: CheckOptions,
): Promise<CheckResult> {
  // Each worker would start workers of its own, without end.
  if (ownJob()) fail('ERR_CONFIGURATION', 'A model called check. Export the model from a module that does not call it.')
  const settings = settingsFrom(toUrl(location), options)
  const findings = await search(settings)
  return { ...findings, ok: findings.complete && !findings.failure, summary: summarise(findings, settings) }
}
