/** What a backend must provide: the shape of `Atomics`, so that the engine's own object is one implementation. */

import { fail } from '../support/errors.js'

/** An integer typed array. */
export interface Slots<Value> {
  readonly length: number
  [index: number]: Value
}

/** How a wait ended. `'ok'` can be spurious: check the condition again. */
export type WaitResult = 'ok' | 'not-equal' | 'timed-out'

type Modify = <Value>(slots: Slots<Value>, at: number, operand: Value) => Value

export interface Primitives {
  load<Value>(slots: Slots<Value>, at: number): Value
  store: Modify
  exchange: Modify
  add: Modify
  sub: Modify
  and: Modify
  or: Modify
  xor: Modify
  compareExchange<Value>(slots: Slots<Value>, at: number, expected: Value, value: Value): Value
  /** Without these, waiters poll. */
  wait?: <Value>(slots: Slots<Value>, at: number, expected: Value, timeout: number) => WaitResult
  waitAsync?: <Value>(
    slots: Slots<Value>,
    at: number,
    expected: Value,
    timeout: number,
  ) => { value: WaitResult | Promise<WaitResult> }
  notify?: <Value>(slots: Slots<Value>, at: number, count: number) => number
}

/** A lock that the host provides in place of `Atomics`. It must exclude every thread that shares the memory. */
export interface CriticalSection<Token = unknown> {
  /** Enters the section. It is never entered twice by one thread. */
  acquire(): Token
  /** Leaves it, given whatever `acquire` returned. */
  release(token: Token): void
}

/** One primitive with its types erased: the operators used on it work on `bigint` as they do on `number`. */
type Step = (slots: Slots<number>, at: number, a: number, b: number) => number

export function detached(): never {
  return fail('ERR_DETACHED', 'This memory was detached or has shrunk. Make a new view.', TypeError)
}

/** What each primitive leaves in the slot. */
const NEXT = {
  load: (seen) => seen,
  store: (_, a) => a,
  exchange: (_, a) => a,
  add: (seen, a) => seen + a,
  sub: (seen, a) => seen - a,
  and: (seen, a) => seen & a,
  or: (seen, a) => seen | a,
  xor: (seen, a) => seen ^ a,
  compareExchange: (seen, a, b) => (seen === a ? b : seen),
} satisfies Record<string, (seen: number, a: number, b: number) => number>

function each(make: (name: keyof typeof NEXT) => Step): Primitives {
  const names = Object.keys(NEXT) as (keyof typeof NEXT)[]
  return Object.fromEntries(names.map((name) => [name, make(name)])) as unknown as Primitives
}

/** Ordinary reads and writes, for memory that one thread has to itself. */
export function plain(): Primitives {
  return each((name) => {
    const next = NEXT[name]
    return (slots, at, a, b) => {
      const seen = slots[at] ?? detached()
      slots[at] = next(seen, a, b)
      return seen
    }
  })
}

/** Runs each of `inner` inside the host's critical section, whose order then is the order of all operations. */
export function guarded(inner: Primitives, section: CriticalSection): Primitives {
  const steps = each((name) => (slots, at, a, b) => {
    const token = section.acquire()
    try {
      return inner[name](slots, at, a, b)
    } finally {
      section.release(token)
    }
  })
  return Object.setPrototypeOf(steps, inner) as Primitives
}

/** Views the buffer afresh for each operation. Growing an unshared `WebAssembly.Memory` detaches all earlier views. */
export function following(inner: Primitives, buffer: () => ArrayBufferLike): Primitives {
  return each((name) => (slots, at, a, b) => {
    const current = at < slots.length ? slots : cover(slots.constructor as SlotsClass<number>, buffer())
    return at < current.length ? inner[name](current, at, a, b) : detached()
  })
}

export interface SlotsClass<Value> {
  readonly BYTES_PER_ELEMENT: number
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): Slots<Value>
}

/** A view of as much of the buffer as whole slots cover. */
export function cover<Value>(Class: SlotsClass<Value>, buffer: ArrayBufferLike): Slots<Value> {
  if (buffer.byteLength === 0) return { length: 0 }
  return new Class(buffer, 0, Math.floor(buffer.byteLength / Class.BYTES_PER_ELEMENT))
}
