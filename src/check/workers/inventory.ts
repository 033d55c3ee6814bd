/** What the state from `setup` holds: its memories, its heaps, the handles that own something, and a name for each place. */

import { Heap } from '../../index.js'
import { isHandle } from '../../memory/handle.js'
import { isKind } from '../../platform/host.js'
import type { Extent } from '../search/access.js'

interface Landmark {
  readonly memory: number
  /** Where it starts, and where its own address is: an `Arc`'s counts lie before that. */
  readonly from: number
  readonly at: number
  readonly name: string
}

/** A buffer keeps its number for good, since a thread keeps the object by which it first met it. */
const numbers = new WeakMap<object, number>()
let count = 0

export class Inventory {
  readonly memories = new Map<SharedArrayBuffer, number>()
  readonly heaps = new Set<Heap>()
  readonly owners: { release(): void }[] = []
  readonly #landmarks: Landmark[] = []

  constructor(state: unknown) {
    const paths = new Map<unknown, string>([[state, '']])
    for (const [value, path] of paths) {
      if (typeof value !== 'object' || value === null || this.#note(value, path || 'state')) continue
      const entries = value instanceof Map || value instanceof Set ? [...value].entries() : Object.entries(value)
      for (const [key, item] of entries) {
        const name = /^\d/.test(String(key)) ? `${path || 'state'}[${key}]` : `${path && `${path}.`}${key}`
        if (!paths.has(item)) paths.set(item, name)
      }
    }
  }

  nameOf({ memory, start }: Extent): string {
    let best: Landmark | undefined
    for (const mark of this.#landmarks)
      if (mark.memory === memory && mark.from <= start && mark.from > (best?.from ?? -1)) best = mark
    if (!best) return memory === 0 ? '' : `address ${start}`
    const offset = start - best.at
    return offset === 0 ? best.name : `${best.name}${offset > 0 ? '+' : ''}${offset}`
  }

  /** False for a container that must be looked into. */
  #note(value: object, name: string): boolean {
    if (isHandle(value)) {
      const { kind, access, byteOffset, heap, retain } = value._pack()
      if (!isKind(access.region.memory, 'SharedArrayBuffer')) {
        throw new Error(
          `${name} is not in a SharedArrayBuffer. View no other memory in a model, and import the copy of the library that holds the checker.`,
        )
      }
      this.#mark(access.region.memory, byteOffset, name, kind === 'Arc' || kind === 'Weak' ? 16 : 0)
      if (heap) this.#mark(heap.memory, 0, 'heap')
      if (retain) this.owners.push(value as unknown as { release(): void })
      if (value instanceof Heap) this.heaps.add(value)
    } else if (ArrayBuffer.isView(value)) this.#mark(value.buffer, value.byteOffset, name)
    else if (isKind(value, 'SharedArrayBuffer')) this.#mark(value, 0, name)
    else return false
    return true
  }

  #mark(buffer: object, at: number, name: string, header = 0): void {
    if (!isKind(buffer, 'SharedArrayBuffer')) return
    const memory = numbers.get(buffer) ?? ++count
    numbers.set(buffer, memory)
    this.memories.set(buffer as SharedArrayBuffer, memory)
    this.#landmarks.push({ memory, from: at - header, at, name })
  }
}
