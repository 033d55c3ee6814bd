/** Learning that a busy worker has stopped, as `docs/recovery.md` advises for browsers. */

import { AtomicU32, Mutex, recoverLocks, threadId } from 'portable-atomics'
import { delay, same, until } from './expect.js'
import { threadsOf } from './threads.js'

const { spawn } = threadsOf(import.meta.url)

export function spinForEver({ mutex, id, turns }) {
  return navigator.locks.request('alive', () => {
    id.store(threadId())
    mutex.lock()
    for (;;) turns.add(1)
  })
}

export const scenarios = {
  async 'a Web Lock tells when a terminated worker has stopped, and its lock may be recovered'() {
    const [mutex, id, turns] = [new Mutex(), new AtomicU32(), new AtomicU32()]
    const { worker } = spawn(spinForEver, { mutex, id, turns })
    await until(() => turns.load() > 0)
    worker.terminate()
    const last = await navigator.locks.request('alive', () => turns.load())
    await delay(200)
    same(turns.load(), last)
    same([recoverLocks(id.load(), mutex), mutex.poisoned], [1, true])
  },
}
