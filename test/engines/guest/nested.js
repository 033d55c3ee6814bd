/** Workers that start workers. Each thread of a chain runs this module, and the last one holds the lock. */

import { AtomicU32, Mutex, revive, share, watchWorker, watchWorkers } from 'portable-atomics'
import { delay, same, until } from './expect.js'

const { Worker, workerData } = process.getBuiltinModule('node:worker_threads')

const PATIENCE = { timeout: 20_000 }
/** Deno never stops a thread that does not return to its event loop. */
const BUSY = globalThis.Deno ? 300 : Infinity

const start = (state, plan) =>
  new Worker(new URL(import.meta.url), { workerData: { link: { parcel: share(state), plan } } }).on('error', () => {})

function holdAndWork({ mutex, turns }, { leaf }) {
  mutex.lock()
  turns.add(1)
  if (leaf === 'returns') return
  for (const end = Date.now() + BUSY; Date.now() < end;) turns.add(1)
  setInterval(() => turns.add(1), 1)
}

async function startNext(state, plan) {
  const { mutex, turns, go, answered } = state
  const watched = plan.middleWatches === 'another lock' ? new Mutex() : mutex
  if (plan.watch !== 'one') watchWorkers(watched)
  const worker = start(state, { ...plan, depth: plan.depth - 1 })
  if (plan.watch === 'one') watchWorker(worker, watched)
  if (plan.blocks === 'and exits') {
    go.wait(0)
    process.exit(1)
  }
  if (plan.blocks) go.wait(0, { timeout: BUSY })
  setInterval(() => answered.add(1), 1)
  if (!plan.ending) return
  await until(() => turns.load() > 0)
  if (plan.ending === 'throws') throw new Error('The middle worker fails on purpose.')
  process.exit(1)
}

if (workerData?.link) {
  const { parcel, plan } = workerData.link
  if (plan.depth === 0) holdAndWork(revive(parcel), plan)
  else await startNext(revive(parcel), plan)
}

const stateOf = (mutex = new Mutex()) => ({
  mutex,
  turns: new AtomicU32(),
  go: new AtomicU32(),
  answered: new AtomicU32(),
})

/** The lock comes back poisoned, and its last holder takes no step afterwards. */
async function expectRecovery({ mutex, turns }) {
  const guard = await mutex.lockAsync(PATIENCE)
  const last = turns.load()
  await delay(50)
  same([guard.poisoned, turns.load()], [true, last])
}

async function endChain(plan, state = stateOf()) {
  const stopAll = plan.watch === 'one' ? undefined : watchWorkers(state.mutex)
  const worker = start(state, { depth: 1, ...plan })
  const stop = stopAll ?? watchWorker(worker, state.mutex)
  try {
    await until(() => state.turns.load() > 0)
    if (!plan.ending && !plan.leaf) {
      same(state.mutex.tryLock(), undefined)
      void worker.terminate()
    }
    await expectRecovery(state)
  } finally {
    stop()
    await worker.terminate()
  }
}

export const scenarios = {
  'the worker of a terminated worker is recovered': () => endChain({}),
  'so is one three levels down': () => endChain({ depth: 3 }),
  'and one that each level watches with watchWorker': () => endChain({ depth: 2, watch: 'one' }),
  'and one whose ancestors block right after starting it': () => endChain({ depth: 2, blocks: true }),
  'and one whose parent throws': () => endChain({ ending: 'throws' }),
  'and one whose parent exits': () => endChain({ ending: 'exits' }),
  'and one whose parent watches other things': () => endChain({ middleWatches: 'another lock' }),
  'and such a one that ends while its parent lives': () => endChain({ middleWatches: 'another lock', leaf: 'returns' }),
  "and one that holds a lock in the program's own buffer": () =>
    endChain({}, stateOf(Mutex.of().view(new SharedArrayBuffer(64)))),

  async 'a thread that starts to watch late learns of the workers below'() {
    const state = stateOf()
    const worker = start(state, { depth: 2 })
    await until(() => state.turns.load() > 0 && state.answered.load() > 0)
    watchWorker(worker, state.mutex)
    const seen = state.answered.load()
    await delay(250)
    await until(() => state.answered.load() > seen + 100)
    void worker.terminate()
    await expectRecovery(state)
  },

  async 'even from a worker that exits without returning to its event loop'() {
    const state = stateOf()
    const worker = start(state, { depth: 1, blocks: 'and exits' })
    await until(() => state.turns.load() > 0)
    watchWorker(worker, state.mutex)
    state.go.store(1)
    state.go.notifyAll()
    await expectRecovery(state)
  },

  async 'a late watcher that has watched another worker meanwhile needs no answer'() {
    const [other, state] = [stateOf(), stateOf()]
    const bystander = start(other, { depth: 0 })
    watchWorker(bystander, other.mutex)
    const worker = start(state, { depth: 1, blocks: true })
    await until(() => state.turns.load() > 0 && other.turns.load() > 0)
    watchWorker(worker, state.mutex)
    void worker.terminate()
    await expectRecovery(state)
    await bystander.terminate()
  },

  async 'the workers of a worker that lives are left alone'() {
    const [ended, living] = [stateOf(), stateOf()]
    const stop = watchWorkers(ended.mutex, living.mutex)
    const workers = [ended, living].map((state) => start(state, { depth: 1 }))
    await until(() => ended.turns.load() > 0 && living.turns.load() > 0)
    void workers[0].terminate()
    await expectRecovery(ended)
    same([living.mutex.tryLock(), living.mutex.poisoned], [undefined, false])
    stop()
    await workers[1].terminate()
    await delay(50)
    same(living.mutex.tryLock(), undefined)
  },
}

export default async function (title) {
  await scenarios[title]()
  return 'passed'
}
