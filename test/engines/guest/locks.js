import * as library from 'portable-atomics'
import { same, until } from './expect.js'
import { threadsOf } from './threads.js'

const { AtomicU32, Barrier, Condvar, Mutex, OnceCell, RwLock, Semaphore, struct, threadId, u32, WaitGroup } = library
const { race } = threadsOf(import.meta.url)
const [THREADS, ROUNDS] = [3, 5000]

const Pair = struct({ left: u32, right: u32 })

function raiseBoth({ value }) {
  value.left++
  value.right++
}

const checkBoth = ({ value }) => same(value.left, value.right)

/** The last thread uses the async forms, and the others block. */
export async function contend({ mutex, rwLock, started }, index) {
  started.add(1)
  const form = index === THREADS - 1 ? 'Async' : ''
  for (let round = 0; round < ROUNDS; round++) {
    await mutex[`withLock${form}`](raiseBoth)
    await rwLock[`withWrite${form}`](raiseBoth)
    await rwLock[`withRead${form}`](checkBoth)
  }
}

export function takeTurns({ turn, changed }, index) {
  for (let round = 0; round < 100; round++) {
    turn.withLock((guard) => {
      changed.waitWhile(guard, (value) => value % THREADS !== index)
      guard.value++
      changed.notifyAll()
    })
  }
}

export function meet({ barrier, permits, inside, once, group }, index) {
  let [led, crowd] = [0, 0]
  const first = once.getOrInit(() => index + 1)
  for (let round = 0; round < 100; round++) {
    if (barrier.wait()) led++
    permits.withPermit(() => {
      crowd = Math.max(crowd, inside.fetchAdd(1) + 1)
      // Stays for a moment, in which a second thread would come in if it could.
      new AtomicU32().wait(0, { timeout: 0.2 })
      inside.sub(1)
    })
  }
  group.done()
  return { led, crowd, first }
}

export const identify = () => threadId()

export const scenarios = {
  async 'every thread has an id of its own'() {
    const ids = [threadId(), ...(await race(4, identify)), ...(await race(4, identify))]
    same(new Set(ids).size, 9)
  },

  async 'a Mutex and an RwLock exclude blocking threads, async threads and the main thread'() {
    const state = { mutex: new Mutex(Pair), rwLock: new RwLock(Pair), started: new AtomicU32() }
    const here = until(() => state.started.load() > 0).then(() => contend(state, THREADS - 1))
    await Promise.all([race(THREADS, contend, state), here])
    const total = (THREADS + 1) * ROUNDS
    for (const { value } of [state.mutex.tryLock(), state.rwLock.tryWrite()])
      same([value.left, value.right], [total, total])
  },

  async 'a Condvar passes the turn round'() {
    const state = { turn: new Mutex(u32), changed: new Condvar() }
    const finish = state.turn.withLockAsync((guard) => state.changed.waitWhileAsync(guard, (value) => value < 300))
    await Promise.all([race(THREADS, takeTurns, state), finish])
    same(state.turn.tryLock().value, 300)
  },

  async 'Barrier, Semaphore, OnceCell and WaitGroup work together'() {
    const [once, group] = [new OnceCell(u32), new WaitGroup(THREADS)]
    const state = { barrier: new Barrier(THREADS), permits: new Semaphore(1), inside: new AtomicU32(), once, group }
    const [reports, winner] = await Promise.all([race(THREADS, meet, state), once.waitAsync(), group.waitAsync()])
    same(
      reports.reduce((sum, { led }) => sum + led, 0),
      100,
    )
    for (const { crowd, first } of reports) same([crowd, first], [1, winner])
  },
}
