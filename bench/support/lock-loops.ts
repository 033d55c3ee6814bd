import type { Mutex, u32 } from 'portable-atomics'
import { addUnderLock } from './baselines.js'
import type { Loop } from './timing.js'

export interface Locks {
  mutex: Mutex<typeof u32>
  words: Int32Array
}

export function lockLoops({ mutex, words }: Locks): Record<'ours' | 'byHand', Loop> {
  return {
    ours(count) {
      for (let i = 0; i < count; i++) {
        const guard = mutex.lock()
        guard.value = (guard.value + 1) & 0xffff
        guard.release()
      }
    },
    byHand(count) {
      for (let i = 0; i < count; i++) addUnderLock(words)
    },
  }
}
