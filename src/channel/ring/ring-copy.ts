/**
 * Moving a ring's elements without allocating, however many element types the program uses.
 *
 * An engine keeps a number unboxed only at an access that has seen few kinds of typed array, and no mix of integers and floats.
 * For a bigint it must have seen one kind alone. So the branches below are alike on purpose: each is an access of its own,
 * for one family of kinds. For the same reason, the members of typed arrays are looked up once, not on each array.
 */

export interface Numbers {
  [index: number]: unknown
  set(source: Numbers, at: number): void
}

const FLOATS = 0
const WORDS = 1
const HALF_WORDS = 2
const BYTES = 3
const SIGNED_BIGINTS = 4
const UNSIGNED_BIGINTS = 5

/** One of the constants above. */
export type Family = number

/** Up to this many elements, a loop is faster than `set`. */
export const SHORT = 16

function member(key: PropertyKey, part: 'get' | 'value'): unknown {
  const descriptor = Object.getOwnPropertyDescriptor(Object.getPrototypeOf(Int8Array.prototype), key)
  return (descriptor as Record<typeof part, unknown>)[part]
}

/** The name of a typed array's class, also for a `Buffer` or one of another realm. Undefined for anything else. */
export const tagOf = /* @__PURE__ */ member(Symbol.toStringTag, 'get') as (this: unknown) => string | undefined
export const lengthOf = /* @__PURE__ */ member('length', 'get') as (this: unknown) => number
export const setAll = /* @__PURE__ */ member('set', 'value') as (this: Numbers, source: Numbers, at: number) => void

export function familyOf(tag: string): Family {
  if (tag.startsWith('Float')) return FLOATS
  if (tag.startsWith('Big')) return tag.includes('U') ? UNSIGNED_BIGINTS : SIGNED_BIGINTS
  return tag.includes('32') ? WORDS : tag.includes('16') ? HALF_WORDS : BYTES
}

export function getElement(family: Family, from: Numbers, at: number): unknown {
  return family === FLOATS ? from[at] : family === WORDS ? from[at] : from[at]
}

export function putElement(family: Family, to: Numbers, at: number, value: unknown): void {
  if (family === FLOATS) to[at] = value
  else if (family === WORDS) to[at] = value
  else to[at] = value
}

/** A loop, since `subarray` would allocate. */
export function copyElements(
  family: Family,
  from: Numbers,
  at: number,
  to: Numbers,
  toAt: number,
  count: number,
): void {
  if (family === FLOATS) copyFloats(from, at, to, toAt, count)
  else copyIntegers(family, from, at, to, toAt, count)
}

/** Unrolled, since samples are what most rings carry. `| 0` spares each index its overflow check. */
function copyFloats(from: Numbers, at: number, to: Numbers, toAt: number, count: number): void {
  let done = 0
  for (; done < (count & 3); done++) to[(toAt + done) | 0] = from[(at + done) | 0]
  for (; done < count; done = (done + 4) | 0) {
    const source = (at + done) | 0
    const target = (toAt + done) | 0
    to[target] = from[source]
    to[(target + 1) | 0] = from[(source + 1) | 0]
    to[(target + 2) | 0] = from[(source + 2) | 0]
    to[(target + 3) | 0] = from[(source + 3) | 0]
  }
}

function copyIntegers(family: Family, from: Numbers, at: number, to: Numbers, toAt: number, count: number): void {
  const end = at + count
  if (family === WORDS) while (at < end) to[toAt++] = from[at++]
  else if (family === HALF_WORDS) while (at < end) to[toAt++] = from[at++]
  else if (family === BYTES) while (at < end) to[toAt++] = from[at++]
  else if (family === SIGNED_BIGINTS) while (at < end) to[toAt++] = from[at++]
  else while (at < end) to[toAt++] = from[at++]
}
