/** The calls that the threads of a `linearizable` model made in one execution, and the search for an order that explains them. */

import { inspect, isDeepStrictEqual } from 'node:util'
import type { CallHistory } from '../linearizable.js'
import type { Hint } from '../search/access.js'

export class CallLog {
  /** For each thread, what its calls returned. */
  readonly results: unknown[][]
  /** The steps with which they began and ended. */
  readonly #begins: number[][]
  readonly #ends: number[][]

  constructor(threads: number) {
    const lists = <Item>(): Item[][] => Array.from({ length: threads }, () => [])
    this.results = lists()
    this.#begins = lists()
    this.#ends = lists()
  }

  note(thread: number, hint: Hint, step: number): void {
    if (hint === 'begins') this.#begins[thread]?.push(step)
    else if (hint === 'returns') this.#ends[thread]?.push(step)
  }

  /** Undefined if there is an order. */
  objection(history: CallHistory): string | undefined {
    if (
      this.#extend(
        history,
        [],
        this.results.map(() => 0),
      )
    )
      return undefined
    const threads = this.results.map(
      (results, thread) => `thread ${thread} got ${inspect(results, { breakLength: Infinity })}`,
    )
    return `No order of the calls on the reference gives these results, and keeps each call behind those that had returned: ${threads.join('; ')}.`
  }

  /** `order` has the thread of each call so far, and `done` counts them for each thread. */
  #extend(history: CallHistory, order: readonly number[], done: readonly number[]): boolean {
    // The call that a thread died in may or may not have happened, and at any time since.
    const ends = done.map((count, thread) => this.#ends[thread]?.[count] ?? Infinity)
    const firstEnd = Math.min(...ends)
    if (firstEnd === Infinity) return true
    return done.some((count, thread) => {
      if ((this.#begins[thread]?.[count] ?? Infinity) > firstEnd) return false
      const longer = [...order, thread]
      return this.#fits(history, longer) && this.#extend(history, longer, done.with(thread, count + 1))
    })
  }

  /** Whether the last call of the order returns what it did. The reference cannot be copied, so all are made again. */
  #fits({ reference, threads }: CallHistory, order: readonly number[]): boolean {
    const subject = reference()
    const done = threads.map(() => 0)
    let matches = false
    for (const thread of order) {
      const index = done[thread] as number
      const results = this.results[thread] as unknown[]
      done[thread] = index + 1
      try {
        const result = threads[thread]?.[index]?.(subject)
        matches = index >= results.length || isDeepStrictEqual(result, results[index])
      } catch (error) {
        if (error instanceof TypeError || error instanceof ReferenceError) throw error
        return false
      }
    }
    return matches
  }
}
