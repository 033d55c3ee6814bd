import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { libraryOn } from '../support/backends.js'
import { BINARY } from '../support/ieee.js'

const SIGN = 0x8000
const INFINITY = 0x7c00

/** The size of each pattern up to infinity, which stands here as 65536. */
const SIZES = Array.from({ length: INFINITY + 1 }, (_, bits) => Number(BINARY[16].steps(BigInt(bits))) / 2 ** 24)

const double = new Float64Array(1)
const doubleBits = new BigInt64Array(double.buffer)

function neighbour(value, steps) {
  double[0] = value
  doubleBits[0] += steps
  return double[0]
}

// The conversions exist twice: in the kernel, and in JavaScript for the other backends.
for (const backend of ['wasm', 'atomics']) {
  const { AtomicF16 } = await libraryOn(backend)
  const half = new AtomicF16()
  const bits = half.asBits()

  const assertStored = (value, expected) => {
    for (const sign of [0, SIGN]) {
      half.store(sign ? -value : value)
      if (bits.load() !== (expected | sign)) assert.fail(`${value} with sign ${sign} was stored as ${bits.load()}`)
    }
  }

  describe(`binary16 on ${backend}`, () => {
    test('all 65,536 patterns load, and change only their sign under fetchNeg and fetchAbs', () => {
      for (let pattern = 0; pattern <= 0xffff; pattern++) {
        const rest = pattern & ~SIGN
        const size = rest < INFINITY ? SIZES[rest] : rest === INFINITY ? Infinity : NaN
        bits.store(pattern)
        assert.equal(half.load(), pattern & SIGN ? -size : size)
        half.fetchNeg()
        assert.equal(bits.swap(pattern), pattern ^ SIGN)
        half.fetchAbs()
        assert.equal(bits.load(), rest)
      }
    })

    test('every value is stored exactly, every tie goes to even, and the doubles beside a tie do not', () => {
      for (let below = 0; below < INFINITY; below++) {
        const tie = (SIZES[below] + SIZES[below + 1]) / 2
        assertStored(SIZES[below], below)
        assertStored(tie, below + (below % 2))
        // Rounding by way of binary32 would turn these two into the tie.
        assertStored(neighbour(tie, -1n), below)
        assertStored(neighbour(tie, 1n), below + 1)
      }
    })

    test('what is too large becomes infinity, and what is too small zero', () => {
      for (const value of [65536, 1e5, 131072, 1e39, Number.MAX_VALUE, Infinity]) assertStored(value, INFINITY)
      for (const value of [2 ** -26, 1e-46, 2 ** -1022, Number.MIN_VALUE]) assertStored(value, 0)
    })

    test('adding half a last place goes to even in every binade', () => {
      for (let below = 0x800; below < INFINITY; below++) {
        bits.store(below)
        half.add((SIZES[below + 1] - SIZES[below]) / 2)
        assert.equal(bits.load(), below + (below % 2))
      }
    })
  })
}
