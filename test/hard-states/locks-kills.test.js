import assert from 'node:assert/strict'
import { survivesKills } from '../harness/kills.js'

const RECOVERABLE = { recoverable: true }
const HELD_OR_NOT = ['00', '00 poisoned', '11', '11 poisoned']

const define = ({ struct, u32 }) => ({ Pair: struct({ a: u32, b: u32 }) })
const look = ({ value, poisoned }) => `${value.a}${value.b}${poisoned ? ' poisoned' : ''}`
const recovers = (things) => Object.values(things)

/** The data is half changed during the pause, so whoever sees that must see poison too. */
async function change({ value }, pause) {
  value.a = 1
  await pause()
  value.b = 1
}

/** What an exclusive guard shows, which is also what a waiter must have seen. */
function auditGuard(guard, { waited }) {
  assert.ok(guard, 'It is still held')
  const seen = look(guard)
  guard.release()
  for (const other of [waited ?? []].flat()) assert.equal(other, seen)
  return seen
}

const holdUntilItWaits = (take) => ({
  before({ lock }, { own }) {
    own.guard = take(lock)
  },
  meanwhile: (_, { own }) => own.guard.release(),
})

survivesKills({
  name: 'Mutex',
  define,
  make: ({ library, layouts }) => ({ lock: new library.Mutex(layouts.Pair) }),
  recovers,
  audit: ({ lock }, context) => auditGuard(lock.tryLock(), context),
  cases: {
    'withLockAsync, while another waits': {
      call: ({ lock }, { pause }) => lock.withLockAsync((guard) => change(guard, pause)),
      meanwhile: ({ lock }) => lock.withLockAsync(look),
      outcomes: HELD_OR_NOT,
    },
    'a lock that blocks': {
      ...holdUntilItWaits((lock) => lock.lock()),
      call: ({ lock }) => lock.lock(),
      outcomes: ['00'],
    },
    'a lockAsync that waits': {
      ...holdUntilItWaits((lock) => lock.lock()),
      call: async ({ lock }) => (await lock.lockAsync()).release(),
      outcomes: ['00', '00 poisoned'],
    },
  },
})

survivesKills({
  name: 'Condvar',
  define,
  make: ({ library, layouts }) => ({ lock: new library.Mutex(layouts.Pair), changed: new library.Condvar() }),
  recovers,
  async audit({ lock, changed }) {
    // No ticket of the dead thread may swallow this notification.
    const guard = lock.tryLock()
    const woken = changed.waitAsync(guard)
    changed.notifyOne()
    await woken
    guard.release()
  },
  cases: {
    waitAsync: {
      call: ({ lock, changed }) => lock.withLockAsync((guard) => changed.waitAsync(guard)),
      meanwhile: ({ changed }) => changed.notifyOne(),
    },
    ...Object.fromEntries(
      ['notifyOne', 'notifyAll'].map((method) => [
        method,
        {
          before({ lock, changed }, { own }) {
            own.woken = lock.withLockAsync((guard) => changed.waitAsync(guard))
          },
          call: ({ changed }) => changed[method](),
          meanwhile: (_, { own }) => own.woken,
        },
      ]),
    ),
  },
})

const writeBeside = (...sides) => ({
  call: ({ lock }, { pause }) => lock.withWriteAsync((guard) => change(guard, pause)),
  meanwhile: ({ lock }) => Promise.all(sides.map((side) => lock[`with${side}Async`](look))),
  outcomes: HELD_OR_NOT,
})

const rwLock = (options, cases) => ({
  name: options ? 'A recoverable RwLock' : 'RwLock',
  define,
  make: ({ library, layouts }) => ({ lock: new library.RwLock(layouts.Pair, {}, options) }),
  recovers,
  audit({ lock }, context) {
    const seen = auditGuard(lock.tryWrite(), context)
    assert.equal(auditGuard(lock.tryRead(), context), seen)
    return seen
  },
  cases: {
    'a write, while a reader waits': writeBeside('Read'),
    'a write, while a writer waits': writeBeside('Write'),
    'a write, while both wait': writeBeside('Read', 'Write'),
    'a write that waits for a reader': {
      ...holdUntilItWaits((lock) => lock.read()),
      call: ({ lock }) => lock.withWriteAsync(() => {}),
    },
    'a write that waits for a writer': {
      ...holdUntilItWaits((lock) => lock.write()),
      call: ({ lock }) => lock.withWriteAsync(() => {}),
    },
    ...cases,
  },
})

/** Takes three holds through two handles, and gives them back in another order. */
const throughTwoHandles = (take) => ({
  prepare: ({ lock }, { library }) => library.revive(library.share(lock)),
  call({ lock }, _, other) {
    const [first, second, third] = [take(lock), take(other), take(lock)]
    for (const held of [first, third, second]) held.release()
  },
})

survivesKills(rwLock())
survivesKills(
  rwLock(RECOVERABLE, {
    'a read, while a writer waits': {
      call: ({ lock }, { pause }) => lock.withReadAsync(pause),
      meanwhile: ({ lock }) => lock.withWriteAsync(look),
      outcomes: ['00'],
    },
    'a read that waits': {
      ...holdUntilItWaits((lock) => lock.write()),
      call: ({ lock }) => lock.withReadAsync(() => {}),
      outcomes: ['00'],
    },
    'reads through two handles': { ...throughTwoHandles((lock) => lock.read()), outcomes: ['00'] },
    downgrade: { call: ({ lock }) => lock.write().downgrade().release(), outcomes: ['00', '00 poisoned'] },
  }),
)

survivesKills({
  name: 'OnceCell',
  define,
  make: ({ library, layouts }) => ({ cell: new library.OnceCell(layouts.Pair) }),
  recovers,
  audit({ cell }, { waited }) {
    const seen = look({ value: cell.getOrInit(() => ({ b: 2 })) })
    assert.equal(waited ? look({ value: waited }) : seen, seen)
    return seen
  },
  cases: {
    'getOrInitAsync, while another waits': {
      call: ({ cell }, { pause }) => cell.getOrInitAsync(() => pause().then(() => ({ a: 1, b: 1 }))),
      meanwhile: ({ cell }) => cell.getOrInitAsync(() => ({ b: 2 })),
      outcomes: ['02', '11'],
    },
    set: { call: ({ cell }) => cell.set({ a: 1, b: 1 }), outcomes: ['02', '11'] },
  },
})

survivesKills({
  name: 'A recoverable Semaphore',
  make: ({ library }) => ({ lock: new library.Semaphore(4, RECOVERABLE) }),
  recovers,
  audit({ lock }, { own, case: { kept = 0 } }) {
    const { available } = lock
    assert.equal(lock.tryAcquire(available + 1), undefined)
    lock.tryAcquire(available).release()
    own.guard?.release()
    assert.equal(lock.available, available + kept)
    return available + kept
  },
  cases: {
    'acquire and release, beside a holder': {
      before({ lock }, { own }) {
        own.guard = lock.acquire()
      },
      kept: 1,
      call: ({ lock }) => lock.acquire(2).release(),
      outcomes: [4],
    },
    'permits through two handles': { ...throughTwoHandles((lock) => lock.acquire()), outcomes: [4] },
    'withPermitAsync, while another waits': {
      call: ({ lock }, { pause }) => lock.withPermitAsync(pause),
      meanwhile: async ({ lock }) => (await lock.acquireAsync(4)).release(),
      outcomes: [4],
    },
    'an acquireAsync that waits': {
      ...holdUntilItWaits((lock) => lock.acquire(4)),
      call: async ({ lock }) => (await lock.acquireAsync(2)).release(),
      outcomes: [4],
    },
    forget: { call: ({ lock }) => lock.acquire(3).forget(), outcomes: [1, 4] },
    release: { call: ({ lock }) => lock.release(2), outcomes: [4, 6] },
  },
})

survivesKills({
  name: 'A recoverable AtomicRefCell',
  define,
  make: ({ library, layouts }) => ({ lock: new library.AtomicRefCell(layouts.Pair, {}, RECOVERABLE) }),
  recovers,
  audit({ lock }, { own }) {
    if (own.guard) assert.equal(lock.tryBorrowMut(), undefined, "The survivor's borrow is gone")
    own.guard?.release()
    const guard = lock.tryBorrowMut()
    assert.ok(guard, 'It is still borrowed')
    return look({ value: guard.value, poisoned: lock.poisoned })
  },
  cases: {
    borrowMut: {
      async call({ lock }, { pause }) {
        const guard = lock.borrowMut()
        await change(guard, pause)
        guard.release()
      },
      outcomes: HELD_OR_NOT,
    },
    'borrow and clone, beside a reader': {
      before({ lock }, { own }) {
        own.guard = lock.borrow()
      },
      call({ lock }) {
        const guard = lock.borrow()
        guard.clone().release()
        guard.release()
      },
      outcomes: ['00'],
    },
    'borrows through two handles': { ...throughTwoHandles((lock) => lock.borrow()), outcomes: ['00'] },
    mapSplit: {
      call({ lock }, { library: { fieldOf } }) {
        const parts = lock.borrowMut().mapSplit((pair) => [fieldOf(pair, 'a'), fieldOf(pair, 'b')])
        for (const part of parts) part.release()
      },
      outcomes: ['00', '00 poisoned'],
    },
  },
})
