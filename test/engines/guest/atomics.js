import * as library from 'portable-atomics'
import { fails, same, until } from './expect.js'
import { threadsOf } from './threads.js'

const { AtomicBool, AtomicF128, AtomicI32, AtomicU32, AtomicU64, AtomicU128, Float128 } = library
const { race, spawn } = threadsOf(import.meta.url)
const [THREADS, ROUNDS] = [3, 50_000]

export function count({ cells, half, quad, flag, highest }, index) {
  const one = Float128.fromNumber(1)
  for (let round = 0; round < ROUNDS; round++) {
    for (const cell of cells) cell.add(1)
    highest.fetchMax(round * THREADS + index)
    flag.not()
    // Binary16 counts exactly up to 2048.
    if (round % 100 === 0)
      for (const [cell, step] of [
        [half, 1],
        [quad, one],
      ])
        cell.add(step)
  }
}

const BOTH_HALVES = 2n ** 64n + 1n

export function watchHalves(wide) {
  let torn = 0
  for (let round = 0; round < ROUNDS; round++) {
    for (const seen of [wide.fetchAdd(BOTH_HALVES), wide.load()]) if (seen % BOTH_HALVES !== 0n) torn++
  }
  return torn
}

export function rally(ball, index) {
  for (let turn = index; turn < 400; turn += 2) {
    for (let seen; (seen = Number(ball.load())) !== turn;) ball.wait(seen)
    ball.add(1)
    ball.notifyOne()
  }
}

export const wakeOne = (word) => until(() => word.notifyOne() === 1)
export const sleepOn = (word) => word.wait(0)

export function growAndAdd({ memory }) {
  memory.grow(1)
  AtomicU32.view(memory, 0x10000).add(5)
}

export const scenarios = {
  async 'contended counters of every width lose no update'() {
    const types = ['U8', 'I16', 'I32', 'U32', 'I64', 'U64', 'I128', 'U128', 'F32', 'F64']
    const cells = types.map((type) => new library[`Atomic${type}`]())
    const [half, quad, flag] = [new library.AtomicF16(), new AtomicF128(), new AtomicBool(true)]
    const highest = new library.AtomicF64()
    await race(THREADS, count, { cells, half, quad, flag, highest })
    const total = THREADS * ROUNDS
    const totals = cells.map((cell) => Number(cell.load()))
    same(totals, [total & 0xff, (total << 16) >> 16, ...Array(8).fill(total)])
    same(
      [half.load(), quad.load().toNumber(), flag.load(), highest.load()],
      [total / 100, total / 100, true, total - 1],
    )
  },

  async 'a 128-bit value is never seen torn'() {
    const wide = new AtomicU128()
    same(await race(THREADS, watchHalves, wide), [0, 0, 0])
    same(wide.load(), BigInt(THREADS * ROUNDS) * BOTH_HALVES)
  },

  async 'two threads wake each other in turn'() {
    for (const ball of [new AtomicI32(), new AtomicU64()]) {
      await race(2, rally, ball)
      same(Number(ball.load()), 400)
    }
  },

  async 'notifications pass between a blocking and an async wait'() {
    const word = new AtomicU32()
    same(await Promise.all([word.waitAsync(0), spawn(wakeOne, word).result]), ['ok', undefined])
    same(await Promise.all([spawn(sleepOn, word).result, wakeOne(word)]), ['ok', undefined])
  },

  async 'a view reaches memory that another thread has grown'() {
    const memory = new WebAssembly.Memory({ initial: 1, maximum: 2, shared: true })
    const early = AtomicU32.view(memory, 0)
    early.store(1)
    await spawn(growAndAdd, { memory }).result
    same([early.load(), AtomicU32.view(memory, 0x10000).load()], [1, 5])
  },

  async 'a handle that is posted without share throws at the sender'() {
    await fails(DOMException.DATA_CLONE_ERR, () => structuredClone({ count: new AtomicU32() }))
  },
}
