/** A browser's main thread, where `Atomics.wait` throws. */

import * as library from 'portable-atomics'
import { delay, fails, same } from './expect.js'
import { threadsOf } from './threads.js'

const { Arc, AtomicBool, AtomicCell, AtomicU32, AtomicU128, channel, f64, Heap, Mutex, RwLock, struct, u32 } = library
const { race, spawn } = threadsOf(import.meta.url)

/** Each operation that spins inside, or may wake a sleeper. */
function useEverything({ wide, cell, heap, mutex }) {
  wide.add(1)
  wide.load()
  cell.update(({ x, y, z }) => ({ x: x + 1, y, z }))
  new Arc(u32, 1, { heap }).release()
  mutex.tryLock()?.release()
}

export function press(state) {
  let rounds = 0
  for (; !state.stop.load(); rounds++) {
    useEverything(state)
    state.mutex.lock().release()
  }
  return rounds
}

export function passThrough({ mutex, rwLock, permits, receiver, stage }) {
  for (const block of [() => mutex.lock(), () => rwLock.write(), () => permits.acquire(), () => receiver.recv()]) {
    stage.add(1)
    stage.notifyAll()
    block()
  }
  return stage.load()
}

export const scenarios = {
  async 'each blocking form throws, even if it would not have to wait, and names its async form'() {
    same(library.capabilities().canBlock, false)
    const [sender, receiver] = channel(u32, 1)
    const calls = [
      [new AtomicU32(), 'wait', 1],
      [new Mutex(), 'lock'],
      [new Mutex(), 'withLock', () => {}],
      [new RwLock(), 'read'],
      [new RwLock(), 'write'],
      [new library.Condvar(), 'wait', new Mutex().tryLock()],
      [new library.Semaphore(1), 'acquire'],
      [new library.Barrier(1), 'wait'],
      [new library.WaitGroup(), 'wait'],
      [new library.OnceCell(u32), 'getOrInit', () => 1],
      [sender, 'send', 1],
      [receiver, 'recv'],
    ]
    for (const [target, method, ...rest] of calls) {
      const { message } = await fails('ERR_CANNOT_BLOCK', () => target[method](...rest))
      same(/\w+Async/.exec(message)?.[0], `${method}Async`)
    }
  },

  async 'contended 128-bit operations, wide cells, frees and releases never wait'() {
    const cell = new AtomicCell(struct({ x: f64, y: f64, z: f64 }))
    const [wide, heap, stop] = [new AtomicU128(), new Heap({ bytes: 1 << 20 }), new AtomicBool()]
    const state = { wide, cell, heap, mutex: new Mutex(), stop }
    const pressing = race(2, press, state)
    let rounds = 0
    // Goes on until the workers have done their share, so that the two do overlap.
    while (rounds < 20_000 || wide.load() - BigInt(rounds) < 20_000) {
      for (const end = rounds + 1000; rounds < end; rounds++) useEverything(state)
      await Promise.race([pressing, delay(0)])
    }
    stop.store(true)
    const total = (await pressing).reduce((sum, more) => sum + more, rounds)
    same([Number(wide.load()), cell.load().x, heap.stats().allocations], [total, total, 0])
  },

  async 'its releases wake a worker that blocks'() {
    const [mutex, rwLock, permits, stage] = [new Mutex(), new RwLock(), new library.Semaphore(1), new AtomicU32()]
    const [sender, receiver] = channel(u32, 1)
    const held = [await mutex.lockAsync(), await rwLock.readAsync(), await permits.acquireAsync(), sender]
    const { result } = spawn(passThrough, { mutex, rwLock, permits, receiver, stage })
    for (const [index, hold] of held.entries()) {
      while (stage.load() === index) await stage.waitAsync(index)
      await delay(20)
      same(stage.load(), index + 1)
      hold.release()
    }
    same(await result, 4)
  },
}
