/**
 * One thread runs ../c-struct.c and another the same steps through the library, on the same structs. They meet after
 * each lap, so neither can run ahead. They take turns to grow the memory, and neither returns to its event loop.
 */

import {
  AtomicBool,
  AtomicF32,
  AtomicF64,
  AtomicI16,
  AtomicPtr,
  AtomicU8,
  AtomicU32,
  AtomicU64,
  struct,
  u8,
  u32,
} from 'portable-atomics'
import { setUp, stopThreads, threadsOf } from './threads.js'

const PAGE_BYTES = 0x10000
const { spawn } = threadsOf(import.meta.url)

const Totals = struct({
  tag: u8,
  small: AtomicU8,
  hits: AtomicU32,
  down: AtomicI16,
  bytes: AtomicU64,
  quarters: AtomicF32,
  halves: AtomicF64,
  busy: AtomicBool,
  guarded: u32,
  arrivals: AtomicU32,
  next: AtomicPtr,
})

const instantiate = async (code, memory) =>
  (await WebAssembly.instantiate(Uint8Array.from(code), { env: { memory } })).instance.exports

export async function inC({ code, memory, links, laps, rounds }) {
  const { work } = await instantiate(code, memory)
  work(links, laps, rounds)
}

function update(totals) {
  totals.small.add(1)
  totals.hits.add(1)
  totals.down.sub(1)
  totals.bytes.add(0x100000001n)
  totals.quarters.add(0.25)
  totals.halves.add(0.5)
  while (totals.busy.swap(true));
  totals.guarded += totals.tag
  totals.busy.store(false)
}

function meet({ arrivals }, wanted) {
  arrivals.add(1)
  arrivals.notifyAll()
  for (let seen; (seen = arrivals.load()) < wanted;) arrivals.wait(seen)
}

export function inLibrary({ first, memory, links, laps, rounds }) {
  for (let link = 0, totals = first; link < links; link++, totals = Totals.view(memory, totals.next.load())) {
    for (let lap = 1; lap <= laps; lap++) {
      if (lap === 2 && link % 2 === 1) {
        const next = (memory.grow(1) + 1) * PAGE_BYTES - Totals.byteLength
        Totals.view(memory, next).tag = totals.tag
        totals.next.store(next)
      }
      for (let round = 0; round < rounds; round++) update(totals)
      meet(totals, 2 * lap)
    }
  }
}

/** Returns the size of the struct on each side, and what each struct of the chain holds in the end. */
export default async function run({ workers, backend, pages, ...job }) {
  await setUp({ workers })
  const memory = new WebAssembly.Memory({ ...pages, shared: true })
  const { firstTotals, sizeOfTotals } = await instantiate(job.code, memory)
  const chain = [Totals.view(memory, firstTotals())]
  const state = { ...job, memory, first: chain[0] }
  try {
    await Promise.all([spawn(inC, state).result, spawn(inLibrary, state, { backend }).result])
  } finally {
    stopThreads()
  }
  while (chain.length < job.links) chain.push(Totals.view(memory, chain.at(-1).next.load()))
  return { sizes: [sizeOfTotals(), Totals.byteLength], chain }
}
