import { AtomicF64, AtomicI32, AtomicU32, AtomicU64, AtomicU128, capabilities } from 'portable-atomics'
import { addFloat, addWide, addWideAtomically, maxInteger } from '../support/baselines.js'
import { compare, heading } from '../support/compare.js'
import { compareIntegers } from '../support/integers.js'
import { useEveryType } from '../support/warm.js'

useEveryType()
heading(`One thread, ${capabilities().backend} backend`)
await compareIntegers(['I8', 'U8', 'I16', 'U16', 'I32', 'U32'], (type, operation) =>
  operation !== 'load' ? 0.95 : type.endsWith('32') ? 0.7 : undefined,
)

const long = new AtomicU64()
const bareLong = new BigUint64Array(new SharedArrayBuffer(8))
await compare({
  name: 'AtomicU64.fetchAdd',
  target: 0.9,
  ours(count) {
    let hits = 0
    for (let i = 0; i < count; i++) if (long.fetchAdd(1n) === 7n) hits++
    return hits
  },
  baseline(count) {
    let hits = 0
    for (let i = 0; i < count; i++) if (Atomics.add(bareLong, 0, 1n) === 7n) hits++
    return hits
  },
})

const float = new AtomicF64()
const bareFloat = new BigInt64Array(new SharedArrayBuffer(8))
await compare({
  name: 'AtomicF64.fetchAdd',
  target: 0.5,
  ours(count) {
    let sum = 0
    for (let i = 0; i < count; i++) sum += float.fetchAdd(0.5)
    return sum
  },
  baseline(count) {
    let sum = 0
    for (let i = 0; i < count; i++) sum += addFloat(bareFloat, 0.5)
    return sum
  },
})

const peak = new AtomicI32()
const barePeak = new Int32Array(new SharedArrayBuffer(4))
await compare({
  name: 'AtomicI32.fetchMax',
  target: 0.7,
  ours(count) {
    let sum = 0
    for (let i = 0; i < count; i++) sum ^= peak.fetchMax(i)
    return sum
  },
  baseline(count) {
    let sum = 0
    for (let i = 0; i < count; i++) sum ^= maxInteger(barePeak, i)
    return sum
  },
})

const wide = new AtomicU128()
const bareWide = new BigUint64Array(new SharedArrayBuffer(32), 0, 2)
const bareLock = new Int32Array(bareWide.buffer, 16, 1)
for (const [size, operand] of [['small', 1n] as const, ['128-bit', 0x9e3779b97f4a7c15f39cc0605cedc835n] as const]) {
  await compare({
    name: `AtomicU128.fetchAdd, ${size} values`,
    target: 0.6,
    ours(count) {
      let hits = 0
      for (let i = 0; i < count; i++) if (wide.fetchAdd(operand) === 7n) hits++
      return hits
    },
    baseline(count) {
      let hits = 0
      for (let i = 0; i < count; i++) if (addWide(bareLock, bareWide, operand) === 7n) hits++
      return hits
    },
  })
}

await compare({
  name: 'AtomicU128.fetchAdd, against atomic words under a lock',
  ours(count) {
    let hits = 0
    for (let i = 0; i < count; i++) if (wide.fetchAdd(1n) === 7n) hits++
    return hits
  },
  baseline(count) {
    let hits = 0
    for (let i = 0; i < count; i++) if (addWideAtomically(bareLock, bareWide, 1n) === 7n) hits++
    return hits
  },
})

const kept = new Array<unknown>(64)
await compare({
  name: 'new AtomicU32()',
  target: 0.2,
  ours(count) {
    for (let i = 0; i < count; i++) kept[i & 63] = new AtomicU32()
  },
  baseline(count) {
    for (let i = 0; i < count; i++) kept[i & 63] = new Int32Array(new SharedArrayBuffer(4))
  },
})

heading('The same, once a type is in use on many slabs')
await compareIntegers(['U32'], () => undefined)
