// Slots are plain data, so one with two users shows as a race. A lost wake-up or closing shows as a deadlock.

import assert from 'node:assert/strict'
import { Arc, CancelToken, channel, Heap, select, selectAsync, string, struct, trySelect, u32 } from 'portable-atomics'
import { model } from 'portable-atomics/check'
import { holding, inTime, ownersModel, SOON, unless } from './parts.js'

const Pair = struct({ left: u32, right: u32 })

/** Ways to carry a number. */
const NUMBERS = { open: (capacity) => channel(u32, capacity), pack: (n, send) => send(n), unpack: (n) => n }
const PAIRS = {
  open: (capacity) => channel(Pair, capacity),
  pack: (n, send) => send({ left: n, right: 2 * n }),
  unpack: ({ left, right }) => right - left,
}
const ARCS = {
  open: (capacity, heap) => channel(Arc.of(u32), capacity, { heap }),
  pack: (n, send, heap) => holding(new Arc(u32, n, { heap }), send),
  unpack: (arc) => holding(arc, () => arc.value),
}

/**
 * Each thread owns one end, and returns the numbers that it sent or received. The tens of a number name its sender.
 * Just what was sent must arrive, unless the receivers leave early. The outcome is what each receiver got.
 */
function channelModel({ capacity, cargo = NUMBERS, leaving = false }, senders, receivers) {
  return ownersModel({
    setup() {
      const heap = new Heap({ bytes: 4096 })
      const copies = (end, bodies) => holding(end, () => bodies.map(() => end.clone()))
      const [sender, receiver] = cargo.open(capacity, heap)
      return { heap, owned: [...copies(sender, senders), ...copies(receiver, receivers)] }
    },
    threads: [...senders, ...receivers].map(
      (body) =>
        (end, { heap }) =>
          body(end, cargo, heap),
    ),
    after(_, results) {
      const sent = results.slice(0, senders.length).flat()
      const received = results.slice(senders.length)
      const expected = leaving ? sent.filter((n) => received.flat().includes(n)) : sent
      assert.deepEqual(received.flat().sort(), expected.sort(), 'messages were lost or made up')
      for (const list of received) {
        for (const [index, n] of list.entries()) assert.ok(!list.includes(n - 1, index), 'out of order')
      }
      return received.map((list) => list.join(' ') || '-').join(', ')
    },
  })
}

/** `attempt` returns whether the message went. */
const sending =
  (attempt) =>
  (...numbers) =>
  (sender, { pack }, heap) =>
    numbers.filter((n) =>
      unless('ERR_CHANNEL_CLOSED', false, () => pack(n, (message) => attempt(sender, message), heap)),
    )

const send = sending((sender, message) => (sender.send(message), true))
const sendSoon = sending((sender, message) => inTime(() => sender.send(message, SOON)) !== 'late')
const trySend = sending((sender, message) => sender.trySend(message))
const close = (end) => (end.close(), [])

const drain = (receiver, { unpack }) => Array.from(receiver, (message) => unpack(message))
const closeAndDrain = (receiver, cargo) => (receiver.close(), drain(receiver, cargo))
const listOf = (message, { unpack }) => (message === undefined || message === 'late' ? [] : [unpack(message)])
const tryRecv = (receiver, cargo) => listOf(receiver.tryRecv(), cargo)
const recvSoon = (receiver, cargo) =>
  listOf(
    inTime(() => receiver.recv(SOON)),
    cargo,
  )
const leave = () => []

/** The second message waits for the slot of the first. */
export const handOff = channelModel({ capacity: 1, cargo: PAIRS }, [send(11, 12)], [drain])
export const threeLaps = channelModel({ capacity: 2 }, [send(11, 12, 13, 14, 15)], [drain])
export const twoSenders = channelModel({ capacity: 2 }, [send(11), send(21)], [drain])
export const twoSendersOneSlot = channelModel({ capacity: 1 }, [send(11), send(21)], [drain])
export const twoReceivers = channelModel({ capacity: 2 }, [send(11, 12)], [drain, drain])
export const twoOfEach = channelModel({ capacity: 1 }, [send(11), send(21)], [drain, drain])

export const closeAgainstSend = channelModel({ capacity: 1 }, [send(11, 12)], [closeAndDrain])
export const closeByThird = channelModel({ capacity: 1 }, [send(11), close], [drain])
/** The first slot can be taken and still empty, with a message behind it. */
export const closeAgainstTwoSends = channelModel({ capacity: 2 }, [send(11), send(21)], [closeAndDrain])
export const closeWithTwoReceivers = channelModel({ capacity: 2 }, [send(11)], [closeAndDrain, drain])

export const sendTimeout = channelModel({ capacity: 1 }, [sendSoon(11, 12)], [drain])
export const recvTimeout = channelModel({ capacity: 1 }, [send(11)], [recvSoon, drain])
export const tries = channelModel({ capacity: 1 }, [trySend(11, 12)], [tryRecv, drain])

/** An `Arc` that is not received must be released by one side or the other, or it shows as a leak. */
export const unreadArcs = channelModel({ capacity: 1, cargo: ARCS, leaving: true }, [send(11, 12)], [tryRecv])
export const unreadArcsCrowd = channelModel({ capacity: 2, cargo: ARCS, leaving: true }, [send(11), send(21)], [leave])
export const arcsAgainstLastReceiver = channelModel(
  { capacity: 2, cargo: ARCS, leaving: true },
  [send(11)],
  [tryRecv, leave],
)

const TEXTS = {
  open: (capacity) => channel(string, capacity, { bytes: 192 }),
  pack: (n, send) => send(String(n).padEnd(n < 20 ? 100 : 2)),
  unpack: Number,
}
/** Three chunks, of which each of the first sender's messages takes two. */
export const chunksHandOff = channelModel({ capacity: 2, cargo: TEXTS }, [send(11, 12)], [drain])
export const chunksTwoSenders = channelModel({ capacity: 2, cargo: TEXTS }, [send(11), send(21)], [drain])

/** Both fit their slots. */
const SHORT_TEXTS = { ...TEXTS, open: (capacity) => channel(string, capacity, { bytes: 1 << 16 }) }
export const textInSlots = channelModel({ capacity: 1, cargo: SHORT_TEXTS }, [send(11, 12)], [drain])

/** All 33 chunks are taken, and the one that comes free lies beyond the group of 32 in which a new end starts. If it stays hidden, that is a deadlock. */
export const vacancies = model({
  setup() {
    const [sender, receiver] = channel(string, 64, { bytes: 33 * 64 })
    const large = 'x'.repeat(32 * 64 - 2)
    for (const message of [large, 'x']) sender.send(message)
    receiver.recv()
    sender.send(large)
    return [sender, receiver]
  },
  threads: [([sender]) => sender.send('x'), ([, receiver]) => receiver.recv()],
  after: (_, [, received]) => received,
})

/** A completed send is found, whatever the other thread is in the middle of. */
export const ownSendIsFound = model({
  setup: () => channel(u32, 2),
  threads: [0, 1].map(
    () =>
      ([sender, receiver], thread) => (sender.send(thread), receiver.tryRecv() ?? assert.fail('found nothing')),
  ),
  after: (_, results) => results.join(),
})

export const selecting = model({
  setup: () => ({ ends: channel(u32, 1), stop: new CancelToken() }),
  threads: [
    ({ ends: [, jobs], stop }) => select({ stop, jobs }, { biased: true }).key,
    ({ ends: [sender] }) => sender.send(1),
    ({ stop }) => stop.cancel(),
  ],
  after: (_, [key]) => key,
})

export const selectingAsync = model({
  setup: selecting.setup,
  threads: [
    async ({ ends: [, jobs], stop }) => (await selectAsync({ stop, jobs }, { biased: true })).key,
    selecting.threads[1],
  ],
  after: selecting.after,
})

/** The send happens if and only if its case does. */
const offeringBeside = (...others) =>
  model({
    setup() {
      const ends = channel(u32, 1)
      ends[0].send(1)
      return { ends, stop: new CancelToken() }
    },
    threads: [
      ({ ends: [sender, receiver], stop }) => {
        const { key } = select({ out: sender.offer(2), stop }, { biased: true })
        return [key, key === 'out' ? receiver.recv() : receiver.tryRecv()]
      },
      ({ ends: [, receiver] }) => receiver.tryRecv(),
      ...others,
    ],
    after: (_, [[key, own], other]) => (
      assert.deepEqual([own, other].filter(Boolean).sort(), key === 'out' ? [1, 2] : [1]),
      key
    ),
  })

export const offering = offeringBeside(({ stop }) => stop.cancel())
/** Only room can wake it. */
export const offeringAlone = offeringBeside()

/** One of the two channels has a message at every moment. */
export const neverBothEmpty = model({
  setup() {
    const [a, b] = [channel(u32, 1), channel(u32, 1)]
    b[0].send(2)
    return { a, b }
  },
  threads: [
    ({ a, b }) => (trySelect({ a: a[1], b: b[1] }, { biased: true }) ?? assert.fail('found nothing')).key,
    ({ a, b }) => (a[0].send(1), b[1].tryRecv()),
  ],
  after: (_, [key]) => key,
})

/** A channel that takes its waiters for a crowd wakes them all the same. */
export const crowded = model({
  setup() {
    const ends = channel(u32, 2)
    const { words, at } = ends[0]._queue().filled
    words.store(at + 1, 2)
    return ends
  },
  threads: [([sender]) => [1, 2].forEach((n) => sender.send(n)), ...[0, 1].map(() => (ends) => ends[1].recv())],
  after: (_, [, first]) => first,
})

/** It sleeps on both, and the queue of the one that loses must not outlast it. */
export const selectingTokens = model({
  setup: () => ({ a: new CancelToken(), b: new CancelToken() }),
  threads: [
    async (tokens) => (await selectAsync(tokens)).key,
    async ({ a }) => (await new Promise((resolve) => setTimeout(resolve, 1)), a.cancel()),
  ],
  after: (_, [key]) => key,
})
