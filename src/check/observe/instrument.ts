/**
 * Puts the checker under the real library, in a worker that runs nothing else. The library reads `Atomics`, `DataView`
 * and the clock from the host when it needs them, so standing in for those takes no hook in it and costs it nothing.
 */

import { AtomicU8, configure, Heap } from '../../index.js'
import type { ElementsClass, Region } from '../../memory/region.js'
import { isKind } from '../../platform/host.js'
import type { Modification } from '../search/access.js'
import { noteBuffer } from './load-time.js'
import { atomics } from './native.js'
import { type Recorder, watchedDataView, watchElements } from './watched.js'

export type Word = number | bigint
export type Words = Int32Array

/** Takes over every atomic operation. */
export interface Observer extends Recorder {
  operate(kind: 'load' | Modification, words: Words, index: number, a?: Word, b?: Word): Word
  wait(words: Words, index: number, expected: Word, timeout: number): string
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
  waitedAsync: false,
  heaps: new Set<Heap>(),
  defaultHeap: undefined as Heap | undefined,
}

export function resetSurroundings(): void {
  Object.assign(surroundings, { time: 0, waitedAsync: false, heaps: new Set(), defaultHeap: undefined })
}

/** Called with what a function of the model has returned. */
export function refuseAsync(result: unknown): void {
  if (result instanceof Promise) {
    result.catch(() => undefined)
    throw new Error('A model must be synchronous, and this function returned a promise.')
  }
  if (surroundings.waitedAsync) throw new Error('The model checker does not cover async waits. Use the blocking form.')
}

function replace(object: object, name: string, value: unknown): void {
  Object.defineProperty(object, name, { value, configurable: true, writable: true })
}

function standInForAtomics(observer: Observer): object {
  const standIn: Record<string, unknown> = {
    isLockFree: (size: number) => atomics.isLockFree(size),
    wait: (words: Words, index: number, expected: Word, timeout = Infinity) =>
      observer.wait(words, index, expected, timeout),
    notify: (words: Words, index: number, count = Infinity) => observer.notify(words, index, count),
    pause: () => observer.spin(),
    waitAsync() {
      // An error from here would vanish into a promise.
      surroundings.waitedAsync = true
      return { async: true, value: new Promise(() => undefined) }
    },
  }
  for (const kind of ['load', 'store', 'exchange', 'compareExchange', 'add', 'sub', 'and', 'or', 'xor'] as const) {
    standIn[kind] = (words: Words, index: number, a?: Word, b?: Word) => observer.operate(kind, words, index, a, b)
  }
  return standIn
}

function watchPlainAccess(observer: Observer): void {
  const Watched = watchedDataView(observer)
  const construct = (Native: DataViewConstructor, parts: [ArrayBuffer], target: DataViewConstructor): object => {
    if (!isKind(parts[0], 'SharedArrayBuffer')) return Reflect.construct(Native, parts, target) as object
    noteBuffer(parts[0])
    return new Watched(...parts)
  }
  replace(globalThis, 'DataView', new Proxy(DataView, { construct }))

  const prototype = Object.getPrototypeOf(new AtomicU8()._pack().access) as Region
  replace(prototype, 'elements', function (this: Region, Class: ElementsClass<Uint8Array>, at: number, length: number) {
    const elements = new Class(this.buffer, at, length)
    return this.shared ? watchElements(elements, observer) : elements
  })
}

function watchHeaps(): void {
  // A new one for each execution, so that none depends on the one before. Small, since it must be zeroed.
  const get = (): Heap => {
    surroundings.defaultHeap ??= new Heap({ bytes: 64 << 10 })
    return surroundings.defaultHeap
  }
  Object.defineProperty(Heap, 'default', { get })
  // `revive` asks for this or not, depending on what earlier executions have left in the thread.
  replace(Object.getPrototypeOf(new Heap({ bytes: 1 })._allocator) as object, 'touchedBytes', () => 0)
  const allocate = Reflect.get(Heap.prototype, '_allocate')
  replace(Heap.prototype, '_allocate', function (this: Heap, ...parts: Parameters<Heap['_allocate']>) {
    surroundings.heaps.add(this)
    return allocate.apply(this, parts)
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
  configure({ backend: 'atomics' })
  watchPlainAccess(observer)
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
  const advice = 'Each thread must release its own clone of every Arc and Weak in the state.'
  return `${blocks.length} heap allocation${blocks.length === 1 ? ' was' : 's were'} left: ${listed.join('; ')}. ${advice}`
}
