// Well-known bugs, each beside a twin that is right.

import assert from 'node:assert/strict'
import { AtomicBool, AtomicI32, AtomicU32, AtomicU32Array, Mutex, spinLoop, struct, u32 } from 'portable-atomics'
import { model } from 'portable-atomics/check'

const counter = (increment) =>
  model({
    setup: () => ({ n: new AtomicU32() }),
    threads: [increment, increment],
    after: ({ n }) => assert.equal(n.load(), 2),
  })
export const lostIncrement = counter(({ n }) => n.store(n.load() + 1))
export const lostIncrementTwin = counter(({ n }) => n.add(1))

const both = (first, second) => (locks) => locks[first].withLock(() => locks[second].withLock(() => {}))
const twoLocks = (...threads) => model({ setup: () => ({ a: new Mutex(), b: new Mutex() }), threads })
export const oppositeOrder = twoLocks(both('a', 'b'), both('b', 'a'))
export const oppositeOrderTwin = twoLocks(both('a', 'b'), both('a', 'b'))

const wakeUp = (sleep) =>
  model({
    setup: () => ({ ready: new AtomicI32(), bell: new AtomicI32() }),
    threads: [
      sleep,
      ({ ready, bell }) => {
        ready.store(1)
        ready.notifyAll()
        bell.notifyAll()
      },
    ],
  })
export const lostWakeUp = wakeUp(({ ready, bell }) => {
  while (ready.load() === 0) bell.wait(0)
})
export const lostWakeUpTwin = wakeUp(({ ready }) => {
  while (ready.load() === 0) ready.wait(0)
})

// The head has a node in its low byte. With a `tick`, it also counts its changes above that.
function stack(tick) {
  function change(head, nodeAfter) {
    for (;;) {
      const seen = head.load()
      if (head.compareAndSet(seen, (seen & ~0xff) + tick + nodeAfter(seen & 0xff))) return seen & 0xff
    }
  }
  const pop = ({ head, next }) => change(head, (top) => next.load(top))
  const push = ({ head, next }, node) =>
    change(head, (top) => {
      next.store(node, top)
      return node
    })
  return model({
    setup: () => ({ head: new AtomicU32(1), next: AtomicU32Array.fromJSON([0, 2, 3, 0]) }),
    threads: [
      (state) => pop(state),
      (state) => {
        const [first, second] = [pop(state), pop(state)]
        push(state, first)
        return second
      },
    ],
    after(state, kept) {
      for (let node = pop(state); node !== 0; node = pop(state)) kept.push(node)
      assert.deepEqual(kept.sort(), [1, 2, 3])
    },
  })
}
export const aba = stack(0)
export const abaTwin = stack(0x100)

const WRITER = -1
const readLock = (tryRead) =>
  model({
    setup: () => ({ state: new AtomicI32(), data: u32.create() }),
    threads: [
      ({ state, data }) => {
        if (!tryRead(state)) return
        void data.value
        state.sub(1)
      },
      ({ state, data }) => {
        if (!state.compareAndSet(0, WRITER)) return
        data.value = 1
        state.store(0)
      },
    ],
  })
export const twoStepRead = readLock((state) => state.load() !== WRITER && state.fetchAdd(1) < Infinity)
export const twoStepReadTwin = readLock((state) => state.fetchAddUnless(1, WRITER) !== WRITER)

// One thread has the only strong reference. The other has a weak one, which it trades for a strong one.
const uniqueness = (isUnique) =>
  model({
    setup: () => ({ strong: new AtomicU32(1), weak: new AtomicU32(1) }),
    threads: [
      isUnique,
      ({ strong, weak }) => {
        strong.add(1)
        weak.sub(1)
      },
    ],
    after: (_, [unique]) => assert.equal(unique, false),
  })
const LOCKED = 0xffffffff
export const separateCounts = uniqueness(({ strong, weak }) => strong.load() === 1 && weak.load() === 0)
export const separateCountsTwin = uniqueness(({ strong, weak }) => {
  if (!weak.compareAndSet(0, LOCKED)) return false
  const unique = strong.load() === 1
  weak.store(0)
  return unique
})

const sequenceLock = (checksAgain) =>
  model({
    setup: () => ({ stamp: new AtomicU32(), low: new AtomicU32(), high: new AtomicU32() }),
    threads: [
      ({ stamp, low, high }) => {
        for (; ; spinLoop()) {
          const before = stamp.load()
          if (before % 2 === 1) continue
          const pair = [low.load(), high.load()]
          if (!checksAgain || stamp.load() === before) return assert.equal(pair[0], pair[1])
        }
      },
      ({ stamp, low, high }) => {
        stamp.add(1)
        low.store(7)
        high.store(7)
        stamp.add(1)
      },
    ],
  })
export const oneCheck = sequenceLock(false)
export const oneCheckTwin = sequenceLock(true)

const Letter = struct({ sent: AtomicBool, text: u32 })
const publication = (send) =>
  model({
    setup: () => ({ letter: Letter.create() }),
    threads: [send, ({ letter }) => (letter.sent.load() ? letter.text : undefined)],
  })
export const earlyPublication = publication(({ letter }) => {
  letter.sent.store(true)
  letter.text = 42
})
export const earlyPublicationTwin = publication(({ letter }) => {
  letter.text = 42
  letter.sent.store(true)
})

const storeThenLoad = (mine, other) => (cells) => {
  cells[mine].store(1)
  return cells[other].load()
}
export const storeBuffering = model({
  setup: () => ({ x: new AtomicU32(), y: new AtomicU32() }),
  threads: [storeThenLoad('x', 'y'), storeThenLoad('y', 'x')],
  after: (_, seen) => seen.join(),
})
