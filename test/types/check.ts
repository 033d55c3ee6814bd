import { AtomicU32, AtomicU64 } from 'portable-atomics'
import { check, type CheckResult, type Failure, type Model, model } from 'portable-atomics/check'
import { typeOf } from './expect.js'

const counter = model({
  setup: () => ({ n: new AtomicU64() }),
  threads: [
    (state, thread) => {
      typeOf(state).is<{ n: AtomicU64 }>(true)
      typeOf(thread).is<number>(true)
      return state.n.fetchAdd(1)
    },
    ({ n }) => n.load(),
  ],
  after: (_, results) => typeOf(results).is<bigint[]>(true),
})
typeOf(counter).is<Model<{ n: AtomicU64 }, bigint>>(true)

// Threads may return different things, or nothing.
model({
  setup: () => ({ n: new AtomicU32() }),
  threads: [({ n }) => n.store(1), ({ n }) => n.load(), ({ n }) => n.compareAndSet(1, 2)],
})
model({ setup: () => new AtomicU32(), threads: [(n) => n.load(), (n) => n.store(1)], after: (_, [seen]) => seen })

// @ts-expect-error the state has no such field
model({ setup: () => ({ n: new AtomicU32() }), threads: [({ m }) => String(m)] })
// @ts-expect-error a model needs its setup
model({ threads: [() => 1] })

const result = await check(new URL('file:///counter.js'), { preemptions: 2 })
typeOf(result).is<CheckResult>(true)
typeOf(result.failure).is<Failure | undefined>(true)
typeOf(result.failure?.kind).is<
  'error' | 'deadlock' | 'livelock' | 'race' | 'use-after-free' | 'leak' | 'nonlinearizable' | undefined
>(true)
await check('counter.js', { schedule: result.failure?.schedule })
// @ts-expect-error each thread must import the model, so check takes the place of its module
await check(counter)
// @ts-expect-error no such option
await check('counter.js', { bound: 2 })

model({ setup: () => new AtomicU32(), threads: [(word) => word.load(), (word) => word.compareAndSet(0, 1)] })
