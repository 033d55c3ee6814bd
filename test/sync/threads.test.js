import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import * as library from 'portable-atomics'
import { heapFor } from '../support/ownership.js'
import { race, spawn, TEAMS, until } from '../support/threads.js'
import { TIME_LIMIT, wordsOf } from './waiting.js'

const {
  Arc,
  array,
  AtomicBool,
  AtomicU32,
  Barrier,
  Condvar,
  Mutex,
  OnceCell,
  RwLock,
  Semaphore,
  struct,
  u32,
  WaitGroup,
} = library
const module = new URL('./workloads.js', import.meta.url).href
const THREADS = 4

const Pair = struct({ a: u32, b: u32 })
const Shared = struct({
  mutex: Mutex.of(Pair),
  lock: RwLock.of(Pair),
  permits: Semaphore,
  inside: AtomicU32,
  tokens: Mutex.of(u32),
  added: Condvar,
  taken: Condvar,
  step: Barrier,
  arrivals: AtomicU32,
  cells: array(OnceCell.of(Pair), 100),
  tasks: WaitGroup,
})

for (const [team, options, rounds] of [
  ['mixed backends', { backends: TEAMS.mixed }, 1600],
  ['no Atomics.waitAsync', { backends: ['wasm', 'atomics'], hide: ['Atomics.waitAsync'] }, 200],
  ['no Atomics', { backends: TEAMS['no-atomics'] }, 200],
]) {
  test(`every primitive in one Arc under contention, ${team}`, TIME_LIMIT, async (t) => {
    // Threads without Atomics mix with no others, so this one keeps off the memory while they run.
    const arc = new Arc(Shared, { permits: 3, step: THREADS, tasks: THREADS }, { heap: heapFor(t, library) })
    const body = async ({ module, arc, rounds }, _, index) => {
      const result = await (await import(module)).runAll(arc.value, rounds, index)
      arc.release()
      return result
    }
    const start = { module, arc, rounds }
    const results = await race(THREADS, body, start, options)
    const sum = (name) => results.reduce((total, result) => total + result[name], 0)
    const { mutex, lock, permits, tokens, tasks } = arc.tryUnwrap()
    assert.deepEqual(mutex, { a: sum('locked'), b: sum('locked') })
    assert.deepEqual(lock, { a: sum('written'), b: sum('written') })
    assert.ok(Math.min(sum('locked'), sum('written')) >= rounds / 4)
    assert.deepEqual([permits, tokens, tasks, sum('led'), sum('initialised')], [3, 0, 0, rounds / 10, 100])
  })
}

describe('RwLock starves nobody', TIME_LIMIT, () => {
  for (const [busy, other] of [
    ['Read', 'Write'],
    ['Write', 'Read'],
    ['Write', 'Write'],
  ]) {
    test(`threads that ${busy} without pause let another ${other}`, async () => {
      const state = { lock: new RwLock(), stop: new AtomicBool(), rounds: new AtomicU32(), method: `with${busy}` }
      const body = ({ lock, stop, rounds, method }, { AtomicU32 }) => {
        const nap = new AtomicU32()
        while (!stop.load()) lock[method](() => [rounds.add(1), nap.wait(0, { timeout: 1 })])
      }
      const crowd = race(busy === other ? 1 : 3, body, state, { backends: ['wasm', 'atomics'] })
      for (let turn = 0; turn < 10; turn++) {
        const seen = state.rounds.load()
        await until(() => state.rounds.load() > seen + 3)
        await state.lock[`with${other}${turn % 2 ? 'Async' : ''}`](() => {}, { timeout: 30_000 })
      }
      state.stop.store(true)
      await crowd
    })
  }

  test("a thread's queue of async writers takes turns with another thread's writer", async () => {
    const lock = new RwLock(u32)
    const first = lock.write()
    const isNext = () => wordsOf(lock, 3)[2] === worker.threadId
    const queue = Array.from({ length: 20 }, () => lock.withWriteAsync((guard) => guard.value++))
    const { worker, result } = spawn((lock) => lock.withWrite((guard) => guard.value), lock)
    try {
      await until(isNext, 10_000)
    } finally {
      first.release()
    }
    await Promise.all(queue)
    assert.equal(await result, 0)
  })
})

test('a blocked thread is woken although its own async waiter came first', TIME_LIMIT, async () => {
  const mutex = new Mutex(u32)
  const guard = mutex.lock()
  const body = async (mutex) => {
    const early = mutex.withLockAsync((guard) => guard.value++)
    await new Promise(setImmediate)
    return [mutex.withLock((guard) => guard.value++), await early].sort()
  }
  const { result } = spawn(body, mutex)
  await until(() => wordsOf(mutex, 2)[1] & 1)
  guard.release()
  assert.deepEqual(await result, [0, 1])
})
