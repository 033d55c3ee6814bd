/** SipHash-1-3 (Aumasson and Bernstein). Its lanes have 64 bits, so WebAssembly computes it where it can, in a third of the time. */

import { sipHashBytes } from '../../backend/generated/kernels.js'
import { defineKernel } from '../../backend/kernel.js'
import { backend } from '../../backend/select.js'

/** The 128-bit key as four words, the lowest first. */
export type Seed = Int32Array

/**
 * The low half of the hash of `byteLength` bytes that start at `words[start]`. They must be followed by zeros up to the next
 * multiple of eight, and by at least one. It may read SPARE_WORDS beyond them.
 */
export type Hash = (words: Int32Array, start: number, byteLength: number, seed: Seed) => number

export const SPARE_WORDS = 8

type Absorb = (...parts: (number | undefined)[]) => number

const KERNEL = /* @__PURE__ */ defineKernel<{ absorb: Absorb }>(sipHashBytes)
/** A field that is set once, so that an engine can take it for a constant. */
const kernel: { absorb?: Absorb } = {}

export function chooseHash(): Hash {
  if (backend() !== 'wasm') return inHalves
  kernel.absorb ??= KERNEL({}).absorb
  return inKernel
}

function inKernel(words: Int32Array, start: number, byteLength: number, seed: Seed): number {
  for (let at = start, left = byteLength; ; at += 8, left -= 32) {
    // prettier-ignore
    const hash = (kernel.absorb as Absorb)(
      byteLength, left, seed[0], seed[1], seed[2], seed[3],
      words[at], words[at + 1], words[at + 2], words[at + 3], words[at + 4], words[at + 5], words[at + 6], words[at + 7],
    )
    if (left < 32) return hash
  }
}

/** 1 if `sum` has overflowed from adding something to `addend`, both taken as unsigned. */
const carry = (sum: number, addend: number): number => +(sum >>> 0 < addend >>> 0)

/** With each lane as a low and a high half. */
function inHalves(words: Int32Array, start: number, byteLength: number, seed: Seed): number {
  let a = (seed[0] as number) ^ 0x70736575
  let aHigh = (seed[1] as number) ^ 0x736f6d65
  let b = (seed[2] as number) ^ 0x6e646f6d
  let bHigh = (seed[3] as number) ^ 0x646f7261
  let c = (seed[0] as number) ^ 0x6e657261
  let cHigh = (seed[1] as number) ^ 0x6c796765
  let d = (seed[2] as number) ^ 0x79746573
  let dHigh = (seed[3] as number) ^ 0x74656462
  const last = byteLength >>> 3
  // One round for each eight bytes, and three to finish.
  for (let round = 0; round < last + 4; round++) {
    let word = 0
    let wordHigh = 0
    if (round <= last) {
      word = words[start + 2 * round] as number
      wordHigh = (words[start + 2 * round + 1] as number) | (round === last ? byteLength << 24 : 0)
    } else if (round === last + 1) c ^= 0xff
    d ^= word
    dHigh ^= wordHigh

    a = (a + b) | 0
    aHigh = (aHigh + bHigh + carry(a, b)) | 0
    let low = b
    b = ((b << 13) | (bHigh >>> 19)) ^ a
    bHigh = ((bHigh << 13) | (low >>> 19)) ^ aHigh

    c = (c + d) | 0
    cHigh = (cHigh + dHigh + carry(c, d)) | 0
    low = d
    d = ((d << 16) | (dHigh >>> 16)) ^ c
    dHigh = ((dHigh << 16) | (low >>> 16)) ^ cHigh

    // With a rotation of `a` by 32 bits.
    low = a
    a = (aHigh + d) | 0
    aHigh = (low + dHigh + carry(a, d)) | 0
    low = d
    d = ((d << 21) | (dHigh >>> 11)) ^ a
    dHigh = ((dHigh << 21) | (low >>> 11)) ^ aHigh

    // With the same of `c`.
    const sum = (c + b) | 0
    c = (cHigh + bHigh + carry(sum, b)) | 0
    cHigh = sum
    low = b
    b = ((b << 17) | (bHigh >>> 15)) ^ sum
    bHigh = ((bHigh << 17) | (low >>> 15)) ^ c

    a ^= word
    aHigh ^= wordHigh
  }
  return a ^ b ^ c ^ d
}
