import { Mutex, RwLock, u32 } from 'portable-atomics'
import { addUnderLock } from '../support/baselines.js'
import { compare, heading } from '../support/compare.js'
import { duet } from '../support/duet.js'
import { lockLoops } from '../support/lock-loops.js'
import { multithreading } from '../support/peers.js'
import { useEveryType, useManyLayouts } from '../support/warm.js'

const words = new Int32Array(new SharedArrayBuffer(8))
const both = duet(
  import.meta.url,
  () => ({ mutex: new Mutex(u32), words }),
  (state) => {
    useEveryType()
    useManyLayouts()
    return lockLoops(state)
  },
)

heading('Locks')
const mutex = new Mutex(u32)
const peer = new multithreading.Mutex(new Int32Array(new SharedArrayBuffer(4)))
function ours(count: number): void {
  for (let i = 0; i < count; i++) {
    const guard = mutex.lock()
    guard.value = (guard.value + 1) & 0xffff
    guard.release()
  }
}
function byHand(count: number): void {
  for (let i = 0; i < count; i++) addUnderLock(words)
}
await compare({ name: 'lock, update and release, against a futex mutex', target: 2, ours, baseline: byHand })
await compare({
  name: 'the same, against multithreading',
  target: 0.05,
  ours,
  count: 5000,
  baseline(count) {
    for (let i = 0; i < count; i++) {
      const guard = peer.blockingLock()
      guard.value[0] = (guard.value[0] as number) + 1
      guard.dispose()
    }
  },
})

const rwLock = new RwLock(u32)
await compare({
  name: 'RwLock read and release, against a futex mutex',
  ours(count) {
    for (let i = 0; i < count; i++) rwLock.read().release()
  },
  baseline: byHand,
})

await compare({
  name: 'two threads on one mutex, against a futex mutex',
  count: 100_000,
  ours: both.ours,
  baseline: both.byHand,
})
