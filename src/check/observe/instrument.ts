/**
 * Puts the checker under the real library, in a worker that runs nothing else. The library reads `Atomics`, typed arrays,
 * timers and the clock from the host when it needs them, so standing in for those costs it nothing.
 */

import { Arc, configure, Heap, u8 } from '../../index.js'
import { SUBSTITUTE, type Substitute } from '../../platform/surroundings.js'
import { type Modification, OPERATIONS } from '../search/access.js'
import { type Supervisor, watchActivity } from './activity.js'
import { interceptMember, prototypeOf } from './members.js'
import { atomics, replace } from './native.js'

export type Word = number | bigint
export type Words = Int32Array

/** Takes over every atomic operation. */
export interface Observer extends Supervisor {
  operate(kind: 'load' | Modification, words: Words, index: number, a?: Word, b?: Word): Word
  wait(words: Words, index: number, expected: Word, timeout: number): string
  waitAsync(words: Words, index: number, expected: Word, timeout: number): string | Promise<string>
  notify(words: Words, index: number, count: number): number
  spin(): void
}

export function operateNatively(kind: 'load' | Modification, words: Words, index: number, a?: Word, b?: Word): Word {
  return atomics[kind](words, index, a as number, b as number)
}

/** What one execution leaves behind in this worker. */
export const surroundings = {
  /** Virtual: only a timeout moves it. */
  time: 0,
  heaps: new Set<Heap>(),
  defaultHeap: undefined as Heap | undefined,
}

/** What the library has put off until the event loop turns, which for a model it never does. */
const housekeeping = new Set<() => void>()

const newSubstitute = (): Substitute => ({
  // A thread has only its own clock.
  wallClock: () => surroundings.time,
  randomWords: () => new Uint32Array(4),
  afterTurn(callback) {
    housekeeping.add(callback)
    return false
  },
  keepAlive: () => () => undefined,
  backstop: () => Infinity,
})

export function resetSurroundings(): void {
  Object.assign(surroundings, { time: 0, heaps: new Set(), defaultHeap: undefined })
  replace(globalThis, SUBSTITUTE, newSubstitute())
  const callbacks = [...housekeeping]
  housekeeping.clear()
  for (const callback of callbacks) callback()
}

function standInForAtomics(observer: Observer): object {
  const standIn: Record<string, unknown> = {
    isLockFree: (size: number) => atomics.isLockFree(size),
    wait: (words: Words, index: number, expected: Word, timeout = Infinity) =>
      observer.wait(words, index, expected, timeout),
    notify: (words: Words, index: number, count = Infinity) => observer.notify(words, index, count),
    pause: () => observer.spin(),
    waitAsync(words: Words, index: number, expected: Word, timeout = Infinity) {
      const value = observer.waitAsync(words, index, expected, timeout)
      return { async: typeof value !== 'string', value }
    },
  }
  for (const kind of OPERATIONS) {
    standIn[kind] = (words: Words, index: number, a?: Word, b?: Word) => observer.operate(kind, words, index, a, b)
  }
  return standIn
}

/** The heaps in which this thread has met an `Arc`. */
const withArcs = new WeakSet<Heap>()

function watchHeaps(): void {
  const sample = new Arc(u8, 0, { heap: new Heap({ bytes: 1024 }) })
  for (const name of ['born', 'list'] as const)
    interceptMember(prototypeOf(sample._block()), name, (block, _, call) => (withArcs.add(block.heap), call()))
  // A new one for each execution, so that none depends on the one before. Small, since it must be zeroed.
  const get = (): Heap => {
    surroundings.defaultHeap ??= new Heap({ bytes: 64 << 10 })
    return surroundings.defaultHeap
  }
  interceptMember(Heap, 'default', get)
  // `revive` asks for this or not, depending on what earlier executions have left in the thread.
  interceptMember(prototypeOf(new Heap({ bytes: 1 })._allocator), 'touchedBytes', () => 0)
  interceptMember(Heap.prototype, '_allocate', (heap, _, call) => {
    surroundings.heaps.add(heap)
    return call()
  })
}

export function instrument(observer: Observer): void {
  replace(globalThis, 'Atomics', standInForAtomics(observer))
  replace(performance, 'now', () => surroundings.time)
  // One thread runs at a time. Told so, the locks go to sleep at once, where spinning would only multiply the schedules.
  replace(globalThis, 'navigator', { hardwareConcurrency: 1 })
  replace(process, 'exit', () => {
    throw new Error('A model must not call process.exit. Return from the function instead.')
  })
  resetSurroundings()
  configure({ backend: 'atomics' })
  watchActivity(observer)
  watchHeaps()
}

/** Describes what is still allocated, if anything. */
export function findLeaks(heaps: Iterable<Heap>): string | undefined {
  const blocks = [...heaps].flatMap((heap) => heap.liveAllocations())
  if (blocks.length === 0) return undefined
  const listed = blocks
    .slice(0, 5)
    .map(
      ({ address, byteLength, origin }) =>
        `${byteLength} bytes at ${address}${origin ? `, made ${origin.split('\n')[0] ?? ''}` : ''}`,
    )
  const advice = [...heaps].some((heap) => withArcs.has(heap))
    ? 'Each thread must release its own clone of every Arc and Weak in the state.'
    : 'Free each block from alloc, or check with { leaks: false }.'
  return `${blocks.length} heap allocation${blocks.length === 1 ? ' was' : 's were'} left: ${listed.join('; ')}. ${advice}`
}
