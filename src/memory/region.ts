/** One memory as one thread sees it: its bounds, its backend, and the ports opened on it. */

import type { Kernel, Store } from '../backend/port.js'
import { detached, following, type Primitives } from '../backend/primitives.js'
import { backend, primitivesFor } from '../backend/select.js'
import { isKind, type WasmMemory } from '../platform/host.js'
import { checkInteger } from '../support/arguments.js'
import { cached } from '../support/cache.js'
import { outOfRange, wrongType } from '../support/errors.js'
import { type Access, Place } from './access.js'

/** Memory that values can live in. */
export type Memory = SharedArrayBuffer | ArrayBuffer | WasmMemory

/** A typed array's constructor. */
export type ElementsClass<Elements> = new (buffer: ArrayBufferLike, byteOffset: number, length: number) => Elements

export class Region implements Access {
  readonly region: Region = this
  // Assigned once unless the memory grows, which lets an engine treat them as constants.
  declare reader: DataView | undefined
  declare writer: DataView | undefined
  readonly shared: boolean
  readonly primitives: Primitives
  /** Stands in for the memory in the collector's accounts. */
  ballast: ArrayBuffer | undefined
  readonly #wasm: WasmMemory | undefined
  /** Whether the buffer can be replaced or can shrink, so that no view of it may be kept. */
  readonly #moves: boolean
  readonly #ports = new Map<object, unknown>()
  readonly #kernels = new Map<object, unknown>()
  /** The length that the open ports cover. */
  #byteLength: number

  constructor(readonly memory: Memory) {
    this.#wasm = isKind(memory, 'WebAssembly.Memory') ? (memory as WasmMemory) : undefined
    this.#byteLength = this.buffer.byteLength
    this.shared = isKind(this.buffer, 'SharedArrayBuffer')
    const primitives = primitivesFor(this.shared)
    this.#moves = !this.shared && !!(this.#wasm ?? (memory as { resizable?: boolean }).resizable)
    this.primitives = this.#moves ? following(primitives, () => this.buffer) : primitives
    this.#cover()
  }

  get buffer(): ArrayBufferLike {
    return this.#wasm ? this.#wasm.buffer : (this.memory as ArrayBufferLike)
  }

  kernel<Exports>(kernel: Kernel<Exports>): Exports | undefined {
    if (!this.#wasm || !this.shared || backend() !== 'wasm') return undefined
    try {
      if (!this.#kernels.has(kernel)) this.#kernels.set(kernel, kernel(this.memory))
    } catch {
      // A 64-bit memory does not link, for one. Atomics work on it all the same.
      return undefined
    }
    return this.#kernels.get(kernel) as Exports
  }

  port<P>(open: (store: Store) => P): P {
    return (this.#ports.get(open) ?? cached(this.#ports, open, () => open(this))) as P
  }

  reach(): DataView {
    return this.reader ?? (this.shared || this.buffer.byteLength > 0 ? new DataView(this.buffer) : detached())
  }

  #cover(): void {
    this.reader = this.writer = this.#moves || this.buffer.byteLength === 0 ? undefined : new DataView(this.buffer)
  }

  /** A typed array for plain access in bulk. With `reach`, it is the only way to plain data. */
  elements<Elements>(Class: ElementsClass<Elements>, byteOffset: number, length: number): Elements {
    return new Class(this.buffer, byteOffset, length)
  }

  /** Checks that a value fits at `byteOffset`, following any growth of the memory. */
  place(byteOffset: unknown, byteLength: number, alignment: number, owner: string): Place {
    const start = checkInteger(byteOffset, 0, Number.MAX_SAFE_INTEGER, owner, 'a byte offset', 'ERR_OUT_OF_BOUNDS')
    if (start % alignment !== 0) {
      outOfRange(`${owner} needs a byte offset that is a multiple of ${alignment}, not ${start}.`, 'ERR_MISALIGNED')
    }
    const end = start + byteLength
    // An engine may keep showing the old buffer after another thread has grown the memory, until asked to grow.
    if (this.shared && end > this.buffer.byteLength) this.#wasm?.grow(0)
    const available = this.buffer.byteLength
    if (end > available) {
      outOfRange(`${owner} needs bytes ${start} to ${end}, but the memory has ${available}.`, 'ERR_OUT_OF_BOUNDS')
    }
    if (available !== this.#byteLength) {
      this.#ports.clear()
      this.#cover()
    }
    this.#byteLength = available
    return new Place(this, start)
  }
}

/** The bytes from `byteOffset` to the present end of the memory. */
export function bytesFrom(region: Region, byteOffset: unknown, owner: string): number {
  if (region.shared && region.memory !== region.buffer) (region.memory as WasmMemory).grow(0)
  const start = region.place(byteOffset, 0, 1, owner).byteOffset
  return region.buffer.byteLength - start
}

const regions = /* @__PURE__ */ new WeakMap<object, Region>()

export function isMemory(value: unknown): value is Memory {
  return isKind(value, 'SharedArrayBuffer') || isKind(value, 'ArrayBuffer') || isKind(value, 'WebAssembly.Memory')
}

/** This thread's one region for a memory object. */
export function regionOf(memory: Memory, owner: string): Region {
  if (!regions.has(memory) && !isMemory(memory)) {
    wrongType(owner, 'a SharedArrayBuffer, ArrayBuffer or WebAssembly.Memory (for a typed array, its buffer)', memory)
  }
  return cached(regions, memory, () => new Region(memory))
}
