/** Async waits in a process that nothing else keeps alive. */

import { AtomicU32, channel, Mutex, u32 } from 'portable-atomics'
import { delay, until } from './expect.js'
import { setUp, threadsOf } from './threads.js'

const { spawn } = threadsOf(import.meta.url)
const SOON = { timeout: 300 }
/** If a timer of this length outlived its wait, the process would miss its time limit. */
const LATE = { timeout: 3_600_000 }

export const notifyLater = (word) => delay(300).then(() => until(() => word.notifyOne() === 1))
export const sendLater = (sender) => delay(300).then(() => sender.send(7))
export const timeOut = () => new AtomicU32().waitAsync(0, SOON)

const ENDINGS = {
  bare: () => Atomics.waitAsync(new Int32Array(new SharedArrayBuffer(4)), 0, 0).value,
  'a wait times out': timeOut,
  'a lock times out'() {
    const mutex = new Mutex()
    mutex.lock()
    return mutex.lockAsync(SOON).catch(({ code }) => code)
  },
  'a wait is aborted': () =>
    new AtomicU32().waitAsync(0, { signal: AbortSignal.timeout(300) }).catch(({ name }) => name),
  'a worker notifies'() {
    const word = new AtomicU32()
    spawn(notifyLater, word).worker.unref()
    return word.waitAsync(0)
  },
  'a worker sends'() {
    const [sender, receiver] = channel(u32, 1)
    spawn(sendLater, sender).worker.unref()
    return receiver.recvAsync(LATE)
  },
  'a worker waits': () => spawn(timeOut).result,
  'waits with ref false are left pending'() {
    void new AtomicU32().waitAsync(0, { ref: false })
    void channel(u32, 1)[1].recvAsync({ ...LATE, ref: false })
    return 'left'
  },
}

export default async function waitUntil(ending) {
  await setUp({ workers: 'node' })
  return ENDINGS[ending]()
}
