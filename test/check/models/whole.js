// Programs on the library's locks, channels and `Arc`s: some fixed ones, and one that a seed chooses.

import { Arc, AtomicU32, channel, Condvar, Mutex, RwLock, Semaphore, u32 } from 'portable-atomics'
import { model } from 'portable-atomics/check'
import { seeded } from '../../support/random.js'
import { holding, inTime, ownersModel, SOON, unless } from '../protocols/models/parts.js'

const three = (setup, body) => model({ setup, threads: [body, body, body], after: (_, results) => results.join() })
const raise = (guard) => guard.value++

export const mutex = three(
  () => new Mutex(u32),
  (lock) => lock.withLock(raise),
)
export const writers = three(
  () => new RwLock(u32),
  (lock) => lock.withWrite(raise),
)
export const readers = three(
  () => new RwLock(u32),
  (lock, thread) => (thread === 0 ? lock.withWrite(raise) : lock.withRead((guard) => guard.value)),
)
export const semaphore = three(
  () => ({ permits: new Semaphore(1), turn: new AtomicU32() }),
  ({ permits, turn }) => permits.withPermit(() => turn.fetchAdd(1)),
)
export const condvar = three(
  () => ({ lock: new Mutex(u32), changed: new Condvar() }),
  ({ lock, changed }, thread) =>
    lock.withLock((guard) => {
      if (thread > 0) changed.waitWhile(guard, (value) => value === 0)
      else changed.notifyAll()
      return raise(guard)
    }),
)
export const messages = three(
  () => channel(u32, 2),
  ([sender, receiver], thread) => {
    const [own, other] = thread < 2 ? [sender, receiver] : [receiver, sender]
    other.release()
    return holding(own, () => (thread < 2 ? sender.send(thread) : [...receiver].join(' ')))
  },
)
export const arc = three(
  () => new Arc(u32, 7),
  (own) => holding(own, () => holding(own.clone(), (clone) => clone.value)),
)

/** A count that commutes must not hide that nothing orders the write and the read. */
export const raceBehindCounts = ownersModel({
  setup: (value = new Arc(u32)) => ({ owned: [value.clone(), value], plain: u32.create() }),
  threads: [
    (own, { plain }) => (void (plain.value = 1), own.release()),
    (own, { plain }) => (own.release(), void plain.value),
  ],
})

const tried = (guard, use) => (guard ? holding(guard, use) : 'no')
const sent = (send) => unless('ERR_CHANNEL_CLOSED', 'closed', send)
const CALLS = {
  mutex: [
    ({ mutex }) => mutex.withLock(raise),
    ({ mutex }) => tried(mutex.tryLock(), raise),
    ({ mutex }) => inTime(() => mutex.withLock(raise, SOON)),
    ({ mutex, word }) => mutex.withLock(() => word.fetchAdd(1)),
    ({ word }) => word.load(),
  ],
  rwLock: [
    ({ rwLock }) => rwLock.withWrite(raise),
    ({ rwLock }) => rwLock.withRead((guard) => guard.value),
    ({ rwLock }) => tried(rwLock.tryRead(), (guard) => guard.value),
    ({ rwLock, word }) => rwLock.withRead(() => word.fetchAdd(1)),
  ],
  semaphore: [
    ({ permits, word }) => permits.withPermit(() => word.fetchAdd(1)),
    ({ permits }) => tried(permits.tryAcquire(), () => 'yes'),
    ({ permits }) => permits.available,
    ({ permits }) => permits.release(),
  ],
  channel: [
    ({ sender }, thread) => sent(() => sender.send(thread)),
    ({ sender }, thread) => sent(() => sender.send(thread)),
    ({ receiver }) => receiver.tryRecv(),
    ({ sender, receiver }) => (sender.release(), receiver.recv()),
    ({ receiver }) => receiver.closed,
    ({ receiver }) => receiver.close(),
  ],
  arc: [
    ({ arc }) => arc.clone().release(),
    ({ arc }) => arc.strongCount(),
    ({ arc }) => !!arc.getMut(),
    ({ arc }) => holding(arc.downgrade(), (weak) => (arc.release(), tried(weak.upgrade(), () => 'yes'))),
    ({ arc }) => arc.intoInner(),
  ],
}
const STATES = {
  mutex: () => ({ mutex: new Mutex(u32) }),
  rwLock: () => ({ rwLock: new RwLock(u32) }),
  semaphore: () => ({ permits: new Semaphore(1) }),
  channel: ([sender, receiver] = channel(u32, 4)) => ({ sender, receiver }),
  arc: () => ({ arc: new Arc(u32, 5) }),
}

const parameters = new URL(import.meta.url).searchParams
const kind = parameters.get('kind') ?? 'mutex'
const random = seeded(Number(parameters.get('seed')))
const pick = () => CALLS[kind][Math.floor(random() * CALLS[kind].length)]

export default model({
  setup: () => ({ ...STATES[kind](), word: new AtomicU32() }),
  threads: [...(parameters.get('shape') ?? '1')].map((count) => {
    const calls = Array.from({ length: Number(count) }, pick)
    return (state, thread) => {
      const results = calls.map((call) => unless('ERR_RELEASED', 'released', () => call(state, thread)))
      for (const owner of [state.sender, state.receiver, state.arc]) owner?.release()
      return results.join(' ')
    }
  }),
  after: (_, results) => results.join(),
})
