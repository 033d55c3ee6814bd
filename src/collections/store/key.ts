/** A key as it lies in an entry, with its hash. A text or a blob starts with a word for its length. */

import { toType } from '../../layout/kinds/resolve.js'
import { blob, string } from '../../layout/kinds/variable.js'
import type { Layout, NumberAccess } from '../../layout/layout.js'
import { isElements } from '../../layout/values/elements.js'
import { Scratch } from '../../memory/scratch.js'
import { copyUtf16, readUnits } from '../../memory/units.js'
import { fail, wrongType } from '../../support/errors.js'
import { HASHED, USER } from './format.js'
import { chooseHash, type Seed, SPARE_WORDS } from './siphash.js'

const OWNER = 'A key'
const INTEGER = /^[iu](\d+|size)$/

export function toKeyType(like: unknown, owner: string): Layout {
  const type = toType(like, owner)
  if (type === (string as unknown) || type === (blob as unknown) || (type._number && INTEGER.test(type._name)))
    return type
  return fail(
    'ERR_INVALID_LAYOUT',
    `${owner} needs string, blob or an integer type for its keys, not ${type._name}.`,
    TypeError,
  )
}

/** A key that stays the same while the user's code runs, which may fill its array anew. */
export const keptKey = <Given>(key: Given): Given =>
  isElements(key, Uint8Array) ? (new Uint8Array(key as ArrayLike<number>) as Given) : key

export interface StoredKey {
  readonly words: readonly number[]
  readonly hash: number
}

export type KeyWords = Pick<Key, 'words' | 'count' | 'hash'>

export class Key {
  #bytes = new Scratch(128)
  words = this.#bytes.ints
  count = 0
  hash = 0
  /** With its low bits. */
  wholeHash = 0
  readonly #number: NumberAccess | undefined
  readonly #isText: boolean
  readonly #hashOf = chooseHash()

  constructor(
    readonly type: Layout,
    readonly seed: Seed,
    readonly space = USER,
  ) {
    this.#number = type._number
    this.#isText = type._name === 'string'
  }

  /** Checks a key, and becomes it. */
  become(key: unknown): this {
    const byteLength = this.#isText ? this.#setText(key) : this.#setOther(key)
    this.wholeHash = this.#hashOf(this.words, this.#number ? 0 : 1, byteLength, this.seed)
    this.hash = (this.wholeHash & HASHED) | this.space
    return this
  }

  /** Becomes a key that was copied from an entry. */
  becomeStored({ words, hash }: StoredKey): this {
    this.#start(words.length)
    for (let index = 0; index < words.length; index++) this.words[index] = words[index] as number
    this.hash = hash
    return this
  }

  /** The words of the key of this type that lies there. */
  wordsAt(payload: Int32Array, at: number): number {
    if (this.#number) return (this.type.byteLength + 3) >>> 2
    const header = (payload[at] as number) >>> 0
    return 1 + (((this.#isText ? (header >>> 1) * (1 + (header & 1)) : header) + 3) >>> 2)
  }

  isAt(payload: ArrayLike<number>, at: number): boolean {
    const { words, count } = this
    for (let index = 0; index < count; index++) if (payload[at + index] !== words[index]) return false
    return true
  }

  /** A copy of what it became. */
  toValue(): unknown {
    const { region, data, bytes } = this.#bytes
    const header = data.getUint32(0, true)
    if (this.#number) return this.#number.load(data, 0)
    return this.#isText ? readUnits(region, 4, header >>> 1, header % 2 === 1) : bytes.slice(4, 4 + header)
  }

  /** Makes room, with zeros from the last word on. */
  #start(count: number): void {
    if (count + SPARE_WORDS > this.words.length) {
      this.#bytes = new Scratch(4 * (count + SPARE_WORDS))
      this.words = this.#bytes.ints
    }
    const { words } = this
    this.count = count
    words[count - 1] = 0
    words[count] = 0
    words[count + 1] = 0
  }

  /** Like `#setOther`, it returns the number of bytes to hash. */
  #setText(text: unknown): number {
    if (typeof text !== 'string') return wrongType(OWNER, 'a string', text)
    const { length } = text
    this.#start(1 + ((length + 3) >>> 2))
    const { words } = this
    words[0] = 2 * length
    let bits = 0
    let from = 0
    for (; from + 4 <= length; from += 4) {
      const a = text.charCodeAt(from)
      const b = text.charCodeAt(from + 1)
      const c = text.charCodeAt(from + 2)
      const d = text.charCodeAt(from + 3)
      words[1 + (from >>> 2)] = a | (b << 8) | (c << 16) | (d << 24)
      bits |= a | b | c | d
    }
    for (let word = 0; from < length; from++) {
      const code = text.charCodeAt(from)
      word |= code << (8 * (from & 3))
      words[1 + (from >>> 2)] = word
      bits |= code
    }
    return bits <= 0xff ? length : this.#setWideText(text)
  }

  #setWideText(text: string): number {
    this.#start(1 + ((text.length + 1) >>> 1))
    this.words[0] = 2 * text.length + 1
    copyUtf16(text, this.#bytes.data, 4)
    return 2 * text.length
  }

  #setOther(key: unknown): number {
    if (this.#number) {
      const held = this.#number.hold(key, OWNER) as never
      this.#start((this.type.byteLength + 3) >>> 2)
      this.#number.store(this.#bytes.data, 0, held)
      return this.type.byteLength
    }
    const bytes = isElements(key, Uint8Array) ? (key as Uint8Array) : wrongType(OWNER, 'a Uint8Array', key)
    this.#start(1 + ((bytes.length + 3) >>> 2))
    this.words[0] = bytes.length
    this.#bytes.bytes.set(bytes, 4)
    return bytes.length
  }
}
