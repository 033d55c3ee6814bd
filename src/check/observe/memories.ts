/** The shared buffers that a thread meets: those that the scheduler follows, the thread's own, and no others. */

import { isSharedArrayBuffer } from 'node:util/types'
import type { Memory } from '../../memory/region.js'
import { type Access, writes } from '../search/access.js'
import { noteBuffer } from './load-time.js'
import { atomics, Bytes, compareBytes } from './native.js'

/** A buffer with the scheduler's number for it. It is `bare` if the model's own code was given it. */
export interface Followed {
  readonly memory: Memory
  readonly number: number
  readonly bare: boolean
}

const MOST_AUDITED = 1 << 20
const MOST_BALLAST = 16 << 20

export const bufferOf = (memory: Memory): ArrayBufferLike => ('buffer' in memory ? memory.buffer : memory)

/** Whether two objects stand for one memory, as after structured cloning. No other thread may run meanwhile. */
export function isAlias(first: ArrayBufferLike, second: ArrayBufferLike): boolean {
  if (first.byteLength === 0 || second.byteLength === 0) return false
  const [probe, witness] = [new Bytes(first, 0, 1), new Bytes(second, 0, 1)]
  const before = witness[0]
  atomics.xor(probe, 0, 1)
  const changed = witness[0] !== before
  atomics.xor(probe, 0, 1)
  return changed
}

export class Memories {
  readonly #numbers = new WeakMap<object, number>()
  readonly #own = new WeakSet()
  /** V8 does not count shared memory when it decides to collect, so the heaps of past executions would pile up. */
  readonly #ballast = new WeakMap<object, ArrayBuffer>()
  #newest = 0
  #followed: readonly Followed[] = []
  #audited: { readonly number: number; readonly bytes: Uint8Array; readonly before: Uint8Array }[] = []

  follow(followed: readonly Followed[]): void {
    const newest = this.#newest
    this.#followed = followed
    this.#audited = []
    for (const { memory, number, bare } of followed) {
      const buffer = bufferOf(memory)
      const { byteLength } = buffer
      this.#numbers.set(buffer, number)
      this.#newest = Math.max(this.#newest, number)
      if (number > newest) this.#ballast.set(buffer, new ArrayBuffer(Math.min(byteLength, MOST_BALLAST)))
      if (bare && byteLength <= MOST_AUDITED) {
        this.#audited.push({ number, bytes: new Bytes(buffer), before: new Bytes(byteLength) })
      }
    }
  }

  adopt<Made extends object>(buffer: Made): Made {
    this.#own.add(buffer)
    noteBuffer(buffer)
    return buffer
  }

  isOwn(buffer: ArrayBufferLike): boolean {
    return this.#own.has(buffer) || !isSharedArrayBuffer(buffer)
  }

  /** Undefined unless the scheduler follows it. */
  numberOf(buffer: ArrayBufferLike): number | undefined {
    const known = this.#numbers.get(buffer)
    if (known || this.isOwn(buffer)) return known
    const number = this.#followed.find(({ memory }) => isAlias(buffer, bufferOf(memory)))?.number
    if (number) this.#numbers.set(buffer, number)
    return number
  }

  /** Called when the thread gets its turn. */
  openAudit(): void {
    for (const { bytes, before } of this.#audited) before.set(bytes)
  }

  /** Whether each byte that has changed since is in the log: a native function may have got past the stand-ins. */
  closeAudit(log: () => readonly Access[]): boolean {
    return this.#audited.every(({ number, bytes, before }) => {
      if (compareBytes(bytes, before) === 0) return true
      for (const access of log()) {
        const { memory, start, end } = access
        if (memory === number && writes(access)) before.set(bytes.subarray(start, end), start)
      }
      return compareBytes(bytes, before) === 0
    })
  }
}
