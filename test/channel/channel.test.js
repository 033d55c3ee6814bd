import assert from 'node:assert/strict'
import { getEventListeners } from 'node:events'
import { describe, test } from 'node:test'
import { setTimeout as delay } from 'node:timers/promises'
import { inspect } from 'node:util'
import fc from 'fast-check'
import * as main from 'portable-atomics'
import { everyBackend, libraryOn } from '../support/backends.js'
import { refuses } from '../support/errors.js'
import { runFixture } from '../support/fixture.js'
import { drain, upTo, wordsOf } from './support.js'

const CLOSED = { name: 'ChannelClosedError', code: 'ERR_CHANNEL_CLOSED' }
const TIMEOUT = { name: 'TimeoutError', code: 'ERR_TIMEOUT' }
const LIMIT = { timeout: 60_000 }

for (const [backend, library] of await everyBackend()) {
  const { array, bool, bytes, channel, f16, f64, i128, padded, struct, u8, u32, u64, utf8 } = library

  /** A channel of capacity 1 that holds a 0. */
  function full() {
    const ends = channel(u32, 1)
    ends[0].send(0)
    return ends
  }

  describe(`a channel on ${backend}`, LIMIT, () => {
    test('carries any plain layout, falsy values included', async () => {
      const Mixed = struct({ flag: bool, id: u64, name: utf8(9), at: array(f64, 2) })
      for (const [layout, ...messages] of [
        [bool, false, true],
        [u8, 0, 255],
        [u32, 0, 2 ** 32 - 1],
        [f16, 0.5, -Infinity],
        [f64, -0, NaN],
        [i128, 0n, -(2n ** 127n)],
        [utf8(5), 'héé', ''],
        [padded(u32), 0, 1],
        [bytes(3), [1, 2, 3], [0, 0, 0]],
        [array(u32, 1500), upTo(1500), upTo(1500).reverse()],
        [Mixed, { flag: true, id: 1n, name: 'the first', at: [1, 2] }, { flag: false, id: 0n, name: '', at: [0, -0] }],
      ]) {
        const [sender, receiver] = channel(layout, 3)
        const sent = [...messages, ...messages, ...messages]
        const sending = Promise.all(sent.map((message) => sender.sendAsync(message))).then(() => sender.release())
        const received = []
        for await (const message of receiver) received.push(message)
        await sending
        assert.deepEqual(received, sent)
      }
    })

    test('copies a message when the send is called', async () => {
      const [sender, receiver] = channel(struct({ n: u32 }), 1)
      const message = { n: 0 }
      const sends = []
      for (; message.n < 3; message.n++) sends.push(sender.sendAsync(message))
      const received = await Promise.all(upTo(3).map(() => receiver.recvAsync()))
      assert.deepEqual(received, [{ n: 0 }, { n: 1 }, { n: 2 }])
      await Promise.all(sends)
    })

    test('holds exactly its capacity', () => {
      for (const capacity of [1, 2, 3, 5, 8, 9]) {
        const [sender, receiver] = channel(u32, capacity)
        for (let lap = 0; lap < 3; lap++) {
          for (const n of upTo(capacity)) assert.equal(sender.trySend(n), true)
          assert.deepEqual([sender.trySend(9), receiver.length, receiver.capacity], [false, capacity, capacity])
          assert.deepEqual([drain(receiver), sender.length], [upTo(capacity), 0])
        }
      }
    })

    test('keeps the order of the calls, whichever forms and ends a thread mixes', async () => {
      const [sender, receiver] = channel(u32, 2)
      const other = sender.clone()
      const sends = upTo(3).map((n) => sender.sendAsync(n))
      const received = drain(receiver)
      other.send(3)
      sends.push(other.sendAsync(4))
      received.push(receiver.recv())
      assert.equal(sender.trySend(99), false)
      sends.push(sender.sendAsync(5))
      received.push(...drain(receiver))
      sends.push(sender.sendAsync(6, { timeout: 0 }))
      await Promise.all(sends)
      assert.deepEqual([...received, ...drain(receiver)], upTo(7))
    })

    test('reports a message as sent if a later send pushed it before its abort, release or close', async () => {
      for (const stop of [(_, abort) => abort.abort(), (sender) => sender.release(), (sender) => sender.close()]) {
        const [[sender, receiver], abort] = [full(), new AbortController()]
        const sending = sender.sendAsync(1, { signal: abort.signal })
        receiver.recv()
        assert.equal(sender.trySend(2), false)
        stop(sender, abort)
        await sending
        assert.deepEqual(drain(receiver), [1])
      }
    })

    test('delivers just the sends that succeeded, in order, after any sequence of calls', async () => {
      const step = fc.constantFrom('async', 'now', 'try', 'take', 'take', 'abort', 'turn')
      const property = fc.asyncProperty(fc.integer({ min: 1, max: 3 }), fc.array(step, { size: 'medium' }), run)
      async function run(capacity, steps) {
        const [sender, receiver] = channel(u32, capacity)
        const [outcomes, aborts, received] = [[], [], []]
        const send = (n, options) =>
          sender.sendAsync(n, options).then(
            () => n,
            (error) => assert.match(error.name, /^(Abort|Timeout)Error$/),
          )
        for (const [n, step] of steps.entries()) {
          if (step === 'async')
            outcomes.push(send(n, { signal: (aborts[aborts.length] = new AbortController()).signal }))
          else if (step === 'now') outcomes.push(send(n, { timeout: 0 }))
          else if (step === 'try') outcomes.push(sender.trySend(n) ? n : undefined)
          else if (step === 'take') received.push(receiver.tryRecv())
          else if (step === 'abort') aborts.at(-1 - (n % 3))?.abort()
          else await new Promise(setImmediate)
        }
        const sent = Promise.all(outcomes).finally(() => sender.release())
        for await (const message of receiver) received.push(message)
        const defined = (list) => list.filter((n) => n !== undefined)
        assert.deepEqual(defined(received), defined(await sent))
      }
      await fc.assert(property, { numRuns: 50 })
    })

    test('times out without a trace', async () => {
      const [sender, receiver] = full()
      for (const timeout of [0, 5]) {
        assert.throws(() => sender.send(1, { timeout }), TIMEOUT)
        await assert.rejects(sender.sendAsync(2, { timeout }), library.TimeoutError)
      }
      assert.equal(receiver.recv({ timeout: 0 }), 0)
      for (const timeout of [0, 5]) {
        assert.throws(() => receiver.recv({ timeout }), TIMEOUT)
        await assert.rejects(receiver.recvAsync({ timeout }), TIMEOUT)
      }
      sender.send(3)
      await delay(2)
      assert.deepEqual(drain(receiver), [3])
    })

    test("gives an aborted waiter's wake-up to the next", async () => {
      const [sender, receiver] = full()
      const reason = new Error('stop')
      for (const [wait, wake, expected] of [
        [(options) => sender.sendAsync(options ? 1 : 2, options), () => receiver.recv(), undefined],
        [(options) => receiver.recvAsync(options), () => sender.send(3), 3],
      ]) {
        const abort = new AbortController()
        const [first, second] = [wait({ signal: abort.signal }), wait()]
        await delay(2)
        wake()
        abort.abort(reason)
        await assert.rejects(first, (error) => error === reason)
        assert.equal(await second, expected)
        assert.deepEqual(drain(receiver), expected ? [] : [2])
        assert.equal(getEventListeners(abort.signal, 'abort').length, 0)
      }
    })

    test('does nothing for a signal that is already aborted', async () => {
      const [sender, receiver] = channel(u32, 2)
      const signal = AbortSignal.abort(new Error('stop'))
      sender.send(0)
      await assert.rejects(sender.sendAsync(1, { signal }), /stop/)
      await assert.rejects(receiver.recvAsync({ signal }), /stop/)
      assert.deepEqual(drain(receiver), [0])
    })

    test('closes with the last sender, and is drained first', async () => {
      const [sender, receiver] = channel(u32, 4)
      const clone = sender.clone()
      sender.send(1)
      sender.release()
      sender.release()
      clone.send(2)
      assert.equal(receiver.closed, false)
      clone[Symbol.dispose]()
      assert.deepEqual([receiver.closed, receiver.length, ...receiver], [true, 2, 1, 2])
      assert.deepEqual([receiver.recv(), receiver.tryRecv(), await receiver.recvAsync()], Array(3).fill(undefined))
    })

    test('closes with the last receiver', async () => {
      const [sender, receiver] = full()
      const clone = receiver.clone()
      const sending = sender.sendAsync(1)
      receiver.release()
      assert.equal(sender.closed, false)
      clone.release()
      await assert.rejects(sending, library.ChannelClosedError)
      assert.throws(() => sender.send(1), CLOSED)
      assert.throws(() => sender.trySend(1), CLOSED)
      await assert.rejects(sender.sendAsync(1), CLOSED)
    })

    test('wakes all async waiters on close() from either side', async () => {
      for (const side of [0, 1]) {
        const [stuffed, empty] = [full(), channel(u32, 1)]
        const sends = upTo(3).map((n) => assert.rejects(stuffed[0].sendAsync(n), CLOSED))
        const receives = upTo(3).map(() => empty[1].recvAsync())
        await delay(2)
        for (const ends of [stuffed, empty, stuffed]) ends[side].close()
        await Promise.all(sends)
        assert.deepEqual(await Promise.all(receives), Array(3).fill(undefined))
        assert.deepEqual([...stuffed[1]], [0])
      }
    })

    test('leaves the end and the rest alone when a loop is left', async () => {
      const [sender, receiver] = channel(u32, 4)
      for (const n of upTo(4)) sender.send(n)
      const [first] = receiver
      for await (const message of receiver) if (message === 1) break
      assert.deepEqual([first, sender.closed, drain(receiver)], [0, false, [2, 3]])
    })

    test("rejects a released end's waits, and only those", async () => {
      const [sender, receiver] = channel(u32, 1)
      const clone = receiver.clone()
      const [first, second] = [clone.recvAsync(), receiver.recvAsync()]
      await delay(2)
      clone.release()
      await assert.rejects(first, { code: 'ERR_RELEASED' })
      sender.send(5)
      assert.equal(await second, 5)
    })

    test('refuses every use of a released end', async () => {
      const [sender, receiver] = full()
      for (const end of [sender, receiver]) {
        end.release()
        for (const name of ['capacity', 'length', 'closed']) refuses(() => end[name], 'ERR_RELEASED')
        for (const name of ['close', 'clone']) refuses(() => end[name](), 'ERR_RELEASED')
      }
      for (const name of ['send', 'trySend']) refuses(() => sender[name](1), 'ERR_RELEASED', /Sender/)
      for (const name of ['recv', 'tryRecv']) refuses(() => receiver[name](), 'ERR_RELEASED', /Receiver/)
      await assert.rejects(sender.sendAsync(1), { code: 'ERR_RELEASED' })
      await assert.rejects(receiver.recvAsync(), { code: 'ERR_RELEASED' })
    })
  })
}

const { array, AtomicU32, channel, discard, Mutex, revive, share, struct, u8, u32 } = main

test('an endless blocking wait on the local backend throws, and leaves nothing behind', async () => {
  const local = await libraryOn('local')
  const [sender, receiver] = local.channel(local.u32, 1)
  refuses(() => receiver.recv(), 'ERR_DEADLOCK')
  sender.send(1)
  refuses(() => sender.send(2), 'ERR_DEADLOCK')
  assert.deepEqual([receiver.recv(), sender.trySend(3), receiver.recv()], [1, true, 3])
})

test('positions survive wrap-around', () => {
  for (const [capacity, boundary] of [1, 2, 3, 4, 7].flatMap((n) => [2 ** 31, 2 ** 32].map((edge) => [n, edge]))) {
    const [sender, receiver] = channel(u32, capacity)
    const { firstSlot, presetBefore } = wordsOf(sender)
    presetBefore(boundary, 1)
    const before = firstSlot()
    for (const n of upTo(capacity)) sender.send(n, { timeout: 0 })
    for (const n of upTo(30 * capacity)) {
      assert.deepEqual([sender.length, sender.trySend(0), sender.closed], [capacity, false, false])
      assert.deepEqual([receiver.tryRecv(), receiver.length], [n, capacity - 1])
      assert.equal(sender.trySend(n + capacity), true)
    }
    assert.notEqual(Math.sign(firstSlot()), Math.sign(before))
    sender.release()
    assert.deepEqual([...receiver], upTo(31 * capacity).slice(-capacity))
  }
})

test('a slot that was claimed and never filled holds up nobody', () => {
  const [sender, receiver] = channel(u32, 1)
  wordsOf(sender).claim()
  for (const n of upTo(40))
    assert.deepEqual([sender.trySend(n), sender.trySend(0), sender.length, drain(receiver)], [true, false, 1, [n]])
})

test('the count of ends does not wrap', () => {
  for (const end of channel(u32, 1)) {
    const { words, counts } = wordsOf(end)
    for (const at of counts) words[at] = -1
    refuses(() => end.clone(), 'ERR_COUNT_OVERFLOW')
    refuses(() => share(end), 'ERR_COUNT_OVERFLOW')
    assert.deepEqual(
      counts.map((at) => words[at]),
      [-1, -1],
    )
  }
})

test('a parcel owns an end until it is revived or discarded', () => {
  for (const side of [0, 1]) {
    const ends = channel(u32, 1)
    const [first, second] = [share(ends[side]), share(ends[side])]
    assert.throws(() => structuredClone(ends[side]), { name: 'DataCloneError' })
    ends[side].release()
    refuses(() => share(ends[side]), 'ERR_RELEASED')
    revive(structuredClone(first)).release()
    refuses(() => revive(first), 'ERR_PARCEL_USED')
    assert.deepEqual([discard(first), ends[1 - side].closed], [false, false])
    assert.deepEqual([discard(second), ends[1 - side].closed], [true, true])
  }
})

test("a revived end queues behind its thread's waiting sends", LIMIT, async () => {
  const [sender, receiver] = channel(u32, 2)
  const sends = upTo(3).map((n) => sender.sendAsync(n))
  drain(receiver)
  revive(structuredClone(share(sender))).send(3)
  await Promise.all(sends)
  assert.deepEqual(drain(receiver), [2, 3])
})

test('waiting sends of small messages take little memory', LIMIT, async () => {
  const [sender] = channel(struct({ n: u32 }), 1)
  const before = process.memoryUsage().arrayBuffers
  const sends = Promise.allSettled(upTo(5000).map((n) => sender.sendAsync({ n })))
  const grown = process.memoryUsage().arrayBuffers - before
  sender.close()
  await sends
  assert.ok(grown < 5000 * 100, `${grown} bytes`)
})

test('the memory of a burst of waiting sends is given back', () => {
  const { waiting, kept } = runFixture(new URL('fixtures/burst.js', import.meta.url), { flags: ['--expose-gc'] })
  assert.ok(waiting > 5e6 && kept <= waiting / 10, `${kept} of ${waiting} bytes are kept`)
})

test('bad input is refused, and nothing is sent', async () => {
  for (const capacity of [0, -1, 1.5, NaN, 2 ** 24 + 1]) refuses(() => channel(u32, capacity), 'ERR_OUT_OF_RANGE')
  refuses(() => channel(array(u8, 2 ** 20), 2 ** 20), 'ERR_OUT_OF_RANGE', /Send Arcs/)
  for (const args of [[], ['1'], [1, null], [1, { hep: 1 }], [1, { heap: {} }]]) {
    refuses(() => channel(u32, ...args), 'ERR_INVALID_TYPE')
  }
  for (const layout of [undefined, 'u32', AtomicU32, Mutex.of(u32), struct({ hits: AtomicU32 })]) {
    refuses(() => channel(layout, 1), 'ERR_INVALID_LAYOUT')
  }
  const [[sender, receiver], [pairs]] = [channel(u32, 1), channel(struct({ a: u8, b: u8 }), 1)]
  for (const [end, message, code] of [
    [sender, -1, 'ERR_OUT_OF_RANGE'],
    [sender, undefined, 'ERR_INVALID_TYPE'],
    [pairs, { a: 1, b: 256 }, 'ERR_OUT_OF_RANGE'],
    [pairs, { a: 1 }, 'ERR_INVALID_TYPE'],
    [pairs, { a: 1, b: 1, c: 1 }, 'ERR_UNKNOWN_FIELD'],
    [pairs, null, 'ERR_INVALID_TYPE'],
  ]) {
    for (const name of ['send', 'trySend']) refuses(() => end[name](message), code)
    await assert.rejects(end.sendAsync(message), { code })
  }
  refuses(() => sender.send(1, { signal: AbortSignal.abort() }), 'ERR_INVALID_TYPE')
  refuses(() => receiver.recv(5), 'ERR_INVALID_TYPE')
  await assert.rejects(sender.sendAsync(1, { timeout: -1 }), { code: 'ERR_OUT_OF_RANGE' })
  assert.deepEqual([sender.length, pairs.length], [0, 0])
})

test('an end shows its state', () => {
  const [sender, receiver] = channel(u32, 2)
  sender.send(1)
  assert.equal(inspect(receiver), 'Receiver<u32> { length: 1, capacity: 2, closed: false }')
  sender.release()
  assert.match(inspect(sender), /released/)
})

test('text of any length leaves the next field of its message alone', () => {
  const { channel, struct, u8, u32, utf8 } = main
  const [sender, receiver] = channel(struct({ lead: u8, text: utf8(1023), next: u32, last: utf8(600) }), 3)
  for (let length = 850; length <= 1021; length++) {
    const message = { lead: 1, text: 'é' + 'a'.repeat(length), next: length, last: 'é'.repeat(length % 301) }
    sender.send(message)
    assert.deepEqual(receiver.recv(), message)
  }
})
