import assert from 'node:assert/strict'
import { AtomicI32, AtomicU32, channel, Mutex, recoverLocks, struct, u32 } from 'portable-atomics'
import { linearizable, model } from 'portable-atomics/check'

const pair = (setup, body, after) => model({ setup, threads: [body, body], after })
const busy = (counter) => {
  for (let step = 0; step < 9; step++) counter.add(1)
}

export const shallowBug = model({
  setup: () => ({ flag: new AtomicU32(), counter: new AtomicU32() }),
  threads: [
    ({ counter }) => busy(counter),
    ({ flag, counter }) => (assert.equal(flag.load(), 0), busy(counter)),
    ({ flag, counter }) => (flag.store(1), flag.store(0), busy(counter)),
  ],
})

/** Fails if thread 1 looks at just the right moment, late in a long run. */
export const lateBug = model({
  setup: () => new AtomicU32(),
  threads: [(n) => (busy(n), busy(n)), (n) => (busy(n), assert.notEqual(n.load(), 23)), busy],
})
export const large = pair(
  () => new AtomicU32(),
  (n) => (busy(n), n.load()),
  (_, results) => results.join(),
)

export const asyncLock = pair(
  () => new Mutex(u32),
  (lock) => lock.withLockAsync(async (guard) => (await null, guard.value++)),
  (_, results) => results.join(),
)
export const asyncLostUpdate = pair(
  () => new Mutex(u32),
  async (lock) => {
    const seen = await lock.withLockAsync((guard) => guard.value)
    await lock.withLockAsync((guard) => void (guard.value = seen + 1))
  },
  (lock) => assert.equal(lock.tryLock().value, 2),
)
export const asyncTimeout = model({
  setup: () => new AtomicI32(),
  threads: [(word) => word.waitAsync(0, { timeout: 1000 }), (word) => (word.store(1), void word.notifyAll())],
  after: (_, [result]) => result,
})
export const asyncAbort = model({
  setup: () => channel(u32, 1),
  threads: [
    async ([sender, receiver]) => {
      const controller = new AbortController()
      const timer = setTimeout(() => controller.abort('aborted'), 50)
      const result = await receiver.recvAsync({ signal: controller.signal }).catch((reason) => reason)
      clearTimeout(timer)
      return (sender.release(), receiver.release(), result)
    },
    ([sender, receiver]) => (sender.send(7), sender.release(), receiver.release()),
  ],
  after: (_, [result]) => String(result),
})
export const asyncPolling = model({
  setup: () => new AtomicU32(),
  threads: [
    async (flag) => {
      while (flag.load() === 0) await new Promise((resolve) => setTimeout(resolve, 10))
    },
    (flag) => flag.store(1),
  ],
})
export const asyncDeadlock = model({ setup: () => new AtomicI32(), threads: [(word) => word.waitAsync(0)] })
export const neverSettles = model({ setup: () => 0, threads: [() => new Promise(() => {})] })

const Account = struct({ saved: AtomicU32, spent: AtomicU32 })
const transfer = (lock) =>
  lock.withLock(({ value, poisoned }) => {
    if (poisoned) return 'poisoned'
    assert.equal(value.saved.load() + value.spent.load(), 2)
    value.saved.sub(1)
    value.spent.add(1)
    return 'moved'
  })
const transfers = (recover) =>
  model({
    setup: () => new Mutex(Account, { saved: 2 }),
    threads: [transfer, transfer],
    killable: [0],
    recover,
    after: (_, results, killed) => `${results} ${killed}`.trim(),
  })
export const recovered = transfers((lock, dead) => recoverLocks(dead, lock))
export const notRecovered = transfers(undefined)
export const recoveredBlindly = transfers((lock, dead) => (recoverLocks(dead, lock), lock.clearPoison()))
export const asyncVictim = model({
  setup: () => new Mutex(u32),
  threads: [0, 1].map(() => (lock) => lock.withLockAsync((guard) => guard.value++)),
  killable: [0],
  recover: (lock, dead) => recoverLocks(dead, lock),
  after: (_, results) => results.join(),
})

class Register {
  value = 0
  load = () => this.value
  store = (value) => void (this.value = value)
  fetchAdd = (step) => (this.value += step) - step
}
const registers = (threads, more) =>
  linearizable({ setup: () => new AtomicU32(), reference: () => new Register(), threads, ...more })
const add = (counter) => counter.fetchAdd(1)
const load = (counter) => counter.load()
const addInTwoSteps = (counter) => {
  const seen = counter.load()
  counter.store(seen + 1)
  return seen
}
export const counter = registers([[add, load], [add]])
export const brokenCounter = registers([[addInTwoSteps], [addInTwoSteps]])
export const killedCounter = registers([[(n) => (add(n), load(n), 'done')], [load]], { killable: [0] })

/** Each thread has a copy of its own. Some order explains any result, but not one that respects which calls had returned. */
export const staleCopies = linearizable({
  setup: () => [new AtomicU32(), new AtomicU32()],
  reference: (register = new Register()) => [register, register],
  threads: [[(copies) => copies[0].store(1)], [(copies) => copies[1].load()]],
})
