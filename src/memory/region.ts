/** One memory as one thread sees it: its bounds, its backend, and the ports opened on it. */

import type { BaseStore, Kernel, Store } from '../backend/port.js'
import { detached, following, type Primitives } from '../backend/primitives.js'
import { backend, primitivesFor } from '../backend/select.js'
import { isKind, type WasmMemory } from '../platform/host.js'
import { checkInteger } from '../support/arguments.js'
import { cached } from '../support/cache.js'
import { outOfRange, wrongType } from '../support/errors.js'
import { hideBytes, omitFromJson } from '../support/unlisted.js'
import { type Access, Place } from './access.js'
import { FickleView } from './fickle-view.js'

/** Memory that values can live in. */
export type Memory = SharedArrayBuffer | ArrayBuffer | WasmMemory

/** A typed array's constructor. */
export type ElementsClass<Elements> = new (buffer: ArrayBufferLike, byteOffset: number, length: number) => Elements

/** Unwritten bytes that stand for a text. After `ascii` comes a zero if there is room, and then anything. */
export interface Gap {
  readonly start: number
  readonly end: number
  readonly text: string
  readonly coding: 'ascii' | 'latin1' | 'utf16'
}

export class Region implements Access, BaseStore {
  readonly region: Region = this
  // Assigned once unless the memory grows, which lets an engine treat them as constants.
  declare reader: DataView | undefined
  declare writer: DataView | undefined
  readonly shared: boolean
  readonly primitives: Primitives
  id: string | undefined = undefined
  home = false
  /** Whether it is some thread's arena. */
  arena = false
  /** For a message in private bytes whose text fields may leave gaps: those gaps, in order. See `gaps.ts`. */
  gaps: Gap[] | undefined = undefined
  /** See `pool/ballast.ts`. */
  ballast: ArrayBuffer | undefined = undefined
  readonly #wasm: WasmMemory | undefined
  /** For a user's own unshared buffer, which may be detached, replaced or shrunk at any time. */
  readonly #fickle: FickleView | undefined
  readonly #ports = new Map<object, unknown>()
  readonly #kernels = new Map<object, unknown>()
  /** The length that the open ports cover. */
  covered: number

  /** `own` says that the library made the memory, and no user can take it away. */
  constructor(
    readonly memory: Memory,
    own = true,
  ) {
    this.#wasm = isKind(memory, 'WebAssembly.Memory') ? (memory as WasmMemory) : undefined
    this.covered = this.buffer.byteLength
    this.shared = isKind(this.buffer, 'SharedArrayBuffer')
    const primitives = primitivesFor(this.shared)
    const moves = !this.shared && !!(this.#wasm ?? (memory as { resizable?: boolean }).resizable)
    this.primitives = moves ? following(primitives, () => this.buffer) : primitives
    this.#fickle = own || this.shared ? undefined : new FickleView(this)
    this.#cover()
    omitFromJson(this)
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

  check(): void {
    // A region never ends.
  }

  reach(): DataView {
    return this.reader ?? (this.#fickle as FickleView).current()
  }

  #cover(): void {
    const data = this.#fickle ? undefined : hideBytes(new DataView(this.buffer, 0, this.buffer.byteLength))
    this.reader = data
    this.writer = data
    this.#fickle?.cover()
  }

  /** A typed array for plain access in bulk. With `reach`, it is the only way to plain data. */
  elements<Elements>(Class: ElementsClass<Elements>, byteOffset: number, length: number): Elements {
    try {
      return new Class(this.reader?.buffer ?? this.buffer, byteOffset, length)
    } catch {
      return detached()
    }
  }

  /** An engine may keep showing the old buffer after another thread has grown the memory, until asked to grow. */
  catchUp(): void {
    if (!this.shared) return
    try {
      this.#wasm?.grow(0)
    } catch {
      // A 64-bit memory counts its pages in bigints.
      this.#wasm?.grow(0n as never)
    }
  }

  /** Checks that a value fits at `byteOffset`, following any growth of the memory. */
  place(byteOffset: unknown, byteLength: number, alignment: number, owner: string): Place {
    const start = checkInteger(byteOffset, 0, 2 ** 53 - 1, owner, 'a byte offset', 'ERR_OUT_OF_BOUNDS')
    if (start % alignment !== 0) {
      outOfRange(`${owner} needs a byte offset that is a multiple of ${alignment}, not ${start}.`, 'ERR_MISALIGNED')
    }
    const end = start + byteLength
    if (end > this.buffer.byteLength) this.catchUp()
    const available = this.buffer.byteLength
    if (end > available) {
      outOfRange(`${owner} needs bytes ${start} to ${end}, but the memory has ${available}.`, 'ERR_OUT_OF_BOUNDS')
    }
    if (available !== this.covered) {
      this.#ports.clear()
      this.#cover()
    }
    this.covered = available
    return new Place(this, start)
  }
}

/** The bytes from `byteOffset` to the present end of the memory. */
export function bytesFrom(region: Region, byteOffset: unknown, owner: string): number {
  region.catchUp()
  const start = region.place(byteOffset, 0, 1, owner).byteOffset
  return region.buffer.byteLength - start
}

const regions = /* @__PURE__ */ new WeakMap<object, Region>()

export function isMemory(value: unknown): value is Memory {
  return isKind(value, 'SharedArrayBuffer') || isKind(value, 'ArrayBuffer') || isKind(value, 'WebAssembly.Memory')
}

/** This thread's one region for a memory object. */
export function regionOf(memory: Memory, owner: string, own = false): Region {
  if (!regions.has(memory) && !isMemory(memory)) {
    wrongType(owner, 'a SharedArrayBuffer, ArrayBuffer or WebAssembly.Memory (for a typed array, its buffer)', memory)
  }
  return cached(regions, memory, () => new Region(memory, own))
}

/** The region of a shared memory that this thread knows, if a value plainly fits there. Otherwise `regionOf` and `place` must decide. */
export function regionWithRoom(
  memory: Memory,
  byteOffset: number,
  byteLength: number,
  alignment: number,
): Region | undefined {
  const region = regions.get(memory)
  const isAligned =
    typeof byteOffset === 'number' && byteOffset >>> 0 === byteOffset && (byteOffset & (alignment - 1)) === 0
  return isAligned && region?.shared && byteOffset + byteLength <= region.covered ? region : undefined
}
