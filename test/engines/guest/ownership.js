import { Arc, AtomicU32, Heap, struct, u32 } from 'portable-atomics'
import { same } from './expect.js'
import { threadsOf } from './threads.js'

const { race } = threadsOf(import.meta.url)
const [THREADS, ROUNDS] = [3, 10_000]

let droppedHere = 0
const Tally = struct({ uses: AtomicU32 }, { name: 'Tally', drop: () => void droppedHere++ })

export function cloneAndRelease(tally) {
  const weak = tally.downgrade()
  for (let round = 0; round < ROUNDS; round++) {
    const copy = round % 2 ? tally.clone() : weak.upgrade()
    copy.value.uses.add(1)
    copy.release()
  }
  const uses = tally.value.uses.load()
  weak.release()
  tally.release()
  return { uses, droppedHere }
}

/** Keeps a few values alive at a time, and returns the last few. A block given out twice would change one. */
export function churn(heap, index) {
  const kept = []
  for (let round = 0; round < ROUNDS; round++) {
    kept.push(new Arc(u32, round * THREADS + index, { heap }))
    if (round >= 8) same(kept.shift().intoInner(), (round - 8) * THREADS + index)
  }
  return kept.map((arc) => [arc.value, arc.intoRaw()])
}

export const scenarios = {
  async 'whichever thread releases an Arc last drops it, once'() {
    const heap = new Heap({ bytes: 1 << 20 })
    const tally = new Arc(Tally, {}, { heap })
    const running = race(THREADS, cloneAndRelease, tally)
    tally.release()
    const reports = await running
    same(Math.max(...reports.map(({ uses }) => uses)), THREADS * ROUNDS)
    same(
      reports.reduce((sum, report) => sum + report.droppedHere, droppedHere),
      1,
    )
    same(heap.stats().allocations, 0)
  },

  async 'threads allocate from one heap, and hand their Arcs back'() {
    const heap = new Heap({ bytes: 1 << 20 })
    const kept = (await race(THREADS, churn, heap)).flat()
    same(heap.stats().allocations, THREADS * 8)
    for (const [value, address] of kept) same(Arc.fromRaw(u32, address, { heap }).intoInner(), value)
    same(heap.stats().allocations, 0)
  },
}
