/**
 * The port: the only way from the library to shared memory.
 *
 * A `Store` is one memory as one thread sees it. Opening a port on it gives the operations for one value type, run
 * either by a WebAssembly kernel or by the store's `Primitives`. Every operation is sequentially consistent, and all
 * backends access a value with the same width, so that threads on different backends synchronise with each other.
 *
 * `at` counts units of that width from the start of the memory. Ports trust their arguments.
 */

import { threadId } from '../platform/thread-id.js'
import type { Operation } from './operations.js'
import type { Primitives } from './primitives.js'

export interface Port<Value, Bits = Value> {
  /** The port on the same bytes as an integer, for loops that must carry bits. */
  readonly bits: IntegerPort<Bits>
  load(at: number): Value
  store(at: number, value: Value): void
  swap(at: number, value: Value): Value
  compareExchange(at: number, expected: Value, value: Value): Value
  compareAndSet(at: number, expected: Value, value: Value): boolean
}

/** Each method returns the previous value. */
export interface IntegerPort<Value> extends Port<Value> {
  add(at: number, operand: Value): Value
  sub(at: number, operand: Value): Value
  and(at: number, operand: Value): Value
  or(at: number, operand: Value): Value
  xor(at: number, operand: Value): Value
  /** An operation that needs a retry loop. `other` is the second operand of `ADD_UNLESS`. */
  modify(at: number, operation: Operation, operand: Value, other: Value): Value
}

/** `kernel/integer.wat`. Its results have the right low bits, and are extended here. */
export interface IntegerKernel<Value> extends Omit<IntegerPort<Value>, 'bits' | 'compareExchange' | 'compareAndSet'> {
  cas(at: number, expected: Value, value: Value): Value
}

export interface FloatPort<Value, Bits> extends Port<Value, Bits> {
  add(at: number, operand: Value): Value
  /** `ADD`, `MAX`, `MIN`, `NEG` or `ABS`. Returns the previous value. */
  modify(at: number, operation: Operation, operand: Value): Value
}

/** A WebAssembly module that works on an imported memory. `Exports` is the shape of its functions. */
export type Kernel<Exports> = (memory: object) => Exports

export interface Store {
  /** The store that is the memory itself. Any other is a lease on it, which can end. */
  readonly region: BaseStore
  /** Throws if the store has ended. */
  check(): void
  /** The port that `open` makes for this store. */
  port<P>(open: (store: Store) => P): P
  /** For a store that can end: calls `stop` just before, unless the function that it returns was called first. */
  onEnd?(stop: (error: Error) => void): () => void
}

export interface BaseStore extends Store {
  readonly buffer: ArrayBufferLike
  /** Names a memory that has crossed threads. Each arrival may bring another object for it. */
  readonly id: string | undefined
  /** Whether the buffer is a `SharedArrayBuffer`. */
  readonly shared: boolean
  /** Whether it is the arena that this thread allocates from. */
  readonly home: boolean
  readonly primitives: Primitives
  /** For a memory that reaches beyond this process, and so numbers its threads itself: this one's id there. */
  readonly ownThreadId?: number
  /** This thread's instance of a kernel on the memory, or undefined where WebAssembly cannot reach it. */
  kernel<Exports>(kernel: Kernel<Exports>): Exports | undefined
}

/** The id by which all that lies in a memory names this thread. */
export const threadIn = ({ region }: Store): number => region.ownThreadId ?? threadId()

/** Two copies of the package have a store each for one buffer. */
export const sameMemory = (a: BaseStore, b: BaseStore): boolean =>
  a === b || (a.id !== undefined && a.id === b.id) || a.buffer === b.buffer
