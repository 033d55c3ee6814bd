/** Models whose results are judged against a sequential object. */

import { checkOptions } from '../support/arguments.js'
import { wrongType } from '../support/errors.js'
import { checkModel } from './settings.js'
import type { Linearizable, Model } from './types.js'

export type CallHistory = Pick<Linearizable<unknown>, 'reference' | 'threads'>

/** Registered, since the workers have a copy of this module. */
const HISTORY = Symbol.for('portable-atomics.linearizable')
const NAME = 'linearizable'

export const historyOf = (model: Model<unknown>): CallHistory | undefined =>
  Reflect.get(model, HISTORY) as CallHistory | undefined

/**
 * A model in which each thread is a list of calls. Their results must be those of some order of the same calls on
 * `reference()`, in which each comes after all that had returned before it began. The `outcomes` are the results, by thread.
 *
 * @example
 * ```ts
 * export default linearizable({
 *   setup: () => new AtomicU32(),
 *   reference: (count = 0) => ({ fetchAdd: (n: number) => (count += n) - n }),
 *   threads: [[(counter) => counter.fetchAdd(1)], [(counter) => counter.fetchAdd(2)]],
 * })
 * ```
 */
export function linearizable<Subject>(definition: Linearizable<Subject>): Model<Subject, unknown[]> {
  const known = ['setup', 'reference', 'threads', 'after', 'killable', 'recover'] as const
  const {
    reference,
    threads: given,
    after = (_: unknown, results: unknown) => results,
    ...rest
  } = checkOptions(definition, known, NAME)
  if (typeof reference !== 'function') wrongType(NAME, 'a function as reference', reference)
  const isList = (calls: unknown): boolean => Array.isArray(calls) && calls.every((call) => typeof call === 'function')
  if (!Array.isArray(given) || !given.every(isList))
    wrongType(NAME, 'an array of arrays of functions as threads', given)
  // Only their number counts: a thread makes the calls of the history.
  const threads = definition.threads.map(() => () => undefined)
  return checkModel({ ...rest, threads, after, [HISTORY]: { reference, threads: definition.threads } }, NAME) as never
}
