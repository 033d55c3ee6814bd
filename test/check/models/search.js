// Models that are right, and whose executions or outcomes are known.

import { Arc, AtomicI32, AtomicU32, AtomicU64, array, Mutex, spinLoop, u8, u32 } from 'portable-atomics'
import { model } from 'portable-atomics/check'

const repeat = (count, step) => (state, thread) => {
  for (let turn = 0; turn < count; turn++) step(state, thread)
}
const times = (count, item) => Array.from({ length: count }, () => item)
const onWord = (...threads) =>
  model({
    setup: () => ({ n: new AtomicI32(), other: new AtomicI32() }),
    threads,
    after: ({ n }, results) => [n.load(), ...results.filter((result) => result !== undefined)].join(' '),
  })
const increments = (count) => repeat(count, ({ n }) => n.add(1))

export const independent = model({
  setup: () => [new AtomicU32(), new AtomicU32(), new AtomicU32()],
  threads: times(
    3,
    repeat(4, (own, thread) => own[thread].add(1)),
  ),
  after: (counters) => counters.join(),
})
export const readers = onWord(
  ...times(
    2,
    repeat(3, ({ n }) => n.compareAndSet(1, 2)),
  ),
)
export const tenSteps = onWord(increments(5), increments(5))
export const vast = onWord(...times(3, increments(30)))

export const timedWait = onWord(
  ({ n }) => n.wait(0, { timeout: 3_600_000 }),
  ({ n }) => {
    n.store(1)
    return n.notifyOne()
  },
)
export const timedLock = model({
  setup: () => new Mutex(),
  threads: [
    (mutex) => mutex.withLock(() => {}),
    (mutex) => {
      try {
        return mutex.withLock(() => 'locked', { timeout: 3_600_000 })
      } catch (error) {
        return error.name
      }
    },
  ],
  after: (_, results) => results[1],
})

export const spinLock = model({
  setup: () => ({ held: new AtomicU32(), count: u32.create() }),
  threads: times(3, ({ held, count }) => {
    while (held.swap(1) === 1) spinLoop()
    count.value++
    held.store(0)
  }),
  after: ({ count }) => count.value,
})
export const pollsUnderLock = onWord(
  ({ n, other }) => {
    for (let seen = 0; !seen; spinLoop()) {
      other.store(1)
      seen = n.load()
      other.store(0)
    }
  },
  ({ n }) => n.store(1),
)

// A call of spinLoop that is no wait for another thread must not hold its thread back.
const peek = ({ n }) => n.load()
export const pausesOnce = onWord(({ n, other }) => {
  other.load()
  spinLoop()
  n.store(1)
}, peek)
export const pausesBetweenChanges = onWord(({ n }) => {
  while (n.load() < 2) {
    n.add(1)
    spinLoop()
  }
  n.store(9)
}, peek)
export const backsOff = onWord(
  ({ n, other }) => {
    while (n.load() === 0) for (let pause = 0; pause < 8; pause++) spinLoop()
    n.store(2)
    return other.load()
  },
  ({ n, other }) => {
    n.store(1)
    other.store(1)
    other.store(2)
  },
)
export const retriesWithNewGuess = onWord(({ n }) => {
  for (let guess = 5, seen; (seen = n.compareExchange(guess, 1)) !== guess; guess = seen) spinLoop()
}, peek)
export const givesUp = onWord(
  ({ n }) => {
    for (let round = 0; round < 3; round++, spinLoop()) if (n.load() === 1) return 'saw'
    return 'gave up'
  },
  () => {},
)

export const lastOwner = model({
  setup: () => ({ arc: new Arc(u32, 7) }),
  threads: times(2, ({ arc }) => arc.intoInner()),
  after({ arc }, results) {
    try {
      return arc.value
    } catch ({ code }) {
      return `${code} ${results}`
    }
  },
})

export const neighbours = model({
  setup: () => array(u8, 2).create(),
  threads: times(2, (bytes, thread) => bytes.set(thread, thread + 1)),
  after: (bytes) => `${bytes.get(0)} ${bytes.get(1)}`,
})

export const mixedWidths = model({
  setup() {
    const whole = new AtomicU64()
    return { whole, high: AtomicU32.view(whole.memory, whole.byteOffset + 4) }
  },
  threads: [({ high }) => high.store(1), ({ whole }) => whole.load()],
  after: (_, results) => results[1],
})

const onBareWords = (increment) =>
  model({
    setup: () => new Int32Array(new SharedArrayBuffer(4)),
    threads: [increment, increment],
    after: (words) => words[0],
  })
export const bareAtomics = onBareWords((words) => void Atomics.store(words, 0, Atomics.load(words, 0) + 1))
export const refusedOperation = onBareWords((words) => {
  try {
    Atomics.store(words, 0, 1n)
  } catch {
    Atomics.store(words, 0, Atomics.load(words, 0) + 1)
  }
})

export const scattered = model({
  setup: () => array(u8, 2000).create(),
  threads: times(2, (bytes, thread) => {
    for (let at = thread; at < 2000; at += 2) bytes.set(at, 1)
  }),
  after: (bytes) => bytes.unsafeTypedArray().reduce((sum, byte) => sum + byte),
})
