// Memory in use stays near what is alive. `test:engines` has the same on the other hosts.

import assert from 'node:assert/strict'
import { test } from 'node:test'
import { Arc, AtomicU32, Heap, Mutex, revive, share, u32 } from 'portable-atomics'
import { MOST_GROWTH } from '../engines/guest/resident.js'
import { freshLibrary } from '../support/backends.js'
import { runFixture } from '../support/fixture.js'
import { seeded } from '../support/random.js'
import { race } from '../support/threads.js'

const fixture = (name) => new URL(`fixtures/${name}.js`, import.meta.url)
const MIB = 1 << 20

for (const kind of ['values', 'heaps']) {
  test(`${kind} are freed in a maker and a receiver whose event loops never turn`, () => {
    const growth = runFixture(fixture('resident'), { args: [kind] })
    assert.ok(growth < MOST_GROWTH, `It grew by ${growth} MiB.`)
  })
}

test('short-lived channels, collections and heaps count for what they touch', () => {
  const empty = runFixture(fixture('short-lived'), { args: ['empty', '1000'] })
  const filled = runFixture(fixture('short-lived'), { args: ['filled', '400'] })
  // Counted in full, these 5,000 things would take more than a thousand.
  assert.ok(empty.collections < 50, `${empty.collections} full collections`)
  for (const { growth } of [empty, filled]) assert.ok(growth < MOST_GROWTH, `It grew by ${growth} MiB.`)
})

test('reading leaves nothing behind', () => {
  const retained = Object.entries(runFixture(fixture('retained'), { flags: ['--expose-gc'] }))
  assert.equal(retained.length, 5)
  for (const [name, bytes] of retained) assert.ok(bytes < 16, `Each of the ${name} kept ${bytes} bytes.`)
})

test('under ulimit -v, the address space is left to the workers', { skip: process.platform !== 'linux' }, () => {
  assert.deepEqual(runFixture(fixture('limited'), { addressSpace: 16_000_000 }), [4, 'atomics'])
})

test('a thread makes at most five WebAssembly memories', async () => {
  const { AtomicU8Array, Heap } = await freshLibrary()
  const all = Array.from({ length: 40 }, () => [64, MIB / 4, 4 * MIB].map((length) => new AtomicU8Array(length)))
  all.push(
    Array.from({ length: 10 }, () => new Heap({ bytes: MIB })),
    Heap.default,
  )
  const memories = new Set(all.flat().map(({ memory }) => memory))
  assert.equal([...memories].filter((memory) => memory instanceof WebAssembly.Memory).length, 5)
})

test('threads that have received an arena take bytes from it that no other gets', async () => {
  const makeMany = (first, { AtomicU32 }, index) => {
    const made = Array.from({ length: 5000 }, () => new AtomicU32(index + 1))
    return made.filter(({ memory }) => memory === first.memory)
  }
  const made = await race(3, makeMany, new AtomicU32())
  made.forEach((values, index) => assert.ok(values.every((value) => value.load() === index + 1)))
  assert.equal(new Set(made.flat().map(({ byteOffset }) => byteOffset)).size, 15_000)
})

test('a memory is still recognised after so many others that its object was let go', () => {
  const heap = new Heap({ bytes: MIB })
  const [arc, mutex] = [new Arc(u32, 7, { heap }), new Arc(Mutex.of(u32), 0, { heap })]
  for (let round = 0; round < 200; round++) revive(structuredClone(share(new Heap({ bytes: MIB }))))
  const again = revive(structuredClone(share({ arc, mutex })))
  assert.ok(again.arc.ptrEq(arc))
  assert.equal(new Arc(Arc.of(u32), again.arc, { heap }).value.value, 7)
  mutex.value.lock()
  assert.throws(() => again.mutex.value.lock(), { code: 'ERR_DEADLOCK' })
})

for (const bytes of [4 * MIB, 64 * MIB]) {
  test(`a heap of ${bytes / MIB} MiB that is half free refuses nothing under a sixteenth of it`, () => {
    for (let seed = 1; seed <= 12; seed++) {
      const random = seeded(seed)
      const between = (least, most) => Math.floor(least * (most / least) ** random())
      const heap = new Heap({ bytes })
      const [brief, lasting] = [[], []]
      let lastingBytes = 0
      for (let round = 0; round < 3000; round++) {
        brief.push(heap.alloc(between(bytes / 512, bytes / 16)))
        while (brief.length > 1 + random() * 3) heap.free(brief.splice(Math.floor(random() * brief.length), 1)[0])
        const size = between(8, bytes / 1024)
        lasting.push([heap.alloc(size), size])
        lastingBytes += size
        while (lastingBytes > bytes / 5) {
          const [[address, freed]] = lasting.splice(Math.floor(random() * lasting.length), 1)
          heap.free(address)
          lastingBytes -= freed
        }
      }
      assert.ok(heap.stats().usedBytes < bytes / 2)
      heap.free(heap.alloc(bytes / 16))
    }
  })
}
