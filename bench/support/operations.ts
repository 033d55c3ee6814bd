/** The single operations beside their baselines, in a form that runs on any engine. */

import * as library from 'portable-atomics'
import { addFloat, maxInteger } from './baselines.js'
import { loopsFor } from './integer-loops.js'
import type { Comparison } from './timing.js'

const BARE = {
  I8: Int8Array,
  U8: Uint8Array,
  I16: Int16Array,
  U16: Uint16Array,
  I32: Int32Array,
  U32: Uint32Array,
  I64: BigInt64Array,
  U64: BigUint64Array,
}

export type IntegerType = keyof typeof BARE

/** Each basic operation of each type, scalar and array, beside the bare `Atomics` call. */
export function* integerOperations(types: IntegerType[]): Generator<Comparison> {
  for (const type of types) {
    // A copy for each type, so that its loops have seen no other. JavaScriptCore shares profiles between equal texts.
    const ownLoops = (0, eval)(`(${String(loopsFor).replace('{', `{ '${type}';`)})`) as typeof loopsFor
    const one = new library[`Atomic${type}`]() as library.AtomicI32
    const many = new library[`Atomic${type}Array`](16) as library.AtomicI32Array
    const bare = new (BARE[type] as Int32ArrayConstructor)(new SharedArrayBuffer(128))
    const [zero, unit] = (type.endsWith('64') ? [0n, 1n] : [0, 1]) as [number, number]
    for (const [operation, loops] of Object.entries(ownLoops(one, many, bare, zero, unit))) {
      one.store(zero)
      many.fill(zero)
      bare.fill(zero)
      yield { name: `Atomic${type}.${operation}`, ours: loops[0], baseline: loops[1] }
      yield { name: `Atomic${type}Array.${operation}`, ours: loops[2], baseline: loops[3] }
    }
  }
}

export function floatAddition(): Comparison {
  const float = new library.AtomicF64()
  const bare = new BigInt64Array(new SharedArrayBuffer(8))
  return {
    name: 'AtomicF64.fetchAdd',
    ours(count) {
      let sum = 0
      for (let i = 0; i < count; i++) sum += float.fetchAdd(0.5)
      return sum
    },
    baseline(count) {
      let sum = 0
      for (let i = 0; i < count; i++) sum += addFloat(bare, 0.5)
      return sum
    },
  }
}

export function integerMaximum(): Comparison {
  const peak = new library.AtomicI32()
  const bare = new Int32Array(new SharedArrayBuffer(4))
  return {
    name: 'AtomicI32.fetchMax',
    ours(count) {
      let sum = 0
      for (let i = 0; i < count; i++) sum ^= peak.fetchMax(i)
      return sum
    },
    baseline(count) {
      let sum = 0
      for (let i = 0; i < count; i++) sum ^= maxInteger(bare, i)
      return sum
    },
  }
}
