import { AtomicU32, AtomicU128, capabilities } from 'portable-atomics'
import { addWide, addWideAtomically } from '../support/baselines.js'
import { compare, heading } from '../support/compare.js'
import { floatAddition, integerMaximum, integerOperations } from '../support/operations.js'
import { useEveryType } from '../support/warm.js'

function targetOf(name: string): number | undefined {
  if (name.includes('64')) return name.endsWith('fetchAdd') ? 0.9 : undefined
  if (name.endsWith('load')) return name.includes('32') ? 0.7 : undefined
  return /fetchAdd|store|compareExchange/.test(name) ? 0.95 : undefined
}

useEveryType()
heading(`One thread, ${capabilities().backend} backend`)
for (const comparison of integerOperations(['I8', 'U8', 'I16', 'U16', 'I32', 'U32', 'U64'])) {
  await compare({ ...comparison, target: targetOf(comparison.name) })
}
await compare({ ...floatAddition(), target: 0.5 })
await compare({ ...integerMaximum(), target: 0.7 })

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

heading('The same, once the arena is used up')
for (const comparison of integerOperations(['U32'])) await compare(comparison)
