/** What the state from `setup` holds: its memories, its heaps, and a landmark for each place. */

import { HEADER_BYTES } from '../../arc/block.js'
import { Arc, Heap, Weak } from '../../index.js'
import type { Releasable } from '../../lifetime/releasable.js'
import { type Handle, isHandle } from '../../memory/handle.js'
import type { Memory } from '../../memory/region.js'
import { HEAP_REVISION } from '../../memory/revival.js'
import { isKind } from '../../platform/host.js'
import type { ParcelNode } from '../../share/parcel.js'
import { packers } from '../../share/shareable.js'
import { cached } from '../../support/cache.js'
import { bufferOf, type Followed, isAlias } from '../observe/memories.js'
import type { Extent } from '../search/access.js'
import type { Touch } from '../search/footprint.js'
import type { Addresses } from '../search/strategy.js'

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
/** A lasting address is a landmark's index and an offset. Where there is none, it is this less the memory's number. */
const UNMARKED = -2

/** These also use their allocator's words, which lie before them. */
const IN_A_HEAP = ['Arc', 'Weak']

/** The base class of the handles of the library that runs here. */
const HANDLE = Object.getPrototypeOf(Heap) as abstract new () => unknown

const isMemory = (value: unknown): value is Memory =>
  isKind(value, 'SharedArrayBuffer') || isKind(value, 'WebAssembly.Memory')

function entriesOf(value: object): Iterable<readonly [key: unknown, item: unknown]> {
  const pack = packers().get(Object.getPrototypeOf(value) as object)
  if (pack) return [['pack()', pack(value as never)]]
  return value instanceof Map || value instanceof Set ? [...value].entries() : Object.entries(value)
}

/** Visits each object in the state with its name, and looks into those for which `visit` returns false. */
function explore(state: unknown, visit: (value: object, name: string) => boolean): void {
  const paths = new Map<unknown, string>([[state, '']])
  for (const [value, path] of paths) {
    if (typeof value !== 'object' || value === null || visit(value, path || 'state')) continue
    for (const [key, item] of entriesOf(value)) {
      const text = String(key)
      const name = /^\d/.test(text) ? `${path || 'state'}[${text}]` : `${path && `${path}.`}${text}`
      if (!paths.has(item)) paths.set(item, name)
    }
  }
}

/** The handles that must be released. */
export function ownersIn(state: unknown): Releasable[] {
  const owners: Releasable[] = []
  explore(state, (value) => {
    if (isHandle(value) && 'clone' in value && 'release' in value) owners.push(value as unknown as Releasable)
    return isHandle(value) || ArrayBuffer.isView(value)
  })
  return owners
}

export class Inventory implements Addresses {
  readonly heaps = new Set<Heap>()
  readonly #memories = new Map<object, Followed>()
  readonly #landmarks: Landmark[] = []

  constructor(state: unknown) {
    explore(state, (value, name) => this.#note(value, name))
  }

  get memories(): Followed[] {
    return [...this.#memories.values()]
  }

  toLasting(touched: Touch): Touch {
    const mark = this.#landmarkOf(touched)
    if (!mark) return { ...touched, memory: UNMARKED - touched.memory }
    const { start, end, mode } = touched
    return { memory: this.#landmarks.indexOf(mark), start: start - mark.from, end: end - mark.from, mode }
  }

  fromLasting(touched: Touch): Touch {
    const mark = this.#landmarks[touched.memory]
    if (!mark) return { ...touched, memory: UNMARKED - touched.memory }
    const { start, end, mode } = touched
    return { memory: mark.memory, start: start + mark.from, end: end + mark.from, mode }
  }

  nameOf(extent: Extent): string {
    const mark = this.#landmarkOf(extent)
    if (!mark) return extent.memory === 0 ? '' : `address ${extent.start}`
    const offset = extent.start - mark.at
    return offset === 0 ? mark.name : `${mark.name}${offset > 0 ? '+' : ''}${offset}`
  }

  #landmarkOf({ memory, start }: Extent): Landmark | undefined {
    let best: Landmark | undefined
    for (const mark of this.#landmarks) {
      if (mark.memory === memory && mark.from <= start && mark.from > (best?.from ?? -1)) best = mark
    }
    return best
  }

  /** False for a container that must be looked into. */
  #note(value: object, name: string): boolean {
    if (isHandle(value)) this.#noteHandle(value, name)
    else if (value instanceof Error) {
      // Structured cloning takes it along, but nothing in it could be watched.
      if (new Inventory(value.cause).memories.length > 0)
        throw new Error(`${name}.cause holds shared memory. Take it out.`)
    } else if (ArrayBuffer.isView(value) && isKind(value.buffer, 'SharedArrayBuffer')) {
      this.#mark(value.buffer, value.byteOffset, name, true)
    } else if (isMemory(value)) this.#mark(value, 0, name, !this.#memories.has(bufferOf(value)))
    else {
      // A handle in a parcel.
      const { memory, byteOffset, id, kind = '' } = value as Partial<ParcelNode>
      if (id && isMemory(memory)) {
        this.#mark(memory, byteOffset ?? 0, name, false)
        if (IN_A_HEAP.includes(kind.replace(HEAP_REVISION, ''))) this.#mark(memory, 0, 'heap', false)
      }
      return ArrayBuffer.isView(value)
    }
    return true
  }

  #noteHandle(handle: Handle, name: string): void {
    const { kind, access, byteOffset, heap, details } = handle._pack()
    if (!access.region.shared || !(handle instanceof HANDLE)) {
      throw new Error(
        `${name} is not in a SharedArrayBuffer. View no other memory in a model, and import the copy of the library that holds the checker.`,
      )
    }
    this.#mark(
      access.region.memory,
      byteOffset,
      name,
      false,
      handle instanceof Arc || handle instanceof Weak ? HEADER_BYTES : 0,
    )
    explore(details, (value, part) => this.#note(value, part === 'room' ? `${name}.room` : 'doorbell'))
    if (heap) this.#mark(heap.memory, 0, 'heap', false)
    if (IN_A_HEAP.includes(kind)) this.#mark(access.region.memory, 0, 'heap', false)
    if (handle instanceof Heap) this.heaps.add(handle)
  }

  #mark(memory: Memory, at: number, name: string, bare: boolean, header = 0): void {
    const buffer = bufferOf(memory)
    if (!isKind(buffer, 'SharedArrayBuffer')) return
    const number = cached(
      numbers,
      buffer,
      () => this.memories.find((other) => isAlias(buffer, bufferOf(other.memory)))?.number ?? ++count,
    )
    if (bare || !this.#memories.has(buffer)) this.#memories.set(buffer, { memory, number, bare })
    this.#landmarks.push({ memory: number, from: at - header, at, name })
  }
}
