/** Writes JSON data as `format.ts` describes. The parts of a value come before it, so that it can refer to them. */

import { Key } from '../collections/store/key.js'
import { string } from '../layout/kinds/variable.js'
import type { Layout } from '../layout/layout.js'
import { type Encoder, stepTo } from '../message/encoder.js'
import { refusePart } from '../message/refuse.js'
import { randomWords } from '../platform/surroundings.js'
import { isPlainObject } from '../support/arguments.js'
import { BoundedCache } from '../support/cache.js'
import * as format from './format.js'

/** Strings up to this length are written once, as far as they are remembered. Those are the ones that tend to come again. */
const LONGEST_SHARED = 8
const MOST_REMEMBERED = 4096

const refuse = (value: unknown): never => refusePart(value, 'which JSON cannot hold. Convert it first.')

/** A list of names, in a tree of all that have been met. */
class Names {
  /** Where its shape is, once a record has had it. */
  offset = 0
  #longer: Map<string, Names> | undefined = undefined
  // Most lists go on in only one way.
  #lastName: string | undefined = undefined
  #last: Names = this

  with(name: string): Names {
    if (name === this.#lastName) return this.#last
    const longer = this.#longer?.get(name) ?? new Names()
    if (this.#lastName !== undefined) (this.#longer ??= new Map([[this.#lastName, this.#last]])).set(name, longer)
    this.#lastName = name
    this.#last = longer
    return longer
  }
}

class Writer {
  /** The references of the containers that are being written, up to `#top`. V8 aborts if an ordinary array grows as long as this may. */
  #stack = new Int32Array(16)
  #top = 0
  readonly #strings = new BoundedCache<string, number>(MOST_REMEMBERED)
  #names = new Names()
  #shapes = 0
  readonly #key: Key

  constructor(
    readonly out: Encoder,
    seed: Int32Array,
  ) {
    this.#key = new Key(string as unknown as Layout, seed)
  }

  /** Returns its reference. */
  write(value: unknown): number {
    if (typeof value === 'string') return this.#string(value)
    if (typeof value === 'number') return this.#number(value)
    if (typeof value === 'boolean' || value === null)
      return format.referenceTo(format.CONSTANT, format.CONSTANTS.indexOf(value))
    if (Array.isArray(value)) return this.#array(value)
    return isPlainObject(value) && !(Symbol.toStringTag in value) ? this.#object(value) : refuse(value)
  }

  #string(text: string): number {
    const isShared = text.length <= LONGEST_SHARED
    const known = isShared ? this.#strings.get(text) : undefined
    if (known !== undefined) return known
    const reference = format.referenceTo(format.STRING, this.out.size)
    this.out.string(text)
    if (isShared) this.#strings.set(text, reference)
    return reference
  }

  #number(value: number): number {
    const small = format.referenceTo(format.INTEGER, value)
    if (Object.is(small >> format.TAG_BITS, value)) return small
    if (!Number.isFinite(value)) refuse(value)
    const at = this.out.reserve(8)
    this.out.data.setFloat64(at, value, true)
    return format.referenceTo(format.DOUBLE, at)
  }

  #array(items: readonly unknown[]): number {
    const [{ out }, { length }, base] = [this, items, this.#top]
    out.enter(items)
    let index = 0
    try {
      for (; index < length; index++) this.#push(this.write(items[index]))
    } catch (error) {
      throw out.within(`[${index}]`, error)
    }
    out.leave()
    return format.referenceTo(format.ARRAY, this.#flush(length, base))
  }

  #object(fields: Record<string, unknown>): number {
    const { out } = this
    const names = Object.keys(fields)
    const base = this.#top
    let [index, kept] = [0, 0]
    out.enter(fields)
    try {
      for (; index < names.length; index++) {
        const name = names[index] as string
        const value = fields[name]
        if (value === undefined) continue
        this.#push(this.write(value))
        names[kept++] = name
      }
    } catch (error) {
      throw out.within(stepTo(names[index] as string), error)
    }
    out.leave()
    if (kept < names.length) names.length = kept
    if (kept > format.MOST_RECORD_FIELDS) return this.#dictionary(names, base)
    return format.referenceTo(format.RECORD, this.#flush(this.#shapeOf(names), base))
  }

  #shapeOf(names: readonly string[]): number {
    if (this.#shapes === MOST_REMEMBERED) {
      this.#names = new Names()
      this.#shapes = 0
    }
    let list = this.#names
    for (const name of names) list = list.with(name)
    if (list.offset !== 0) return list.offset
    this.#shapes++
    const base = this.#top
    for (const name of names) this.#push(this.#string(name))
    list.offset = this.#flush(names.length, base)
    return list.offset
  }

  /** The references of its values lie on the stack from `base` on. */
  #dictionary(names: readonly string[], base: number): number {
    const { out } = this
    const references = names.map((name) => this.#string(name))
    const slots = new Uint32Array(format.slotsFor(names.length))
    const at = out.reserve(format.REFERENCE_BYTES * (1 + 2 * names.length + slots.length))
    let next = at
    function put(word: number): void {
      out.data.setInt32(next, word, true)
      next += format.REFERENCE_BYTES
    }
    put(names.length)
    for (const [index, name] of names.entries()) {
      put(references[index] as number)
      put(this.#stack[base + index] as number)
      let slot = format.firstSlot(this.#key.become(name).wholeHash, slots.length)
      while (slots[slot] !== 0) slot = (slot + 1) % slots.length
      slots[slot] = index + 1
    }
    slots.forEach(put)
    this.#top = base
    return format.referenceTo(format.DICTIONARY, at)
  }

  #push(reference: number): void {
    if (this.#top === this.#stack.length) {
      const longer = new Int32Array(2 * this.#top)
      longer.set(this.#stack)
      this.#stack = longer
    }
    this.#stack[this.#top++] = reference
  }

  /** Writes a word and then the references from `base` on, and returns where. */
  #flush(first: number, base: number): number {
    const at = this.out.reserve(format.REFERENCE_BYTES * (1 + this.#top - base))
    const { data } = this.out
    data.setInt32(at, first, true)
    for (let index = base; index < this.#top; index++)
      data.setInt32(at + format.REFERENCE_BYTES * (1 + index - base), this.#stack[index] as number, true)
    this.#top = base
    return at
  }
}

export function writeFrozen(out: Encoder, value: unknown): void {
  const seed = Int32Array.from(randomWords())
  out.reserve(format.HEADER_BYTES)
  const root = new Writer(out, seed).write(value)
  out.data.setInt32(format.ROOT, root, true)
  seed.forEach((word, index) => out.data.setInt32(format.SEED + 4 * index, word, true))
}
