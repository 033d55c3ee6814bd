/**
 * The least that a map in shared memory can do: short Latin keys, doubles as values, and a 32-bit hash of SipHash's shape. A write fills
 * a new entry and exchanges one slot, and a read confirms its slot. It has no checks, no removal, and no care for a killed thread.
 */

const SLOTS = 1 << 18
const ENTRY_WORDS = 12
const [FREE, USED, TABLE, ENTRIES] = [0, 16, SLOTS, 4 * SLOTS]
/** A slot has eight bits of the hash, and a quarter of the entry's address. */
const ADDRESS = 0xffffff

const turn = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits))

export class FloorMap {
  readonly #words = new Int32Array(new SharedArrayBuffer(64 << 20))
  readonly #doubles = new Float64Array(this.#words.buffer)
  readonly #key = new Int32Array(ENTRY_WORDS)
  #count = 0

  get(text: string): number | undefined {
    const words = this.#words
    const hash = this.#become(text)
    for (let at = hash; ; at++) {
      const slot = Atomics.load(words, TABLE + (at & (SLOTS - 1)))
      if (slot === 0) return undefined
      if (!this.#matches(slot, hash)) continue
      const value = this.#doubles[2 * (slot & ADDRESS)]
      if (Atomics.compareExchange(words, TABLE + (at & (SLOTS - 1)), slot, slot) === slot) return value
    }
  }

  set(text: string, value: number): void {
    const words = this.#words
    const hash = this.#become(text)
    const entry = Atomics.exchange(words, FREE, 0) || ENTRIES + Atomics.add(words, USED, ENTRY_WORDS)
    this.#doubles[entry >> 1] = value
    for (let index = 0; index < this.#count; index++) words[entry + 2 + index] = this.#key[index] as number
    for (let at = hash; ; at++) {
      const slot = Atomics.load(words, TABLE + (at & (SLOTS - 1)))
      if (slot !== 0 && !this.#matches(slot, hash)) continue
      Atomics.compareExchange(words, TABLE + (at & (SLOTS - 1)), slot, (hash & ~ADDRESS) | (entry >> 2))
      if (slot !== 0) Atomics.exchange(words, FREE, 4 * (slot & ADDRESS))
      return
    }
  }

  #matches(slot: number, hash: number): boolean {
    if ((slot ^ hash) & ~ADDRESS) return false
    const start = 4 * (slot & ADDRESS) + 2
    for (let index = 0; index < this.#count; index++) if (this.#words[start + index] !== this.#key[index]) return false
    return true
  }

  /** Returns the hash. */
  #become(text: string): number {
    const key = this.#key
    const whole = text.length >> 2
    key[0] = text.length
    for (let index = 0, at = 0; index < whole; at += 4) {
      key[++index] =
        text.charCodeAt(at) |
        (text.charCodeAt(at + 1) << 8) |
        (text.charCodeAt(at + 2) << 16) |
        (text.charCodeAt(at + 3) << 24)
    }
    let last = 0
    for (let at = 4 * whole; at < text.length; at++) last |= text.charCodeAt(at) << (8 * at)
    key[whole + 1] = last
    this.#count = whole + 2
    return hashOf(key, whole + 2)
  }
}

function hashOf(key: Int32Array, count: number): number {
  let a = 1
  let b = 2
  let c = 3
  let d = 4
  for (let round = 0; round < count + 3; round++) {
    const word = round < count ? (key[round] as number) : 0
    d ^= word
    a = (a + b) | 0
    b = turn(b, 5) ^ a
    c = (c + d) | 0
    d = turn(d, 8) ^ c
    a = (turn(a, 16) + d) | 0
    d = turn(d, 7) ^ a
    c = (c + b) | 0
    b = turn(b, 13) ^ c
    c = turn(c, 16)
    a ^= word
  }
  return b ^ d
}
