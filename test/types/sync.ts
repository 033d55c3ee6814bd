import {
  Arc,
  array,
  AtomicU32,
  Barrier,
  Condvar,
  type ErrorCode,
  f32,
  Mutex,
  type MutexGuard,
  type MutexGuardOf,
  OnceCell,
  type Permit,
  type ReadGuard,
  type ReadonlyArrayView,
  recoverLocks,
  recoverThread,
  revive,
  RwLock,
  Semaphore,
  share,
  struct,
  TimeoutError,
  u32,
  u64,
  WaitGroup,
  watchWorker,
  type WorkerLike,
  type WriteGuard,
} from 'portable-atomics'
import { typeOf } from './expect.js'

const Account = struct({ id: u32, balance: u64, history: array(f32, 4), hits: AtomicU32 })
const [count, account, bare] = [new Mutex(u32), new Mutex(Account, { id: 1 }), new Mutex()]
typeOf(count.lock()).is<MutexGuard<number>>(true)
typeOf(account.tryLock()).is<MutexGuardOf<typeof Account> | undefined>(true)
typeOf(bare.lock().value).is<undefined>(true)
typeOf(account.withLock(({ value }) => value.balance)).is<bigint>(true)
void typeOf(count.withLockAsync((guard) => Promise.resolve(guard.value))).is<Promise<number>>(true)
typeOf(revive(share({ account })).account).is<typeof account>(true)
{
  using guard = await new Mutex(u64).lockAsync({ timeout: 5 })
  guard.value += 1n
  guard.value = 1
  // @ts-expect-error poison is cleared by a method
  guard.poisoned = false
}
// @ts-expect-error the value must fit the layout
new Mutex(u32, 'one')
// @ts-expect-error a blocked thread cannot see an abort
count.lock({ signal: undefined })
// @ts-expect-error the lock may be taken
count.tryLock().release()
// @ts-expect-error locks on different data differ
export const mixed: typeof count = account
export const plain: Mutex = bare

const [lock, level] = [new RwLock(Account), new RwLock(u32)]
typeOf(level.read()).is<ReadGuard<number>>(true)
typeOf(await level.writeAsync()).is<WriteGuard<number>>(true)
typeOf(lock.withRead(({ value }) => value.history)).is<ReadonlyArrayView<typeof f32>>(true)
lock.read().value.hits.add(1)
lock.write().value.id = 2
// @ts-expect-error a reader does not write a field
lock.read().value.id = 2
// @ts-expect-error nor the whole
level.read().value = 2
// @ts-expect-error a read guard is no write guard
export const upgraded: WriteGuard<number> = level.read() // eslint-disable-line @typescript-eslint/no-unsafe-class-instance-assignment

const changed = new Condvar()
changed.wait(bare.lock())
changed.waitWhile(account.lock(), (value) => typeOf(value.balance).is<bigint>(true)[0] > 0n)
await changed.waitWhileAsync(new Mutex(u64).lock(), (value) => value === 0n, { timeout: 5 })
// @ts-expect-error only the guard of a Mutex
changed.wait(level.write()) // eslint-disable-line @typescript-eslint/no-unsafe-class-instance-assignment

const permits = new Semaphore(2)
typeOf(permits.acquire(2, { timeout: 5 })).is<Permit>(true)
void typeOf(permits.acquireAsync({ timeout: 5 })).is<Promise<Permit>>(true)
void typeOf(new Barrier(2).waitAsync()).is<Promise<boolean>>(true)
typeOf(Semaphore.view(permits.memory)).is<Semaphore>(true)
typeOf(Barrier.fromJSON(2)).is<Barrier>(true)
typeOf(Condvar.view(permits.memory, 8)).is<Condvar>(true)
// @ts-expect-error a barrier needs its parties
new Barrier()

const cell = new OnceCell(Account)
typeOf(new OnceCell(u32).get()).is<number | undefined>(true)
typeOf((await cell.getOrInitAsync(() => Promise.resolve({ balance: 1 }))).balance).is<bigint>(true)
new OnceCell().getOrInit(() => {
  permits.release()
})
await new OnceCell().getOrInitAsync(async () => {
  await permits.acquireAsync()
})
// @ts-expect-error the value is read-only
cell.wait().id = 1
// @ts-expect-error an async initialiser needs the async form
cell.getOrInit(() => Promise.resolve({ id: 1 }))

const State = struct({
  count: Mutex.of(u32),
  level: RwLock.of(u32),
  once: OnceCell.of(u32),
  changed: Condvar,
  permits: Semaphore,
  step: Barrier,
  tasks: WaitGroup,
})
const state = new Arc(State, { count: 1, permits: 2, step: 3, tasks: 4 })
typeOf(state.value.count).is<typeof count>(true)
typeOf(state.value.tasks).is<WaitGroup>(true)
typeOf(state.tryUnwrap()?.once).is<number | undefined>(true)
state.value.level.write().value = 1
// @ts-expect-error a lock is not assigned
State.create().count = count

declare const worker: WorkerLike
typeOf(watchWorker(worker, count, account, bare, lock, cell, changed, state.value.once)).is<() => void>(true)
// @ts-expect-error a guard is no lock
recoverLocks(1, permits.acquire())
typeOf(recoverThread(1, { count, nested: [account, new Map([['a', lock]])] }, state, state.value)).is<number>(true)
// @ts-expect-error nor is a number
recoverThread(1, 5)
export const code: ErrorCode = new TimeoutError().code
