import assert from 'node:assert/strict'
import { test } from 'node:test'
import { inspect } from 'node:util'
import fc from 'fast-check'
import { AtomicF128, Float128 } from 'portable-atomics'
import { bitPatterns, floatPatterns, holds } from '../support/arbitraries.js'
import { refuses } from '../support/errors.js'
import { BINARY, fromNumber, toNumber } from '../support/ieee.js'

const QUAD = BINARY[128]
const patterns = floatPatterns(QUAD)
const finite = patterns.filter((bits) => bits % QUAD.sign < QUAD.infinity)
const { fromBits, parse } = Float128

/** The pattern nearest to digits × 10^power. */
function exactly(digits, power) {
  const scale = 10n ** BigInt(Math.abs(power))
  return power < 0 ? QUAD.round(digits, scale) : QUAD.round(digits * scale, 1n)
}

function assertSums(a, b) {
  assert.equal(fromBits(a).add(fromBits(b)).toBits(), QUAD.add(a, b))
  assert.equal(fromBits(a).sub(fromBits(b)).toBits(), QUAD.add(a, b ^ QUAD.sign))
}

test('add and sub round the exact result once', () => {
  holds([patterns, patterns], assertSums, 2000)
})

test('add and sub are exact at every distance between the exponents', () => {
  const fractions = [0n, 1n, 1n << 111n, (1n << 112n) - 1n]
  for (let distance = 0n; distance <= 120n; distance++) {
    for (const a of fractions) for (const b of fractions) assertSums((distance << 112n) | a, b)
    for (const a of fractions)
      for (const b of fractions) assertSums(((200n + distance) << 112n) | a, (200n << 112n) | b)
  }
})

test('fromNumber is exact, and toNumber undoes it', () => {
  const converts = (bits) => {
    const value = toNumber(BINARY[64], bits)
    assert.equal(Float128.fromNumber(value).toBits(), fromNumber(QUAD, value))
    assert.equal(Float128.fromNumber(value).toNumber(), value)
  }
  holds([floatPatterns(BINARY[64])], converts, 1000)
})

test('toNumber rounds to nearest, also at the ties between doubles', () => {
  const rounds = (bits) => assert.equal(fromBits(bits).toNumber(), toNumber(QUAD, bits))
  holds([patterns], rounds, 1000)

  const { steps, scale, sign, infinity } = BINARY[64]
  const doubles = floatPatterns(BINARY[64]).filter((bits) => bits % sign < infinity)
  const ties = doubles.map((bits) => QUAD.round(steps(bits) + steps(bits + 1n), 2n << scale))
  holds([ties, fc.bigInt(-1n, 1n)], (tie, offset) => rounds(tie + offset), 1000)
})

test('parse gives the nearest value', () => {
  const digits = fc.stringMatching(/^\d{1,45}$/, { size: 'max' })
  const powers = fc.oneof(
    fc.integer({ min: -60, max: 60 }),
    fc.integer({ min: -5020, max: -4880 }),
    fc.integer({ min: 4880, max: 4990 }),
  )
  const parses = (sign, whole, fraction, power) => {
    const size = exactly(BigInt(whole + fraction), power - fraction.length)
    assert.equal(parse(`${sign}${whole}.${fraction}e${power}`).toBits(), sign === '-' ? size | QUAD.sign : size)
  }
  holds([fc.constantFrom('', '+', '-'), digits, digits, powers], parses, 600)
})

test('parse takes a tie to even, and lets a far digit break it', () => {
  const parses = (bits) => {
    const below = bits % QUAD.sign
    const places = QUAD.scale + 1n
    const tie = (QUAD.steps(below) + QUAD.steps(below + 1n)) * 5n ** places
    const read = (offset) => parse(`${tie * 10n + offset}e-${places + 1n}`).toBits()
    assert.deepEqual([read(-1n), read(0n), read(1n)], [below, below + (below % 2n), below + 1n])
  }
  for (const bits of [0n, 1n, QUAD.infinity - 1n]) parses(bits)
  holds([finite], parses, 25)
})

test('toString stands for the same value in at most 36 digits, and JSON keeps it', () => {
  const prints = (bits) => {
    const text = fromBits(bits).toString()
    const [, sign, whole, fraction = '', power = 0] = /^(-?)(\d+)(?:\.(\d+))?(?:e([+-]\d+))?$/.exec(text)
    assert.equal(exactly(BigInt(whole + fraction), Number(power) - fraction.length) | (sign ? QUAD.sign : 0n), bits)
    assert.ok((whole + fraction).replace(/^0+/, '').length <= 36, text)
    assert.equal(AtomicF128.fromJSON(text).load().toBits(), bits)
  }
  holds([finite], prints, 200)
})

test('a short decimal prints as a number would', () => {
  const prints = (digits, power) =>
    assert.equal(parse(`${digits}e${power}`).toString(), String(Number(`${digits}e${power}`)))
  holds([fc.integer(), fc.integer({ min: -30, max: 30 })], prints, 500)
})

test('known constants', () => {
  for (const [text, bits] of [
    ['3.1415926535897932384626433832795028', 0x4000921fb54442d18469898cc51701b8n],
    ['1.189731495357231765085759326628007e+4932', 0x7ffeffffffffffffffffffffffffffffn],
    ['6e-4966', 1n],
    ['-0', QUAD.sign],
    ['Infinity', QUAD.infinity],
    ['NaN', QUAD.nan],
  ]) {
    assert.deepEqual([parse(text).toBits(), fromBits(bits).toString()], [bits, text])
  }
})

test('parse reads every spelling of a decimal, and exponents far outside the format', () => {
  const huge = '9'.repeat(400)
  for (const text of ['.5', '5.', '+5', '005', '5E2', '5e+2', '+Infinity', `1e${huge}`, `-1e-${huge}`, `0e${huge}`]) {
    assert.equal(parse(text).toNumber(), Number(text))
  }
})

test('keeps any bits, is immutable, and compares deeply by value', () => {
  holds([bitPatterns(128)], (bits) => assert.equal(fromBits(bits).toBits(), bits), 100)
  assert.ok(Object.isFrozen(parse('1')))
  assert.deepEqual(parse('1'), Float128.fromNumber(1))
  assert.notDeepEqual(parse('1'), parse('2'))
  assert.deepEqual([inspect(parse('1.5')), JSON.stringify(parse('1.5'))], ['Float128(1.5)', '"1.5"'])
})

test('refuses bad input', () => {
  for (const text of ['', '.', '-', 'e5', '1e', ' 1', '1\n', '1_0', '0x1', '1.2.3', 'nan', '-NaN', 'infinity']) {
    refuses(() => parse(text), 'ERR_OUT_OF_RANGE')
  }
  for (const bits of [-1n, 1n << 128n, 0.5]) refuses(() => fromBits(bits), 'ERR_OUT_OF_RANGE')
  const one = parse('1')
  for (const use of [
    () => parse(1),
    () => fromBits('1'),
    () => Float128.fromNumber(1n),
    () => one.add(1),
    () => one.sub(1),
  ]) {
    refuses(use, 'ERR_INVALID_TYPE')
  }
  refuses(() => one + 1, 'ERR_NO_COERCION', /toNumber\(\)/)
})
