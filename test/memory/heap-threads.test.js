import assert from 'node:assert/strict'
import { test } from 'node:test'
import { AtomicU32, AtomicU32Array, Heap } from 'portable-atomics'
import { race, spawn, TEAMS, until } from '../support/threads.js'

const MIB = 1 << 20

/**
 * Allocates blocks of many sizes, stamps them, and swaps each into a slot that all threads use. So most are freed by
 * another thread, which checks the stamp first.
 */
function churn({ heap, slots, steps, most, progress }, library, index) {
  const words = new Uint32Array(heap.memory.buffer ?? heap.memory)
  let [seed, made] = [index + progress.load() + 1, 0]
  const random = (bound) => ((seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) >>> 8) % bound
  for (let step = 0; step < steps; step++) {
    const count = 2 + random(random(4) ? 62 : most / 4 - 2)
    let address = 0
    try {
      address = heap.alloc(4 * count)
      made++
    } catch (error) {
      if (error.code !== 'ERR_OUT_OF_MEMORY') throw error
    }
    for (let at = address / 4, end = at + count; address && at < end; at++) {
      if (words[at] !== 0) throw new Error(`The new block at ${address} is not zero.`)
      words[at] = at === address / 4 ? count : seed
    }
    const old = slots.swap(random(slots.length), address) / 4
    for (let at = old + 2; old && at < old + words[old]; at++) {
      if (words[at] !== words[old + 1]) throw new Error(`The block at ${4 * old} was overwritten.`)
    }
    if (old) heap.free(4 * old)
    progress.add(1)
  }
  return made
}

const workload = (heap, steps) => ({
  heap,
  steps,
  most: 4096,
  slots: new AtomicU32Array(64),
  progress: new AtomicU32(),
})

function freeSlots({ heap, slots }) {
  for (const address of slots.toArray()) if (address) heap.free(address)
}

for (const [team, backends] of Object.entries(TEAMS)) {
  test(`${team}: threads never get the same bytes, in a heap that keeps running full, and leave it whole`, async () => {
    const steps = team === 'wasm' || team === 'atomics' ? 60_000 : 8000
    const state = workload(new Heap({ bytes: 48 << 10 }), steps)
    // Without these, a heap that waited would fail.
    const hide = team === 'no-atomics' ? [] : ['Atomics.wait', 'Atomics.waitAsync']
    for (const made of await race(3, churn, state, { backends, hide })) assert.ok(made > steps / 2)
    freeSlots(state)
    assert.deepEqual(state.heap.stats(), { bytes: 48 << 10, usedBytes: 0, allocations: 0 })
    state.heap.alloc(48 << 10)
  })
}

test('of threads that free the same block, exactly one succeeds', async () => {
  const heap = new Heap({ bytes: 8 * MIB })
  const addresses = Array.from({ length: 6000 }, (_, index) => heap.alloc([16, 100, 600][index % 3]))
  const freeAll = ({ heap, addresses }) =>
    addresses.filter((address) => {
      try {
        heap.free(address)
        return true
      } catch (error) {
        if (error.code !== 'ERR_INVALID_ADDRESS') throw error
        return false
      }
    })
  const freed = await race(3, freeAll, { heap, addresses }, { backends: TEAMS.mixed })
  assert.deepEqual(freed.flat().sort(), addresses.sort())
  assert.equal(heap.stats().usedBytes, 0)
})

test('the empty pages that other threads have kept serve a large block', async () => {
  const heap = new Heap({ bytes: MIB })
  await race(3, (heap) => [16, 32, 48, 64, 96, 256].forEach((bytes) => heap.free(heap.alloc(bytes))), heap)
  heap.alloc(MIB)
  assert.deepEqual(heap.stats(), { bytes: MIB, usedBytes: MIB, allocations: 1 })
})

for (const backend of ['wasm', 'atomics']) {
  test(`${backend}: workers killed inside the heap leak one block each at most, and harm nobody`, async () => {
    const [KILLS, MOST] = [16, 40_000]
    const heap = new Heap({ bytes: 4 * MIB })
    const state = workload(heap, 20_000)
    // It does nothing but allocate and free, so that is where it dies. The largest size spans words of the page map.
    const victim = ({ heap, rounds, most }) => {
      for (const sizes = [most, 16, 600, 256]; ; rounds.add(1)) for (const size of sizes) heap.free(heap.alloc(size))
    }
    const bystander = spawn(churn, state, { backend })
    for (let kill = 0; kill < KILLS; kill += 2) {
      const pair = [0, 1].map(async () => {
        const rounds = new AtomicU32()
        const { worker } = spawn(victim, { heap, rounds, most: MOST }, { backend })
        await until(() => rounds.load() > 200)
        await worker.terminate()
      })
      await Promise.all(pair)
    }
    assert.equal(await bystander.result, 20_000)
    const leftBehind = () => {
      freeSlots(state)
      state.slots.fill(0)
      return heap.stats()
    }
    const leaked = leftBehind()
    assert.ok(leaked.allocations <= KILLS && leaked.usedBytes <= KILLS * (MOST + 512), JSON.stringify(leaked))
    assert.deepEqual(await race(2, churn, state, { backends: [backend] }), [20_000, 20_000])
    assert.deepEqual(leftBehind(), leaked)
    for (let rest = leaked.bytes - leaked.usedBytes - 512 * leaked.allocations; rest >= 512; rest -= 512)
      heap.alloc(512)
  })
}

test('a debug heap tells any thread where another made a block', async () => {
  const heap = new Heap({ bytes: MIB, debug: true })
  const leaky = (heap, library, index) => ({ [`leak${index}`]: () => heap.alloc(8) })[`leak${index}`]()
  const addresses = await race(3, leaky, heap, { backends: TEAMS.mixed })
  assert.equal(heap.liveAllocations().length, 3)
  for (const { address, origin } of heap.liveAllocations())
    assert.match(origin, RegExp(`leak${addresses.indexOf(address)}`))
})
