// Every method of every type, on every backend and in both shapes, against the reference. Values are set and read as
// raw bytes, so that no method is checked by way of another.

import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import fc from 'fast-check'
import { bitPatterns, floatPatterns, holds } from '../support/arbitraries.js'
import { bytesOf, everyBackend, memoryFor } from '../support/backends.js'
import { elementOf } from '../support/conformance.js'
import { BINARY, fromNumber } from '../support/ieee.js'
import { decode, methodsOf, POINTEE } from '../support/reference.js'
import { TYPES } from '../support/types.js'

const RUNS = 120
const FILLER = 0xa5
const backends = await everyBackend()

/** The value lies at `byteLength`, with a neighbour of its own size on each side. */
function subjectsOf({ name, kind, byteLength }) {
  return backends.flatMap(([backend, library]) => {
    const memory = memoryFor(backend)
    const bytes = bytesOf(memory, 0, 3 * byteLength + 8).fill(FILLER)
    if (byteLength === 32) bytes.fill(0, 48, 64)
    const cells = { scalar: library[name].view(memory, byteLength, ...(kind === 'pointer' ? [POINTEE] : [])) }
    if (kind !== 'pointer') cells.array = elementOf(library[`${name}Array`].view(memory, 0, 3), 1)
    return Object.entries(cells).map(([shape, cell]) => ({ where: `${backend} ${shape}`, library, bytes, cell }))
  })
}

function writeBits(bytes, { size, byteLength }, bits) {
  for (let index = 0; index < size; index++) bytes[byteLength + index] = Number((bits >> BigInt(8 * index)) & 0xffn)
}

function readBits(bytes, { size, byteLength }) {
  return bytes.subarray(byteLength, byteLength + size).reduceRight((bits, byte) => (bits << 8n) | BigInt(byte), 0n)
}

function patternsOf({ kind, width }) {
  if (kind === 'bool') return fc.constantFrom(0n, 1n)
  return kind === 'float' ? floatPatterns(BINARY[width]) : bitPatterns(width)
}

/** An argument is `{ given, model }`: what the method gets, and what the reference gets. */
function argumentOf(type, bits) {
  const given = decode(type, bits)
  return { given, model: type.kind === 'float' && type.width < 128 ? fromNumber(BINARY[type.width], given) : bits }
}

function argumentsOf(type) {
  const { kind, width, min, max } = type
  const whole = (given) => ({ given, model: BigInt(given) })
  const values = [patternsOf(type).map((bits) => argumentOf(type, bits))]
  if (kind === 'float' && width < 64) {
    const limit = width === 16 ? 1e5 : 1e39
    const unrounded = fc.oneof(
      fc.double({ min: -limit, max: limit }),
      fc.integer().map((n) => n / 1e5),
    )
    values.push(unrounded.map((given) => ({ given, model: fromNumber(BINARY[width], given) })))
  }
  if (kind === 'integer' && width > 32) {
    const safe = fc.maxSafeInteger().filter((n) => n >= min && n <= max)
    values.push(safe.map((given) => ({ given, model: BigInt.asUintN(width, BigInt(given)) })))
  }
  const value = fc.oneof({ arbitrary: values[0], weight: 3 }, ...values.slice(1))
  const huge = width > 32 ? fc.bigInt(-(1n << 200n), 1n << 200n) : fc.constantFrom(-0, 2 ** 63 + 2 ** 11, -1e300)
  return {
    value,
    fn: value,
    maybeFn: fc.oneof(value, fc.constant({})),
    operand: fc.oneof(value, value, fc.maxSafeInteger().map(whole), huge.map(whole)),
    bit: fc.oneof(fc.nat(width - 1), fc.maxSafeInteger()).map((given) => ({ given, model: given })),
  }
}

/** Turns each `Float128` into the reference's `{ bits }`. */
function comparable(result) {
  if (typeof result !== 'object') return result
  return 'ok' in result ? { ...result, previous: comparable(result.previous) } : { bits: result.toBits() }
}

function check(type, subjects, name, { takes, run }, before, args) {
  const [next, expected] = run(before, ...args.map(({ model }) => model))
  const previous = decode(type, before)
  for (const { where, library, bytes, cell } of subjects) {
    const passed = []
    const given = args.map((argument, position) => {
      const value = typeof argument.given === 'object' ? library.Float128.fromBits(argument.model) : argument.given
      if (takes[position] !== 'fn' && takes[position] !== 'maybeFn') return value
      return (seen) => (passed.push(comparable(seen)), value)
    })
    writeBits(bytes, type, before)
    const result = comparable(cell[name](...given))
    const after = readBits(bytes, type)
    if (after !== next || !Object.is(result, expected)) {
      assert.deepEqual({ where, result, after }, { where, result: expected, after: next })
    }
    if (typeof given[0] === 'function') assert.deepEqual(passed, [previous])
    const spared = (byte, index) => byte === FILLER || Math.floor(index / type.byteLength) === 1
    assert.ok(bytes.every(spared), `${where} changed a neighbour`)
  }
}

for (const type of TYPES) {
  describe(type.name, () => {
    const subjects = subjectsOf(type)
    const arbitraries = argumentsOf(type)
    for (const [name, method] of methodsOf(type)) {
      test(name, () => {
        const { takes } = method
        const compared = takes.indexOf('value')
        const property = (before, args, match) => {
          // Chance alone would seldom make a comparison succeed.
          if (match && compared >= 0) args = args.with(compared, argumentOf(type, before))
          check(type, subjects, name, method, before, args)
        }
        const args = fc.tuple(...takes.map((kind) => arbitraries[kind]))
        holds([patternsOf(type), args, fc.nat(3).map((n) => n === 1)], property, RUNS)
      })
    }
  })
}

describe('every pair of special floats', () => {
  for (const type of TYPES.filter(({ kind }) => kind === 'float')) {
    test(type.name, () => {
      const { sign, infinity, nan } = BINARY[type.width]
      const sizes = [0n, 1n, fromNumber(BINARY[type.width], 1), infinity - 1n, infinity, infinity + 1n, nan, sign - 1n]
      const patterns = sizes.flatMap((bits) => [bits, bits | sign])
      const values = patterns.map((bits) => argumentOf(type, bits))
      const subjects = subjectsOf(type)
      for (const [name, method] of methodsOf(type)) {
        for (const before of patterns) {
          for (const value of method.takes.length > 0 ? values : values.slice(0, 1)) {
            check(type, subjects, name, method, before, [value, values[4]].slice(0, method.takes.length))
          }
        }
      }
    })
  }
})

describe('every pair of integer limits', () => {
  for (const type of TYPES.filter(({ kind }) => kind === 'integer')) {
    test(type.name, () => {
      const { min, max, width } = type
      const half = 1n << BigInt(width / 2)
      const patterns = [min, min + 1n, -1n, 0n, 1n, half - 1n, half, max / 2n + 1n, max].map((n) =>
        BigInt.asUintN(width, n),
      )
      const subjects = subjectsOf(type)
      for (const [name, method] of methodsOf(type).filter(([name]) => /Checked|Saturating|Max|Min/.test(name))) {
        for (const before of patterns) {
          for (const operand of patterns) check(type, subjects, name, method, before, [argumentOf(type, operand)])
        }
      }
    })
  }
})
