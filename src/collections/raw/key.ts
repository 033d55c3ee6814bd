/**
 * A key as 32-bit words, the first of which holds its length, and its hash. That is HalfSipHash-1-3 (Aumasson and Bernstein) over
 * the words, with a secret of each map, so that nobody outside can choose keys that collide.
 */

import { toType } from '../../layout/kinds/resolve.js'
import { blob, string } from '../../layout/kinds/variable.js'
import type { Layout, NumberAccess } from '../../layout/layout.js'
import { isElements } from '../../layout/values/elements.js'
import type { Region } from '../../memory/region.js'
import { copyLatin1, copyUtf16, readUnits } from '../../memory/units.js'
import { fail, wrongType } from '../../support/errors.js'

const OWNER = 'A key'
const INTEGER = /^[iu](\d+|size)$/

export type Seed = readonly [number, number]

const rotate = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits))

function hashOf(words: Int32Array, count: number, seed: Seed): number {
  let a = seed[0]
  let b = seed[1]
  let c = a ^ 0x6c796765
  let d = b ^ 0x74656462
  // One round for each word, and three to finish.
  for (let round = 0; round < count + 3; round++) {
    const word = round < count ? (words[round] as number) : 0
    if (round === count) c ^= 0xff
    d ^= word
    a = (a + b) | 0
    b = rotate(b, 5) ^ a
    c = (c + d) | 0
    d = rotate(d, 8) ^ c
    a = (rotate(a, 16) + d) | 0
    d = rotate(d, 7) ^ a
    c = (c + b) | 0
    b = rotate(b, 13) ^ c
    c = rotate(c, 16)
    a ^= word
  }
  return b ^ d
}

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

export class Key {
  words = new Int32Array(32)
  count = 0
  hash = 0
  readonly #number: NumberAccess | undefined
  readonly #isText: boolean
  #data = new DataView(this.words.buffer)

  constructor(
    readonly type: Layout,
    readonly seed: Seed,
  ) {
    this.#number = type._number
    this.#isText = type._name === 'string'
  }

  /** Checks a key, and becomes it. */
  become(key: unknown): this {
    if (this.#isText) this.#setText(typeof key === 'string' ? key : wrongType(OWNER, 'a string', key))
    else if (this.#number) {
      const held = this.#number.hold(key, OWNER) as never
      this.#start(0, this.type.byteLength)
      this.#number.store(this.#data, 4, held)
    } else {
      const bytes = isElements(key, Uint8Array) ? (key as Uint8Array) : wrongType(OWNER, 'a Uint8Array', key)
      this.#start(bytes.length, bytes.length)
      new Uint8Array(this.words.buffer).set(bytes, 4)
    }
    this.hash = hashOf(this.words, this.count, this.seed)
    return this
  }

  /** Whether these bytes hold this key. */
  isAt(data: DataView, at: number): boolean {
    const { words, count } = this
    for (let index = 0; index < count; index++) if (data.getInt32(at + 4 * index, true) !== words[index]) return false
    return true
  }

  write(data: DataView, at: number): void {
    for (let index = 0; index < this.count; index++) data.setInt32(at + 4 * index, this.words[index] as number, true)
  }

  /** The bytes of the key of this type that lies there, without the padding of its last word. */
  bytesAt(data: DataView, at: number): number {
    if (this.#number) return 4 + this.type.byteLength
    const header = data.getUint32(at, true)
    return 4 + (this.#isText ? (header >>> 1) * (1 + (header & 1)) : header)
  }

  /** The key of this type that lies in `room` bytes. */
  read(region: Region, at: number, room: number): unknown {
    const data = region.reach()
    const header = data.getUint32(at, true)
    if (this.#number) return this.#number.load(data, at + 4)
    if (!this.#isText) return region.elements(Uint8Array, at + 4, Math.min(header, room)).slice()
    return readUnits(region, at + 4, Math.min(header >>> 1, room), header % 2 === 1)
  }

  #start(header: number, byteLength: number): void {
    this.count = 1 + ((byteLength + 3) >>> 2)
    if (this.count > this.words.length) {
      this.words = new Int32Array(this.count)
      this.#data = new DataView(this.words.buffer)
    }
    this.words[this.count - 1] = 0
    this.words[0] = header
  }

  #setText(text: string): void {
    this.#start(2 * text.length, text.length)
    if (copyLatin1(text, this.#data, 4)) return
    this.#start(2 * text.length + 1, 2 * text.length)
    copyUtf16(text, this.#data, 4)
  }
}
