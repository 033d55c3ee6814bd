// What each method does, in plain arithmetic on unsigned bit patterns.
//
// A method is `{ takes, orders, run }`. `takes` names each argument: a `value` that the type must hold, an `operand`
// that may be any integer, a `bit` index, or a function that gives a value (`fn`) or may decline (`maybeFn`).
// `run(bits, ...arguments)` gets values as patterns, and returns `[next bits, result]`.

import { BINARY, toNumber } from './ieee.js'

/** The bytes that the tests' pointers step by. */
export const POINTEE = { byteLength: 24 }

/** A pattern as the value that `load` returns, or for `AtomicF128` as `{ bits }`. */
export function decode({ kind, width, signed }, bits) {
  if (kind === 'bool') return bits !== 0n
  if (kind === 'float') return width === 128 ? { bits } : toNumber(BINARY[width], bits)
  const value = signed ? BigInt.asIntN(width, bits) : bits
  return width > 32 ? value : Number(value)
}

const ORDERS = { load: ['load'], store: ['store'], modify: ['any'], compare: ['any', 'load'] }
const method = (takes, run, orders = ORDERS.modify) => ({ takes, orders, run })
const pick = (methods, names) => Object.fromEntries(names.split(' ').map((name) => [name, methods[name]]))

/** Adds `add` for `fetchAdd`, and so on. */
function withSilent(methods, names) {
  for (const name of names.split(' ')) {
    const { takes, run } = methods[`fetch${name}`]
    methods[name.toLowerCase()] = method(takes, (...rest) => [run(...rest)[0], undefined])
  }
  return methods
}

/** A `number` cannot tell one NaN from another, so a comparison does not either. */
function equalityOf({ kind, width }) {
  if (kind === 'bool') return (a, b) => (a === 0n) === (b === 0n)
  const isNaN = kind === 'float' && width < 128 ? BINARY[width].isNaN : () => false
  return (a, b) => a === b || (isNaN(a) && isNaN(b))
}

function common(type, fetch) {
  const equal = equalityOf(type)
  const exchange = (bits, expected, value) => (equal(bits, expected) ? value : bits)
  const compareExchange = { ...fetch(['value', 'value'], exchange), orders: ORDERS.compare }
  return {
    load: { ...fetch([], (bits) => bits), orders: ORDERS.load },
    store: method(['value'], (_, value) => [value, undefined], ORDERS.store),
    swap: fetch(['value'], (_, value) => value),
    compareExchange,
    compareExchangeWeak: compareExchange,
    compareAndSet: method(['value', 'value'], (a, b, c) => [exchange(a, b, c), equal(a, b)], ORDERS.compare),
    update: { ...fetch(['fn'], (_, value) => value), orders: ORDERS.compare },
    fetchUpdate: method(
      ['maybeFn'],
      (bits, value) => [value ?? bits, { ok: value !== undefined, previous: decode(type, bits) }],
      ORDERS.compare,
    ),
  }
}

function bool(_, fetch) {
  const logic = (fn, takes = ['value']) => fetch(takes, (a, b) => BigInt(fn(a !== 0n, b !== 0n)))
  const methods = {
    fetchAnd: logic((a, b) => a && b),
    fetchNand: logic((a, b) => !(a && b)),
    fetchOr: logic((a, b) => a || b),
    fetchXor: logic((a, b) => a !== b),
    fetchNot: logic((a) => !a, []),
  }
  return withSilent(methods, 'And Or Xor Not')
}

function integer(type, fetch) {
  const { width, min, max } = type
  const number = (bits) => BigInt(decode(type, bits))
  const wrapping = (fn) => fetch(['operand'], fn)
  const ranged = (fn) => fetch(['value'], (a, b) => fn(number(a), number(b)))
  const clamp = (exact) => (exact < min ? min : exact > max ? max : exact)
  const checked = (sign) =>
    method(['value'], (bits, operand) => {
      const exact = number(bits) + sign * number(operand)
      return clamp(exact) === exact ? [BigInt.asUintN(width, exact), decode(type, bits)] : [bits, undefined]
    })
  const bit = (fn) =>
    method(['bit'], (bits, index) => {
      const mask = 2n ** BigInt(((index % width) + width) % width)
      return [fn(bits, mask), (bits & mask) !== 0n]
    })
  const methods = {
    fetchAdd: wrapping((a, b) => a + b),
    fetchSub: wrapping((a, b) => a - b),
    fetchAnd: wrapping((a, b) => a & b),
    fetchNand: wrapping((a, b) => ~(a & b)),
    fetchOr: wrapping((a, b) => a | b),
    fetchXor: wrapping((a, b) => a ^ b),
    fetchMax: ranged((a, b) => (a > b ? a : b)),
    fetchMin: ranged((a, b) => (a < b ? a : b)),
    fetchNot: fetch([], (a) => ~a),
    fetchNeg: fetch([], (a) => -a),
    bitSet: bit((a, mask) => a | mask),
    bitClear: bit((a, mask) => a & ~mask),
    bitToggle: bit((a, mask) => a ^ mask),
    fetchCheckedAdd: checked(1n),
    fetchCheckedSub: checked(-1n),
    fetchSaturatingAdd: ranged((a, b) => clamp(a + b)),
    fetchSaturatingSub: ranged((a, b) => clamp(a - b)),
    fetchAddUnless: fetch(['operand', 'value'], (a, delta, unless) => (a === unless ? a : a + delta)),
  }
  return withSilent(methods, 'Add Sub And Or Xor Not Neg')
}

function float({ width }, fetch) {
  const { add, less, isNaN, sign } = BINARY[width]
  const keep = (wins) => fetch(['value'], (a, b) => (!isNaN(b) && (isNaN(a) || wins(a, b)) ? b : a))
  const methods = {
    fetchAdd: fetch(['value'], add),
    fetchSub: fetch(['value'], (a, b) => add(a, b ^ sign)),
    fetchMax: keep(less),
    fetchMin: keep((a, b) => less(b, a)),
    fetchNeg: fetch([], (a) => a ^ sign),
    fetchAbs: fetch([], (a) => a & ~sign),
  }
  return withSilent(methods, 'Add Sub')
}

function pointer(type, fetch) {
  const move = (step) => fetch(['operand'], (address, count) => address + count * BigInt(step))
  return {
    ...pick(integer(type, fetch), 'fetchAnd fetchOr fetchXor bitSet bitClear bitToggle'),
    fetchPtrAdd: move(POINTEE.byteLength),
    fetchPtrSub: move(-POINTEE.byteLength),
    fetchByteAdd: move(1),
    fetchByteSub: move(-1),
  }
}

/** `[name, method]` for every method of the type but the waits. */
export function methodsOf(type) {
  const fetch = (takes, next) =>
    method(takes, (bits, ...rest) => [BigInt.asUintN(type.width, next(bits, ...rest)), decode(type, bits)])
  return Object.entries({ ...common(type, fetch), ...{ bool, integer, float, pointer }[type.kind](type, fetch) })
}
