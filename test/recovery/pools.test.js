import assert from 'node:assert/strict'
import { test } from 'node:test'
import { Piscina } from 'piscina'
import { channel, Heap, RwLock, Semaphore, share, string, watchWorkers } from 'portable-atomics'
import { Tinypool } from 'tinypool'

const RECOVERABLE = { recoverable: true }

for (const [name, Pool] of Object.entries({ Piscina, Tinypool })) {
  test(`watchWorkers is enough for ${name}, however its workers end`, { timeout: 120_000 }, async (t) => {
    const [sender, receiver] = channel(string, 4)
    const lock = new RwLock(undefined, undefined, RECOVERABLE)
    const [permits, heap] = [new Semaphore(1, RECOVERABLE), new Heap({ bytes: 4096, ...RECOVERABLE })]
    t.after(watchWorkers(sender, lock, permits, heap))
    const pool = new Pool({
      filename: new URL('fixtures/task.js', import.meta.url).href,
      minThreads: 1,
      maxThreads: 1,
      atomics: 'disabled',
      resourceLimits: { maxOldGenerationSizeMb: 48 },
      // Each worker gets a parcel of its own.
      workerData: {
        get parcel() {
          return share({ sender, lock, permits, heap })
        },
      },
    })
    // Tinypool never settles a task whose worker calls `process.exit`.
    const exits = Pool === Piscina ? ['exit'] : []
    for (const ending of ['abort', ...exits, 'crash', 'memory', 'abort', 'return', 'shutdown']) {
      const controller = new AbortController()
      const outcome = pool.run(ending, { signal: controller.signal }).then(
        () => 'return',
        () => ending,
      )
      assert.equal(await receiver.recvAsync(), ending)
      if (ending === 'abort') controller.abort()
      if (ending === 'shutdown') await pool.destroy()
      else assert.equal(await outcome, ending)
      await lock.withWriteAsync(() => {})
    }
    sender.release()
    assert.deepEqual([await receiver.recvAsync(), permits.available, heap.stats().allocations], [undefined, 1, 0])
  })
}
