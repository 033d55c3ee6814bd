import assert from 'node:assert/strict'
import { after, before, describe, test } from 'node:test'
import { Worker } from 'node:worker_threads'
import { wrap } from 'comlink'
import nodeEndpoint from 'comlink/dist/esm/node-adapter.mjs'
import { Piscina } from 'piscina'
import * as library from 'portable-atomics'
import { Tinypool } from 'tinypool'
import { heapFor } from '../support/ownership.js'

const { Arc, AtomicF64, AtomicU32, Barrier, channel, discard, Mutex, revive, share, struct, u32 } = library
const LIMIT = { timeout: 60_000 }

function startPool(Pool) {
  const pool = new Pool({ filename: import.meta.resolve('./fixtures/tasks.js'), minThreads: 2, maxThreads: 2 })
  return { run: (name, parcel) => pool.run(parcel, { name }), stop: () => pool.destroy() }
}

function startComlink() {
  const workers = [0, 1].map(() => new Worker(new URL('./fixtures/comlink-worker.js', import.meta.url)))
  const remotes = workers.map((worker) => wrap(nodeEndpoint(worker)))
  let turn = 0
  return {
    run: (name, parcel) => remotes[turn++ % 2][name](parcel),
    stop: () => Promise.all(workers.map((worker) => worker.terminate())),
  }
}

const POOLS = { Piscina: () => startPool(Piscina), Tinypool: () => startPool(Tinypool), Comlink: startComlink }

for (const [name, start] of Object.entries(POOLS)) {
  describe(name, () => {
    let pool
    before(() => (pool = start()))
    after(() => pool.stop())

    test('atomics, locks and structs go to two workers at once, and come back', LIMIT, async () => {
      const record = struct({ id: u32, sum: AtomicF64 }).create({ id: 7 })
      const state = { start: new Barrier(2), total: new AtomicU32(), ledger: new Mutex(u32), record, rounds: 10_000 }
      const parcel = share(state)
      const results = (await Promise.all([pool.run('count', parcel), pool.run('count', parcel)])).map(revive)

      assert.equal(state.total.load(), 20_000)
      assert.equal(state.ledger.toJSON(), 20_000)
      assert.notEqual(results[0].thread, results[1].thread)
      for (const result of results) {
        assert.equal(result.made.load(), 2n ** 40n)
        assert.equal(result.lock.toJSON(), 7)
        result.record.sum.add(1)
      }
      assert.equal(record.sum.load(), 10_002)
    })

    test('Arcs go both ways, and the heap ends as it began', LIMIT, async (t) => {
      const heap = heapFor(t, library)
      const numbers = Array.from({ length: 50 }, (_, index) => index)
      const tasks = numbers.map((number) => {
        const input = new Arc(u32, number, { heap })
        const task = pool.run('double', share(input))
        input.release()
        return task
      })
      const outputs = (await Promise.all(tasks)).map(revive)

      assert.equal(heap.stats().allocations, numbers.length)
      assert.ok(outputs.every((output) => output.heap === heap))
      assert.deepEqual(
        outputs.map((output) => output.intoInner()),
        numbers.map((number) => 2 * number),
      )
    })

    test('channel ends go both ways, and close when they are released', LIMIT, async () => {
      const [sender, receiver] = channel(u32, 2)
      const task = pool.run('accumulate', share(receiver))
      receiver.release()
      for (let number = 1; number <= 6; number++) await sender.sendAsync(number)
      sender.release()

      const sums = []
      for await (const sum of revive(await task)) sums.push(sum)
      assert.deepEqual(sums, [1, 3, 6, 10, 15, 21])
    })

    test('discard releases the parcel of a task that never ran, and only that', LIMIT, async (t) => {
      const input = new Arc(u32, 4, { heap: heapFor(t, library) })
      const [delivered, lost] = [share(input), share(input)]
      input.release()

      assert.equal(revive(await pool.run('double', delivered)).intoInner(), 8)
      await assert.rejects(pool.run('noSuchTask', lost))
      assert.deepEqual([discard(delivered), discard(lost)], [false, true])
    })

    test('a handle without share is refused, with the way out', LIMIT, async () => {
      await assert.rejects(async () => pool.run('count', { total: new AtomicU32() }), /pass this through share\(\)/)
    })
  })
}
