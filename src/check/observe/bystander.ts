/** The observer for code that runs while no thread does, such as `setup` and `after`. */

import type { Modification } from '../search/access.js'
import { type Observer, operateNatively, surroundings, type Word, type Words } from './instrument.js'
import { atomics } from './native.js'
import { unwatched } from './watched.js'

export class Bystander implements Observer {
  active = false
  #objection: string | undefined

  /** Runs one of the model's functions. */
  supervise<Result>(call: () => Result): Result {
    this.active = true
    this.#objection = undefined
    try {
      const result = call()
      this.active = false
      if (result instanceof Promise) result.catch(() => undefined)
      if (this.#objection as string | undefined) throw new Error(this.#objection)
      return result
    } finally {
      this.active = false
    }
  }

  defer(): void {
    this.object('setup and after must be synchronous, and this one made a promise or queued a callback.')
  }

  object(reason: string): void {
    this.#objection ??= reason
  }

  operate(kind: 'load' | Modification, words: Words, index: number, a?: Word, b?: Word): Word {
    return operateNatively(kind, unwatched(words), index, a, b)
  }

  wait(words: Words, index: number, expected: Word, timeout: number): string {
    const result = atomics.wait(unwatched(words), index, expected as number, 0)
    if (result === 'not-equal') return result
    if (timeout === Infinity) throw new Error('This would wait for ever: no other thread can reach what it waits on.')
    surroundings.time += timeout
    return result
  }

  waitAsync(): Promise<string> {
    return new Promise(() => undefined)
  }

  notify(): number {
    return 0
  }

  spin(): void {}
}
