// The guarded data is plain, so two holders at once show as a race. A lost wake-up shows as a deadlock.

import assert from 'node:assert/strict'
import { AtomicU32, Barrier, Condvar, Mutex, recoverLocks, RwLock, Semaphore, threadId, u32 } from 'portable-atomics'
import { model } from 'portable-atomics/check'
import { holding, inTime, SOON } from './parts.js'

const raise = (guard) => (guard ? holding(guard, () => (guard.value++, 'wrote')) : 'refused')
const look = (guard) => (guard ? holding(guard, () => (void guard.value, 'read')) : 'refused')

/** Afterwards the lock must be free, and hold the number of writes. */
const lockModel = (Lock, take, threads) =>
  model({
    setup: () => ({ lock: new Lock(u32), meeting: new Barrier(2), dead: new AtomicU32() }),
    threads,
    after({ lock }, results) {
      // The second time shows a waiter that gave up but is still counted.
      take(lock).release()
      assert.equal(take(lock).value, results.filter((result) => result === 'wrote').length)
      return results.join(' ')
    },
  })

/** Ends without releasing, as if it were killed. */
const dieHolding = (method) => (state) => {
  state.lock[method]()
  state.dead.store(threadId())
  state.dead.notifyAll()
  return 'died'
}

function recover({ lock, dead }) {
  dead.wait(0)
  assert.equal(recoverLocks(dead.load(), lock), 1)
  return lock.poisoned ? 'poisoned' : 'clean'
}

const mutex = (...threads) => lockModel(Mutex, (lock) => lock.tryLock(), threads)
const lock = (state) => raise(state.lock.lock())
const lockSoon = (state) => inTime(() => raise(state.lock.lock(SOON)))

export const mutexPair = mutex(lock, lock)
export const mutexCrowd = mutex(lock, lock, lock)
export const mutexTry = mutex(lock, (state) => raise(state.lock.tryLock()))
export const mutexTimeout = mutex(lock, lockSoon, lock)
export const mutexRecovery = mutex(dieHolding('lock'), recover, lock)

const rwLock = (...threads) => lockModel(RwLock, (lock) => lock.tryWrite(), threads)
const read = ({ lock }) => look(lock.read())
const write = ({ lock }) => raise(lock.write())
const readSoon = ({ lock }) => inTime(() => look(lock.read(SOON)))
const writeSoon = ({ lock }) => inTime(() => raise(lock.write(SOON)))
const readTogether = ({ lock, meeting }) => lock.withRead(() => (meeting.wait(), 'read'))

export const readerAndWriter = rwLock(read, write)
export const twoReaders = rwLock(read, read, write)
export const twoWriters = rwLock(read, write, write)
export const threeWriters = rwLock(write, write, write)
export const readersOverlap = rwLock(readTogether, readTogether)
export const nestedRead = rwLock((state) => state.lock.withRead(() => read(state)), write)
export const rwLockTry = rwLock(
  ({ lock }) => look(lock.tryRead()),
  ({ lock }) => raise(lock.tryWrite()),
  write,
)
export const readerTimeout = rwLock(readSoon, write)
/** The writer gives up while one reader is active and the other waits behind it. */
export const writerTimeout = rwLock(read, writeSoon, read)
export const heirTimeout = rwLock(write, writeSoon, write)
export const bothTimeouts = rwLock(readSoon, writeSoon, read)
export const rwLockRecovery = rwLock(dieHolding('write'), recover, read)

const condvar = (...threads) =>
  model({
    setup: () => ({ tokens: new Mutex(u32), changed: new Condvar() }),
    threads,
    after: ({ tokens }, results) => `${results.filter(Boolean).join(' ')}, ${tokens.tryLock().value} left`,
  })
const none = (count) => count === 0

function consume({ tokens, changed }) {
  return tokens.withLock((guard) => {
    changed.waitWhile(guard, none)
    guard.value--
    return 'took'
  })
}

const produce =
  (count, notify, times = 1) =>
  ({ tokens, changed }) => {
    for (let time = 0; time < times; time++) {
      tokens.withLock((guard) => (guard.value += count))
      changed[notify]()
    }
  }

/** If it is woken, it passes the notification on. If it times out, it must not have used one up. */
function watchSoon({ tokens, changed }) {
  return tokens.withLock((guard) => {
    const late = inTime(() => changed.waitWhile(guard, none, SOON))
    // After a timeout too, the lock must be held again.
    guard.value += 0
    if (!late) changed.notifyOne()
    return late ?? 'saw'
  })
}

export const notifyOne = condvar(consume, produce(1, 'notifyOne'))
export const notifyOneEach = condvar(consume, consume, produce(1, 'notifyOne', 2))
export const notifyAll = condvar(consume, consume, produce(2, 'notifyAll'))
export const abandonedTicket = condvar(watchSoon, consume, produce(1, 'notifyOne'))
/** The abandoned ticket can lie between two others. */
export const abandonedBehind = condvar(
  consume,
  (state) => `${watchSoon(state)} ${consume(state)}`,
  produce(1, 'notifyOne', 2),
)

/** Whoever has both permits writes, and whoever has one reads. */
const semaphore = (...threads) =>
  model({
    setup: () => ({ permits: new Semaphore(2), data: u32.create() }),
    threads,
    after({ permits }, results) {
      assert.equal(permits.available, 2)
      return results.join(' ')
    },
  })
const takeOne = ({ permits, data }) => permits.withPermit(() => (void data.value, 'read'))
const takeBoth =
  (options) =>
  ({ permits, data }) =>
    inTime(() => holding(permits.acquire(2, options), () => (data.value++, 'wrote')))

export const semaphorePair = semaphore(takeOne, takeBoth(SOON))
export const semaphoreCrowd = semaphore(takeOne, takeOne, takeBoth())
export const semaphoreTimeout = semaphore(takeOne, takeBoth(SOON), takeBoth())

/** No writer comes between the write and the read. */
function downgrade({ lock }) {
  const writer = lock.write()
  const written = ++writer.value
  holding(writer.downgrade(), ({ value }) => assert.equal(value, written))
  return 'wrote'
}
export const downgrading = rwLock(downgrade, write, read)
