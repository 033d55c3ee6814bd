// What all waits have in common: timeouts, aborts, crowds, and the end of their memory.

import assert from 'node:assert/strict'
import { getEventListeners } from 'node:events'
import { describe, test } from 'node:test'
import { setTimeout as delay } from 'node:timers/promises'
import { bytesOf } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { heapFor } from '../support/ownership.js'
import { ABORTED, onEveryBackend, pending, RELEASED, TIMED_OUT } from './waiting.js'
import { pooled, WAITS } from './waits.js'

await onEveryBackend((library, backend) => {
  for (const [name, make] of Object.entries(WAITS)) {
    describe(name, () => {
      const closed = () => make(library, pooled(library))
      const manyCanWait = name !== 'Barrier.wait'

      test('those that gave up leave no trace for the one that stays', async () => {
        const { wait, block, open } = closed()
        for (const timeout of [0, 3]) {
          const start = performance.now()
          await assert.rejects(wait({ timeout }), (error) => error instanceof library.TimeoutError)
          if (block) assert.throws(() => block({ timeout }), TIMED_OUT)
          assert.ok(performance.now() - start >= timeout)
        }
        await assert.rejects(wait({ signal: AbortSignal.abort('early') }), (reason) => reason === 'early')
        const controller = new AbortController()
        const aborted = wait({ signal: controller.signal })
        await pending(aborted)
        controller.abort()
        await assert.rejects(aborted, ABORTED)

        const { signal } = new AbortController()
        const staying = wait({ signal, timeout: 2 ** 40 })
        await pending(staying)
        open()
        await staying
        assert.equal(getEventListeners(signal, 'abort').length, 0)
      })

      test('a wait that could end in time does not time out because its thread was busy', async (t) => {
        t.mock.timers.enable({ apis: ['setTimeout'] })
        const { wait, open } = closed()
        const waiting = wait({ timeout: 1 })
        await new Promise(setImmediate)
        open()
        for (const end = performance.now() + 2; performance.now() < end;);
        t.mock.timers.tick(2)
        await assert.doesNotReject(waiting)
      })

      test('bad options are refused', async () => {
        const { wait, block } = closed()
        for (const options of [
          5,
          null,
          { timeout: -1 },
          { timeout: NaN },
          { timeout: '1' },
          { timeOut: 1 },
          { signal: {} },
        ]) {
          const expected = { code: /^ERR_(INVALID_TYPE|OUT_OF_RANGE)$/ }
          if (options === 5 && name === 'Semaphore.acquire') continue
          await assert.rejects(wait(options), expected)
          if (block) assert.throws(() => block(options), expected)
        }
      })

      test('it ends with its Arc, and touches the freed bytes no more', async (t) => {
        const heap = heapFor(t, library)
        for (const asleep of [false, true]) {
          let arc, size
          const { wait } = make(library, (layout, value) => {
            size = layout.byteLength
            return (arc = new library.Arc(layout, value, { heap })).value
          })
          const waits = Array.from({ length: manyCanWait ? 3 : 1 }, () => wait())
          if (asleep) await pending(...waits)
          const bytes = bytesOf(heap.memory, arc.asPtr(), size)
          arc.release()
          bytes.fill(0xaa)
          await Promise.all([...waits, wait()].map((ended) => assert.rejects(ended, RELEASED)))
          await delay(3)
          assert.deepEqual(new Set(bytes), new Set([0xaa]))
        }
      })

      if (backend === 'local' && closed().block) {
        test('blocking for ever is refused', () => refuses(() => closed().block(), 'ERR_DEADLOCK'))
      }
      if (!manyCanWait) return

      test('a waiter that is aborted as its turn comes passes the turn on', async () => {
        const { wait, open } = closed()
        const controller = new AbortController()
        const [first, second] = [wait({ signal: controller.signal }), wait()]
        await pending(first, second)
        open()
        controller.abort()
        const [, { status }] = await Promise.allSettled([first, second])
        assert.equal(status, 'fulfilled')
      })

      if (backend !== 'wasm' && backend !== 'local') return
      test('of two thousand waiters, the aborted tenth leave and the others get on', async () => {
        const { wait, open } = closed()
        const controller = new AbortController()
        const { signal } = controller
        const waits = Array.from({ length: 2000 }, (_, index) => wait(index % 10 ? undefined : { signal }))
        const outcomes = Promise.allSettled(waits)
        // Node warns of a leak from the eleventh on.
        const listeners = getEventListeners(signal, 'abort').length
        controller.abort()
        await delay(1)
        open()
        assert.ok((await outcomes).every(({ status }, index) => status === (index % 10 ? 'fulfilled' : 'rejected')))
        assert.equal(listeners, 1)
      })
    })
  }
})
