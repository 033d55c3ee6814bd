/** Tells a call that runs the user's function whether that has set the same key, through any handle or copy of the package. */

import { idOf } from '../../memory/identity.js'
import type { Region } from '../../memory/region.js'
import { perThread } from '../../platform/host.js'
import type { Key } from './key.js'

export interface Watch {
  readonly region: Region
  /** The key's words. */
  readonly words: readonly number[]
  written: boolean
}

export class OwnWrites {
  /** The calls of this thread that are under way, the innermost last. */
  readonly #watches = perThread<Watch[]>('own-writes', () => [])

  constructor(readonly region: Region) {}

  watch({ words, count }: Key): Watch {
    const copy: number[] = []
    for (let index = 0; index < count; index++) copy.push(words[index] as number)
    return { region: this.region, words: copy, written: false }
  }

  /** Calls `fn`, and meanwhile keeps the watch up to date. */
  during<Argument>(watch: Watch, fn: (argument: Argument) => unknown, argument: Argument): unknown {
    this.#watches.push(watch)
    try {
      return fn(argument)
    } finally {
      this.#watches.pop()
    }
  }

  /** Called after each store. */
  note(key: Key): void {
    if (this.#watches.length > 0) this.#tell(key)
  }

  #tell(key: Key): void {
    for (const watch of this.#watches) {
      const sameMemory = watch.region === this.region || idOf(watch.region) === idOf(this.region)
      if (sameMemory && key.isAt(watch.words, 0)) watch.written = true
    }
  }
}
