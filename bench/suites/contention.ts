import { AtomicF64, ShardedCounter } from 'portable-atomics'
import { addFloat, addFloatPolitely } from '../support/baselines.js'
import { compare, heading } from '../support/compare.js'
import { duet } from '../support/duet.js'
import { useEveryType } from '../support/warm.js'

const loops = duet(
  import.meta.url,
  () => ({
    float: new AtomicF64(),
    counter: new ShardedCounter(),
    bareFloat: new BigInt64Array(new SharedArrayBuffer(128)),
    bareCounter: new Int32Array(new SharedArrayBuffer(128)),
  }),
  ({ float, counter, bareFloat, bareCounter }) => {
    useEveryType()
    return {
      float(count) {
        let sum = 0
        for (let i = 0; i < count; i++) sum += float.fetchAdd(0.5)
        return sum
      },
      bareFloat(count) {
        let sum = 0
        for (let i = 0; i < count; i++) sum += addFloat(bareFloat, 0.5)
        return sum
      },
      politeFloat(count) {
        let sum = 0
        for (let i = 0; i < count; i++) sum += addFloatPolitely(bareFloat, 0.5)
        return sum
      },
      counter(count) {
        for (let i = 0; i < count; i++) counter.add(1)
      },
      bareCounter(count) {
        for (let i = 0; i < count; i++) Atomics.add(bareCounter, 0, 1)
      },
    }
  },
)

heading('Two threads')
const count = 200_000
await compare({
  name: 'AtomicF64.fetchAdd',
  target: 0.5,
  count,
  ours: loops.float,
  baseline: [loops.bareFloat, loops.politeFloat],
})
await compare({ name: 'ShardedCounter.add', target: 0.3, count, ours: loops.counter, baseline: loops.bareCounter })
