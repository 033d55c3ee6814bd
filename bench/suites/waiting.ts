/** What async calls do to the event loop: how late a timer fires during a loop of them, and what a long queue costs. */

import {
  AtomicU32,
  Barrier,
  channel,
  Condvar,
  Mutex,
  OnceCell,
  RwLock,
  Semaphore,
  u32,
  WaitGroup,
} from 'portable-atomics'
import { heading, only, row } from '../support/compare.js'
import { median } from '../support/timing.js'

interface Form {
  readonly call: () => Promise<unknown>
  /** Lets the calls through: `count` that are queued, or the next one of a loop. */
  readonly open: (count: number) => unknown
}

const TIMER = 10
const MANY = 200_000
const PARTS = 10
/** An `RwLock` takes 32,767 readers. */
const MANY_READERS = 32_000
const nothing = (): undefined => undefined

function behind(guard: { release(): void }, call: Form['call']): Form {
  return { call, open: () => guard.release() }
}

/** Each starts closed, so that calls queue up. */
const FORMS: Record<string, () => Form> = {
  'Mutex.withLockAsync'(mutex = new Mutex()) {
    return behind(mutex.lock(), () => mutex.withLockAsync(nothing))
  },
  'RwLock.withReadAsync'(lock = new RwLock()) {
    return behind(lock.write(), () => lock.withReadAsync(nothing))
  },
  'RwLock.withWriteAsync'(lock = new RwLock()) {
    return behind(lock.write(), () => lock.withWriteAsync(nothing))
  },
  'Semaphore.withPermitAsync'(semaphore = new Semaphore(1)) {
    return behind(semaphore.acquire(), () => semaphore.withPermitAsync(nothing))
  },
  'WaitGroup.waitAsync'(group = new WaitGroup(1)) {
    return { call: () => group.waitAsync(), open: () => group.add(-group.count) }
  },
  'Barrier.waitAsync'(barrier = new Barrier(1)) {
    return { call: () => barrier.waitAsync(), open: nothing }
  },
  'OnceCell.waitAsync'(cell = new OnceCell(u32)) {
    return { call: () => cell.waitAsync(), open: () => cell.set(1) }
  },
  'OnceCell.getOrInitAsync'(cell = new OnceCell(u32)) {
    return { call: () => cell.getOrInitAsync(() => Promise.resolve(1)), open: nothing }
  },
  'Condvar.waitWhileAsync'(mutex = new Mutex(u32), condvar = new Condvar()) {
    return {
      call: () => mutex.withLockAsync((guard) => condvar.waitWhileAsync(guard, (value) => value === 0)),
      async open() {
        await mutex.withLockAsync((guard) => (guard.value = 1))
        condvar.notifyAll()
      },
    }
  },
  'AtomicU32.waitAsync'(atomic = new AtomicU32()) {
    return {
      call: () => atomic.waitAsync(0),
      open() {
        atomic.store(1)
        atomic.notifyAll()
      },
    }
  },
  'Receiver.recvAsync'([sender, receiver] = channel(u32, MANY)) {
    return {
      call: () => receiver.recvAsync(),
      open(count) {
        for (let sent = 0; sent < count; sent++) sender.send(1)
      },
    }
  },
  'Sender.sendAsync'([sender, receiver] = channel(u32, 64)) {
    while (sender.trySend(1));
    return {
      call: () => sender.sendAsync(1),
      async open(count) {
        for (let received = 0; received < count; received++) await receiver.recvAsync()
      },
    }
  },
}

/** In milliseconds, the worst of twenty timers. */
async function lateness({ call, open }: Form): Promise<number> {
  const delays: number[] = []
  while (delays.length < 20) {
    const [due, before] = [performance.now() + TIMER, delays.length]
    setTimeout(() => delays.push(performance.now() - due), TIMER)
    while (delays.length === before) {
      await open(1)
      await call()
    }
  }
  return Math.max(...delays)
}

/** In nanoseconds, from the first call until all are through. */
async function costPerCall({ call, open }: Form, count: number): Promise<number> {
  const started = performance.now()
  const calls = Array.from({ length: count }, call)
  await open(count)
  await Promise.all(calls)
  return ((performance.now() - started) * 1e6) / count
}

const chosen = Object.entries(FORMS).filter(([name]) => only.test(name))

heading(`How late a timer of ${TIMER} ms is, during a loop of`, 'ms')
for (const [name, make] of chosen) row(name, await lateness(make()), TIMER, 1)

heading(`A call with ${MANY} queued, against a tenth as many`)
for (const [name, make] of chosen) {
  const most = name.includes('Read') ? MANY_READERS : MANY
  const many: number[] = []
  const few: number[] = []
  for (let turn = 0; turn < 3; turn++) {
    many.push(await costPerCall(make(), most))
    // As many calls in all, so that both sides meet the collector.
    let sum = 0
    for (let part = 0; part < PARTS; part++) sum += await costPerCall(make(), most / PARTS)
    few.push(sum / PARTS)
  }
  row(name, median(many), median(few), 1.5)
}
