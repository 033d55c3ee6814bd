import assert from 'node:assert/strict'
import { test } from 'node:test'
import { AtomicU32, AtomicU128 } from 'portable-atomics'
import { race, spawn, TEAMS } from '../support/threads.js'

const PAGE = 0x10000
const growable = () => new WebAssembly.Memory({ initial: 1, maximum: 64, shared: true })

for (const backend of [...TEAMS.mixed, 'no-atomics']) {
  test(`${backend}: views reach pages that another thread has added, and older views go on working`, async () => {
    const memory = growable()
    // Neither thread returns to its event loop, where an engine might catch up with the growth by itself.
    const body = ({ memory, pages, seen, size }, { AtomicF64, AtomicU8Array, AtomicU32, AtomicU128 }, index) => {
      const old = AtomicU128.view(memory, 32)
      const lengths = []
      for (let page = 1; page <= 8; page++) {
        if (index === 0) {
          memory.grow(1)
          pages.store(page)
        }
        while (pages.load() < page);
        if (page % 2 === 0) lengths.push(AtomicU8Array.view(memory).length / size)
        const word = AtomicU32.view(memory, page * size)
        word.add(1)
        word.notifyAll()
        for (let count; (count = word.load()) < 2;) word.wait(count)
        AtomicF64.view(memory, page * size + 8).add(0.5)
        AtomicU128.view(memory, (page + 1) * size - 32).add(2n ** 100n)
        old.add(1)
        if (index === 1) seen.store(page)
        while (seen.load() < page);
      }
      return lengths
    }
    const state = { memory, pages: new AtomicU32(), seen: new AtomicU32(), size: PAGE }
    for (const lengths of await race(2, body, state, { backend })) assert.deepEqual(lengths, [3, 5, 7, 9])
    assert.equal(AtomicU128.view(memory, 32).load(), 16n)
    for (let page = 1; page <= 8; page++) {
      assert.equal(AtomicU128.view(memory, (page + 1) * PAGE - 32).load(), 2n ** 101n)
      assert.equal(new Float64Array(memory.buffer, page * PAGE + 8, 1)[0], 1)
    }
    assert.throws(() => AtomicU32.view(memory, 9 * PAGE), { code: 'ERR_OUT_OF_BOUNDS' })
  })
}

test('a handle in a page that its sender added can be revived', async () => {
  const first = AtomicU32.view(growable())
  const body = ({ first, size }, { AtomicU32 }) => {
    first.memory.grow(1)
    const added = AtomicU32.view(first.memory, size)
    added.store(9)
    return added
  }
  const added = await spawn(body, { first, size: PAGE }).result
  assert.equal(added.fetchAdd(1), 9)
  assert.equal(AtomicU32.view(first.memory, PAGE).load(), 10)
})
