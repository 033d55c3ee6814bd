import { checkFlag, checkInteger, checkOptions } from '../support/arguments.js'
import { outOfRange, wrongType } from '../support/errors.js'
import type { CheckOptions, Model } from './types.js'

export const MOST_THREADS = 16

export interface Settings {
  readonly url: string
  readonly name: string
  readonly preemptions: number
  readonly schedule: readonly number[] | undefined
  readonly reduce: boolean
  readonly internals: boolean
  readonly leaks: boolean
  readonly strategy: 'exhaustive' | 'random'
  readonly seed: number
  readonly maxExecutions: number
  readonly timeout: number
  readonly maxSteps: number
  readonly stepTimeout: number
}

const NAME = 'check'
const RANDOM_EXECUTIONS = 10_000

export function settingsFrom(url: string, options: CheckOptions | undefined): Settings {
  const known = [
    'name',
    'preemptions',
    'schedule',
    'reduce',
    'internals',
    'leaks',
    'strategy',
    'seed',
    'maxExecutions',
    'timeout',
    'maxSteps',
    'stepTimeout',
  ] as const
  const given = checkOptions(options, known, NAME)
  const { name = 'default', schedule, reduce = true, leaks = true, preemptions = Infinity, seed = 0 } = given
  const strategy: unknown = given.strategy ?? 'exhaustive'
  if (strategy !== 'exhaustive' && strategy !== 'random')
    wrongType(NAME, "'exhaustive' or 'random' as strategy", strategy)
  if (given.seed !== undefined && strategy !== 'random') wrongType(NAME, "strategy: 'random' for a seed", strategy)
  const { maxExecutions = strategy === 'random' ? RANDOM_EXECUTIONS : Infinity } = given
  const { timeout = 60_000, maxSteps = 5000, stepTimeout = 5000 } = given
  if (typeof name !== 'string') wrongType(NAME, 'a string as name', name)
  if (schedule !== undefined && !Array.isArray(schedule)) wrongType(NAME, "a failure's schedule", schedule)
  const limit = (value: unknown, least: number, what: string): number =>
    value === Infinity ? value : checkInteger(value, least, Number.MAX_SAFE_INTEGER, NAME, what)
  return {
    url,
    name,
    preemptions: limit(preemptions, 0, 'a number of preemptions'),
    schedule:
      schedule &&
      Array.from(schedule, (thread) =>
        checkInteger(thread, -MOST_THREADS, MOST_THREADS - 1, NAME, 'a thread in the schedule'),
      ),
    reduce: checkFlag(reduce, NAME, 'reduce'),
    internals: checkFlag(given.internals, NAME, 'internals'),
    leaks: checkFlag(leaks, NAME, 'leaks'),
    strategy,
    seed: checkInteger(seed, 0, Number.MAX_SAFE_INTEGER, NAME, 'a seed'),
    maxExecutions: limit(maxExecutions, 1, 'a maxExecutions'),
    timeout: limit(timeout, 0, 'a timeout'),
    maxSteps: checkInteger(maxSteps, 1, 100_000, NAME, 'a maxSteps'),
    stepTimeout: limit(stepTimeout, 1, 'a stepTimeout'),
  }
}

function checkKillable(killable: unknown, threads: number, owner: string): void {
  if (!Array.isArray(killable)) wrongType(owner, 'an array of thread numbers as killable', killable)
  for (const thread of killable) checkInteger(thread, 0, threads - 1, owner, 'a thread in killable')
  if (new Set(killable).size < killable.length) outOfRange(`${owner} has a thread twice in killable.`)
}

export function checkModel(value: unknown, owner: string): Model<unknown> {
  if (typeof value !== 'object' || value === null) wrongType(owner, 'a model of { setup, threads, after }', value)
  const known = ['setup', 'threads', 'after', 'killable', 'recover']
  const { setup, threads, after, killable, recover } = checkOptions(value as Record<string, unknown>, known, owner)
  if (typeof setup !== 'function') wrongType(owner, 'a function as setup', setup)
  if (!Array.isArray(threads)) wrongType(owner, 'an array of functions as threads', threads)
  checkInteger(threads.length, 1, MOST_THREADS, owner, 'a number of threads')
  for (const thread of threads) if (typeof thread !== 'function') wrongType(owner, 'a function as each thread', thread)
  if (after !== undefined && typeof after !== 'function') wrongType(owner, 'a function as after', after)
  if (recover !== undefined && typeof recover !== 'function') wrongType(owner, 'a function as recover', recover)
  if (killable !== undefined || recover) checkKillable(killable, threads.length, owner)
  return value as Model<unknown>
}

export async function loadModel({ url, name }: Settings): Promise<Model<unknown>> {
  const exports = (await import(url)) as Record<string, unknown>
  return checkModel(exports[name], `The export "${name}" of ${url}`)
}
