/** One frozen value as one handle reads it. All offsets are those of `format.ts`. */

import { Key } from '../collections/store/key.js'
import { string } from '../layout/kinds/variable.js'
import type { Layout } from '../layout/layout.js'
import type { Access } from '../memory/access.js'
import { readerOf } from '../memory/bytes.js'
import { Decoder } from '../message/decoder.js'
import { BoundedCache } from '../support/cache.js'
import { setOwn } from '../support/set-own.js'
import * as format from './format.js'

const OWNER = 'A frozen value'
const MOST_SHAPES = 1024

/** What has no reference. */
export const ABSENT = format.TAG

export class Document {
  readonly #shapes = new BoundedCache<number, readonly string[]>(MOST_SHAPES)
  readonly #decoder: Decoder
  #key: Key | undefined = undefined

  /** `start` counts bytes in the memory. */
  constructor(
    readonly access: Access,
    readonly start: number,
    byteLength: number,
  ) {
    this.#decoder = new Decoder(access.region, start, start + byteLength, undefined)
  }

  /** @throws once the handle has been released. */
  word(offset: number): number {
    return readerOf(this.access, OWNER).getInt32(this.start + offset, true)
  }

  /** The word that is this many after the first of a container. */
  item(offset: number, index: number): number {
    return this.word(offset + format.REFERENCE_BYTES * (1 + index))
  }

  /** For a reference that has just been read, and is no container's. */
  scalar(reference: number): unknown {
    const [tag, payload] = [reference & format.TAG, reference >>> format.TAG_BITS]
    if (tag === format.INTEGER) return reference >> format.TAG_BITS
    if (tag === format.CONSTANT) return format.CONSTANTS[payload]
    if (tag === format.DOUBLE) return this.#decoder.data.getFloat64(this.start + payload, true)
    this.#decoder.at = this.start + payload
    return this.#decoder.string()
  }

  /** Of a record or a dictionary, in their order. */
  namesOf(reference: number): readonly string[] {
    const offset = reference >>> format.TAG_BITS
    const first = this.word(offset)
    if ((reference & format.TAG) === format.RECORD) return this.#shapes.get(first) ?? this.#readShape(first)
    return Array.from({ length: first }, (_, index) => this.scalar(this.item(offset, 2 * index)) as string)
  }

  /** The reference in a field of a record or a dictionary, or ABSENT. */
  field(reference: number, name: string): number {
    const offset = reference >>> format.TAG_BITS
    if ((reference & format.TAG) === format.DICTIONARY) return this.#lookUp(offset, name)
    const index = this.namesOf(reference).indexOf(name)
    return index < 0 ? ABSENT : this.item(offset, index)
  }

  /** An ordinary copy. It recurses no deeper than the writer has. */
  thaw(reference: number): unknown {
    const [tag, offset] = [reference & format.TAG, reference >>> format.TAG_BITS]
    if (tag < format.ARRAY) return this.scalar(reference)
    if (tag === format.ARRAY) {
      const items: unknown[] = []
      for (let index = 0, length = this.word(offset); index < length; index++)
        items.push(this.thaw(this.item(offset, index)))
      return items
    }
    const object = {}
    for (const [index, name] of this.namesOf(reference).entries())
      setOwn(object, name, this.thaw(this.item(offset, tag === format.RECORD ? index : 2 * index + 1)))
    return object
  }

  #readShape(offset: number): readonly string[] {
    // As keys they are the engine's own strings, which it compares by address.
    const names = (this.thaw(format.referenceTo(format.ARRAY, offset)) as string[]).map(
      (name) => Object.keys({ [name]: 0 })[0] as string,
    )
    this.#shapes.set(offset, names)
    return names
  }

  #lookUp(offset: number, name: string): number {
    const fields = this.word(offset)
    const slots = format.slotsFor(fields)
    this.#key ??= new Key(
      string as unknown as Layout,
      Int32Array.from([0, 1, 2, 3], (index) => this.word(format.SEED + 4 * index)),
    )
    for (let slot = format.firstSlot(this.#key.become(name).wholeHash, slots); ; slot = (slot + 1) % slots) {
      const index = this.item(offset, 2 * fields + slot) - 1
      if (index < 0) return ABSENT
      if (this.scalar(this.item(offset, 2 * index)) === name) return this.item(offset, 2 * index + 1)
    }
  }
}
