/** What works on the main thread of every host, with or without shared memory. */

import { AtomicI32, AtomicU64, channel, Mutex, u32 } from 'portable-atomics'
import { conform } from './conformance.js'
import { delay, fails, same } from './expect.js'
import { TOUR } from './tour.js'

export const scenarios = {
  "the main thread gives Rust's results": conform,
  ...TOUR,

  async 'async waits are notified, time out and are aborted'() {
    for (const word of [new AtomicI32(), new AtomicU64()]) {
      const waiting = word.waitAsync(0)
      same([word.notifyOne(), await waiting], [1, 'ok'])
      same(await word.waitAsync(0, { timeout: 5 }), 'timed-out')
      const controller = new AbortController()
      const aborted = word.waitAsync(0, { signal: controller.signal })
      controller.abort({ code: 'STOP' })
      await fails('STOP', () => aborted)
      same(word.notifyAll(), 0)
    }
  },

  async 'tasks take turns at a mutex'() {
    const total = new Mutex(u32)
    const addSlowly = async (guard) => {
      const seen = guard.value
      await delay(1)
      guard.value = seen + 1
    }
    await Promise.all([1, 2, 3].map(() => total.withLockAsync(addSlowly)))
    same((await total.lockAsync()).value, 3)
    await fails('ERR_TIMEOUT', () => total.lockAsync({ timeout: 5 }))
  },

  async 'tasks talk through a channel'() {
    const [sender, receiver] = channel(u32, 1)
    const sending = Promise.all([1, 2, 3].map((number) => sender.sendAsync(number))).then(() => sender.release())
    const received = []
    for await (const number of receiver) received.push(number)
    await sending
    same(received, [1, 2, 3])
  },
}
