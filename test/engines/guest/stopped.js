import { AtomicU32, Mutex, revive, share, watchWorkers } from 'portable-atomics'

const { Worker, workerData } = process.getBuiltinModule('node:worker_threads')

if (workerData?.spinning) {
  const { turns, mutex } = revive(workerData.spinning)
  for (mutex.lock(); ;) turns.add(1)
}

/** The steps that terminated workers took after their locks were recovered, or the code of the refusal to watch. */
export default async function () {
  const [turns, mutex] = [new AtomicU32(), new Mutex()]
  const pause = () => new Promise((resolve) => setTimeout(resolve, 20))
  try {
    watchWorkers(mutex)
  } catch (error) {
    return error.code
  }
  let late = 0
  for (let round = 0; round < 10; round++) {
    const worker = new Worker(new URL(import.meta.url), { workerData: { spinning: share({ turns, mutex }) } })
    for (turns.store(0); turns.load() === 0;) await pause()
    void worker.terminate()
    const last = await mutex.withLockAsync(() => turns.load())
    await pause()
    late += turns.load() - last
  }
  return late
}
