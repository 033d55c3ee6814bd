/**
 * Tells a wait for another thread from any other use of `spinLoop`. A thread is waiting if, after the call, it is about
 * to repeat a step, and its own steps since that one have left every word as they found it. Holding back a thread that
 * only pauses, backs off or makes progress would hide schedules.
 */

import type { Access } from '../search/access.js'
import type { Word } from './instrument.js'

interface Step {
  readonly access: Access
  readonly before: Word
  readonly after: Word
}

const sameWord = (a: Access, b: Access): boolean => a.memory === b.memory && a.start === b.start

export class Rounds {
  #steps: Step[] = []

  add(access: Access, before: Word, after: Word): void {
    this.#steps.push({ access, before, after })
  }

  clear(): void {
    this.#steps = []
  }

  wouldRepeat(next: Access): boolean {
    const start = this.#steps.findLastIndex(
      ({ access }) => access.kind === next.kind && access.operand === next.operand && sameWord(access, next),
    )
    const changes = this.#steps.slice(start).filter(({ before, after }) => before !== after)
    const isUndone = ({ access }: Step): boolean => {
      const ofWord = changes.filter((other) => sameWord(other.access, access))
      return ofWord[0]?.before === ofWord.at(-1)?.after
    }
    return start >= 0 && changes.every(isUndone)
  }
}
