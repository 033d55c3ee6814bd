import { channel, Mutex, u32 } from 'portable-atomics'
import { same } from './expect.js'

export const scenarios = {
  async 'a loop of async calls that never have to wait lets a timer run'() {
    const [mutex, [sender, receiver]] = [new Mutex(), channel(u32, 1)]
    let fired = false
    setTimeout(() => (fired = true), 10)
    for (let round = 0; round < 5e6 && !fired; round++) {
      await sender.sendAsync(round)
      same(await mutex.withLockAsync(() => receiver.recvAsync()), round)
    }
    same(fired, true)
  },
}
