// One model for each way in which a check can end without being ok.

import { Arc, AtomicBool, AtomicI32, AtomicU32, array, Heap, spinLoop, struct, u32 } from 'portable-atomics'
import { model } from 'portable-atomics/check'

const withCounter = (parts) =>
  model({ setup: () => ({ n: new AtomicI32() }), threads: [({ n }) => n.add(1)], ...parts })
const raise = (error) => () => {
  throw error
}
const forEver = () => {
  for (;;);
}

export const threadThrows = withCounter({ threads: [() => {}, raise(new RangeError('out of luck'))] })
export const threadThrowsNoError = withCounter({ threads: [raise({ reason: 7 })] })
export const setupThrows = withCounter({ setup: raise(new Error('no state')) })
export const asyncAfter = withCounter({ after: async () => {} })
export const asyncWait = withCounter({ threads: [({ n }) => void n.waitAsync(0)] })
export const uncloneableState = withCounter({ setup: () => ({ callback() {} }) })
export const uncloneableOutcome = withCounter({ after: () => () => {} })
export const unsharedState = withCounter({ setup: () => ({ n: AtomicU32.view(new ArrayBuffer(4), 0) }) })
const madeOnLoad = new AtomicU32()
export const usesModuleValue = withCounter({ threads: [() => new AtomicU32().add(1), () => madeOnLoad.add(1)] })
const largeOnLoad = array(AtomicU32, 10_000).create()
export const usesLargeModuleValue = withCounter({ threads: [() => largeOnLoad.get(0).add(1)] })
export const afterWaits = withCounter({ after: ({ n }) => n.wait(1) })
export const threadExits = withCounter({ threads: [() => process.exit(0)] })
export const setupExits = withCounter({ setup: () => process.exit(0) })

const spinUntil = (mine, other) => (flags) => {
  while (!flags[other].load()) spinLoop()
  flags[mine].store(true)
}
export const afterYou = model({
  setup: () => ({ a: new AtomicBool(), b: new AtomicBool() }),
  threads: [spinUntil('a', 'b'), spinUntil('b', 'a')],
})
export const pollsWithTimeout = withCounter({
  threads: [
    ({ n }) => {
      while (n.load() === 0) n.wait(0, { timeout: 1000 })
    },
  ],
})
export const onlySpins = withCounter({
  threads: [
    () => {
      for (;;) spinLoop()
    },
  ],
})
export const neverYields = withCounter({
  threads: [
    ({ n }) => {
      while (n.load() === 0);
    },
    ({ n }) => n.store(1),
  ],
})
export const neverOperates = withCounter({ threads: [({ n }) => n.add(1), forEver] })
export const endlessSetup = withCounter({ setup: forEver })

export const twoWriters = model({
  setup: () => ({ data: [u32.create()] }),
  threads: [0, 1].map(
    (value) =>
      ({ data }) =>
        void (data[0].value = value),
  ),
})
export const bulkWrite = model({
  setup: () => ({ done: new AtomicBool(), items: array(u32, 8).create() }),
  threads: [
    ({ items }) => void items.unsafeTypedArray().fill(1, 2, 6),
    ({ done, items }) => done.load() || items.get(5),
  ],
})
export const plainAgainstAtomic = model({
  setup() {
    const n = new AtomicU32()
    return { n, plain: u32.view(n.memory, n.byteOffset) }
  },
  threads: [({ n }) => n.add(1), ({ plain }) => plain.value],
})

const release = ({ arc }) => arc.release()
export const keptClone = model({ setup: () => ({ arc: new Arc(u32, 1) }), threads: [release, () => {}] })
export const keptInOwnHeap = model({
  setup: () => ({ arc: new Arc(u32, 1, { heap: new Heap({ bytes: 1 << 20 }) }) }),
  threads: [release, ({ arc }) => void [arc.downgrade(), arc.release()]],
})
export const keptByThread = withCounter({ threads: [() => void new Arc(u32, 1)] })

let runs = 0
export const remembers = withCounter({ threads: [({ n }) => n.store(++runs)] })
export const endsEarlier = withCounter({ threads: [({ n }) => void (runs++ === 0 && n.add(1))] })
export const failsOnlyLater = withCounter({
  after: () => (++runs === 2 ? raise(new Error('second run'))() : undefined),
})

const Link = struct({ next: AtomicU32 })
function linked() {
  const heap = new Heap({ bytes: 4096 })
  return { heap, head: new AtomicU32(heap.alloc(4)) }
}
const follow = ({ heap }, address) => Link.view(heap.memory, address).next.load()
function pop(stack) {
  const address = stack.head.load()
  if (address !== 0 && stack.head.compareAndSet(address, follow(stack, address))) stack.heap.free(address)
}
export const treiberPop = model({ setup: linked, threads: [pop, pop] })
function freeAndFollow(stack) {
  stack.heap.free(stack.head.load())
  follow(stack, stack.head.load())
}
export const usesOwnFreed = model({ setup: linked, threads: [freeAndFollow] })
/** The block that was freed is given out again, and then left. */
function replace(stack) {
  stack.heap.free(stack.head.load())
  follow(stack, stack.heap.alloc(4))
}
export const keptBlock = model({ setup: linked, threads: [replace] })

const Point = struct({ x: u32 })
export const twoFieldWriters = model({
  setup: () => Point.create(),
  threads: [0, 1].map((x) => (point) => void (point.x = x)),
})
