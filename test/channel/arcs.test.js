import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { everyBackend } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { countsOf, heapFor, LIMIT, releaseAll } from '../support/ownership.js'

for (const [backend, library] of await everyBackend()) {
  const { Arc, channel, discard, Heap, share, struct, u8, u32, Weak } = library

  function setUp(t, capacity, layout = u32) {
    const heap = heapFor(t, library)
    const [sender, receiver] = channel(Arc.of(layout), capacity, { heap })
    function post(value) {
      const arc = new Arc(layout, value, { heap })
      sender.send(arc)
      arc.release()
    }
    return { heap, sender, receiver, post }
  }

  describe(`a channel of Arcs on ${backend}`, { timeout: 60_000 }, () => {
    test('hands over the same value, with a count of its own', (t) => {
      const { heap, sender, receiver } = setUp(t, 1)
      const arc = new Arc(u32, 7, { heap })
      sender.send(arc)
      assert.equal(arc.strongCount(), 2)
      const received = receiver.recv()
      assert.deepEqual([received.ptrEq(arc), received.value, arc.strongCount()], [true, 7, 2])
      releaseAll(arc, received)
    })

    test("ends the sender's writable view", (t) => {
      const Point = struct({ x: u32 })
      const { heap, sender, receiver } = setUp(t, 1, Point)
      const arc = new Arc(Point, {}, { heap })
      const view = arc.getMut()
      sender.send(arc)
      refuses(() => (view.x = 1), 'ERR_RELEASED')
      assert.equal(arc.getMut(), undefined)
      releaseAll(arc, receiver)
    })

    test('keeps no count for a send that fails', async (t) => {
      const { heap, sender, receiver, post } = setUp(t, 1)
      const [arc, abort, clone] = [new Arc(u32, 7, { heap }), new AbortController(), sender.clone()]
      post(0)
      assert.equal(sender.trySend(arc), false)
      assert.throws(() => sender.send(arc, { timeout: 1 }), { code: 'ERR_TIMEOUT' })
      assert.throws(() => sender.send(arc, { timeout: -1 }), { code: 'ERR_OUT_OF_RANGE' })
      await assert.rejects(sender.sendAsync(arc, { timeout: 1 }), { code: 'ERR_TIMEOUT' })
      const waiting = [sender.sendAsync(arc, { signal: abort.signal }), clone.sendAsync(arc), sender.sendAsync(arc)]
      assert.equal(arc.strongCount(), 4)
      abort.abort()
      releaseAll(clone, receiver)
      const names = (await Promise.allSettled(waiting)).map(({ reason }) => reason.name)
      assert.deepEqual(names, ['AbortError', 'Error', 'ChannelClosedError'])
      for (const name of ['send', 'trySend']) assert.throws(() => sender[name](arc), { code: 'ERR_CHANNEL_CLOSED' })
      await assert.rejects(sender.sendAsync(arc), { code: 'ERR_CHANNEL_CLOSED' })
      assert.equal(arc.strongCount(), 1)
      arc.release()
    })

    test('keeps unread Arcs past close and the last sender, and releases them with the last receiver', (t) => {
      const { heap, sender, receiver, post } = setUp(t, 3)
      const clone = receiver.clone()
      for (const n of [1, 2, 3]) post(n)
      sender.close()
      releaseAll(sender, receiver)
      assert.equal(heap.stats().allocations, 3)
      clone.release()
    })

    if (backend !== 'local') {
      test('releases unread Arcs when the parcel of its last receiver is discarded', (t) => {
        const { heap, receiver, post } = setUp(t, 3)
        const parcel = share(receiver)
        receiver.release()
        post(1)
        assert.equal(heap.stats().allocations, 1)
        discard(parcel)
      })
    }

    test('releases every unread Arc even if destructors throw', (t) => {
      const drop = ({ n }) => assert.fail(`dropped ${n}`)
      const { receiver, post } = setUp(t, 3, struct({ n: u32 }, { name: 'Unread', drop }))
      for (const n of [1, 2, 3]) post({ n })
      assert.throws(
        () => receiver.release(),
        ({ code, errors }) => code === 'ERR_DESTRUCTORS' && errors.length === 3,
      )
    })

    test('refuses what is no live Arc of its layout and heap', (t) => {
      const { heap, sender } = setUp(t, 1)
      const [narrow, gone, busy] = [u8, u32, u32].map((layout) => new Arc(layout, 1, { heap }))
      const foreign = new Arc(u32, 1, { heap: new Heap({ bytes: 1 << 20 }) })
      gone.release()
      for (const bad of [undefined, null, 1, narrow, new Weak()]) refuses(() => sender.send(bad), 'ERR_INVALID_TYPE')
      refuses(() => sender.send(foreign), 'ERR_WRONG_HEAP')
      refuses(() => sender.send(gone), 'ERR_RELEASED')
      countsOf(library, busy).strong.store(LIMIT)
      refuses(() => sender.send(busy), 'ERR_COUNT_OVERFLOW')
      countsOf(library, busy).strong.store(1)
      assert.equal(sender.length, 0)
      releaseAll(narrow, busy)
    })

    test('carries Weaks too', (t) => {
      const heap = heapFor(t, library)
      const [sender, receiver] = channel(Weak.of(u32), 3, { heap })
      const arc = new Arc(u32, 7, { heap })
      const weak = arc.downgrade()
      for (const message of [new Weak(), weak, weak]) sender.send(message)
      const [empty, received] = receiver
      assert.deepEqual([empty.upgrade(), received.ptrEq(weak), arc.weakCount()], [undefined, true, 3])
      releaseAll(arc, weak, received, receiver)
    })

    test("uses this thread's default heap unless it is given one", () => {
      const [sender, receiver] = channel(Arc.of(u32), 1)
      sender.send(new Arc(u32, 7))
      assert.equal(receiver.recv().heap, Heap.default)
    })
  })
}
