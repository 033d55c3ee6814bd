/** What the threads of `contention.test.js` run. A workload takes a list of cells, and all threads hit each in turn. */

import { Float128 } from 'portable-atomics'
import { scalarOf } from '../support/scalar-of.js'

const MILLISECONDS_PER_CELL = 10

/** Converts between the values of a type and the whole numbers, as bigints, that the workloads reckon in. */
export function codecOf(type) {
  if (type === 'Bool') return { encode: (n) => n !== 0n, decode: BigInt }
  if (type === 'F128') return { encode: (n) => Float128.fromNumber(Number(n)), decode: (x) => BigInt(x.toNumber()) }
  return { encode: /[IU](64|128)/.test(type) ? BigInt : Number, decode: BigInt }
}

/** Each entry is a method, its operand if any, and what it must leave in place of `x`. */
function operationsOf(type) {
  if (type === 'Bool') {
    return [
      ['fetchNot', undefined, (x) => x ^ 1n],
      ['fetchXor', 1n, (x) => x ^ 1n],
      ['fetchNand', 1n, (x) => x ^ 1n],
      ['fetchOr', 1n, () => 1n],
      ['fetchAnd', 0n, () => 0n],
      ['swap', 1n, () => 1n],
    ]
  }
  const max = (limit) => ['fetchMax', limit, (x) => (x > limit ? x : limit)]
  const min = (limit) => ['fetchMin', limit, (x) => (x < limit ? x : limit)]
  if (type.startsWith('F')) {
    // The limits keep the value among the whole numbers that binary16 holds exactly.
    return [
      ['fetchAdd', 37n, (x) => x + 37n],
      ['fetchNeg', undefined, (x) => -x],
      max(-50n),
      ['fetchSub', 11n, (x) => x - 11n],
      ['fetchAbs', undefined, (x) => (x < 0n ? -x : x)],
      min(90n),
      ['swap', 5n, () => 5n],
    ]
  }
  const bits = Number(/\d+/.exec(type) ?? 32)
  const wrap = (x) => (type.startsWith('I') ? BigInt.asIntN(bits, x) : BigInt.asUintN(bits, x))
  const top = 2n ** BigInt(type.startsWith('I') ? bits - 1 : bits) - 1n
  // Has bits in every byte, so that each operation changes both words of a wide value.
  const a = top / 3n
  const shared = [
    [type === 'Ptr' ? 'fetchByteAdd' : 'fetchAdd', a, (x) => wrap(x + a)],
    ['fetchXor', a, (x) => x ^ a],
    [type === 'Ptr' ? 'fetchByteSub' : 'fetchSub', 3n, (x) => wrap(x - 3n)],
    ['fetchOr', 5n, (x) => x | 5n],
    ['fetchAnd', top - 2n, (x) => x & (top - 2n)],
    ['swap', a, () => a],
  ]
  if (type === 'Ptr') return shared
  return [
    ...shared,
    ['fetchNand', a, (x) => wrap(~(x & a))],
    ['fetchNeg', undefined, (x) => wrap(-x)],
    ['fetchCheckedAdd', a, (x) => x + a],
    max(a),
    ['fetchSaturatingAdd', a, (x) => (x + a > top ? top : x + a)],
    min(a + 1n),
    ['fetchNot', undefined, (x) => wrap(~x)],
  ]
}

/** Waits for the other threads, then repeats `step` for a while. */
function together({ arrivals, cells, threads }, position, step) {
  if (arrivals.fetchAdd(position, 1) === threads - 1) arrivals.notifyAll(position)
  for (let seen; (seen = arrivals.load(position)) < threads;) arrivals.wait(position, seen)
  // The types that the processor does not make atomic have the most to prove.
  const end = performance.now() + MILLISECONDS_PER_CELL * (cells[position].type.endsWith('128') ? 5 : 1)
  for (let round = 0; round % 64 !== 0 || round === 0 || performance.now() < end; round++) step(round)
}

/** Returns by how much this thread changed each cell. An update that is lost was counted, but changed nothing. */
export function modify(state) {
  return state.cells.map(({ type, cell }, position) => {
    const atomic = scalarOf(cell)
    const { encode, decode } = codecOf(type)
    const flip = (value) => encode(decode(value) ^ 1n)
    const steps = operationsOf(type).map(([method, operand, next]) => {
      const argument = operand === undefined ? undefined : encode(operand)
      return [() => atomic[method](argument), next]
    })
    const flipOnce = (seen) => (atomic.compareAndSet(seen, flip(seen)) ? seen : undefined)
    steps.push([() => atomic.update(flip), (x) => x ^ 1n], [() => flipOnce(atomic.load()), (x) => x ^ 1n])
    let change = 0n
    together(state, position, (round) => {
      const [run, next] = steps[round % steps.length]
      const previous = run()
      if (previous !== undefined) change += next(decode(previous)) - decode(previous)
    })
    return change
  })
}

/** Writes each cell's two `values`, which differ in every byte, and returns whatever else it read there. */
export function overwrite(state) {
  return state.cells.map(({ type, cell, values }, position) => {
    const atomic = scalarOf(cell)
    const wide = type === 'F128'
    const pair = wide ? values.map((bits) => Float128.fromBits(bits)) : values
    const strays = new Set()
    const check = (value) => {
      const seen = wide ? value.toBits() : value
      if (!values.includes(seen)) strays.add(seen)
    }
    together(state, position, (round) => {
      const side = round & 1
      for (let reads = 0; reads < 8; reads++) check(atomic.load())
      if (round % 3 === 0) atomic.store(pair[side])
      else check(round % 3 === 1 ? atomic.swap(pair[side]) : atomic.compareExchange(pair[1 - side], pair[side]))
    })
    return [...strays]
  })
}

/** Works on this thread's own element of each array, and returns how often it did not find what it had left. */
export function keepOwn(state, index) {
  return state.cells.map(({ type, cell }, position) => {
    const { encode, decode } = codecOf(type)
    const operations = operationsOf(type)
    let left = 0n
    let surprises = 0
    together(state, position, (round) => {
      const [method, operand, next] = operations[round % operations.length]
      const previous = cell[method](index, operand === undefined ? undefined : encode(operand))
      if (previous === undefined) return
      if (decode(previous) !== left) surprises++
      left = next(decode(previous))
      if (round % 5 === 0) cell.store(index, encode(left))
    })
    return surprises
  })
}
