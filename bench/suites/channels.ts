import { isMainThread, MessageChannel, type MessagePort } from 'node:worker_threads'
import { channel, f32, ringBuffer, u32 } from 'portable-atomics'
import { RingBuffer } from 'ringbuf.js'
import { compare, heading, row } from '../support/compare.js'
import { type Loop, repeat } from '../support/timing.js'
import { duet } from '../support/duet.js'
import { multithreading } from '../support/peers.js'
import { receive } from '../support/ports.js'
import { useEveryType, useManyLayouts } from '../support/warm.js'

type PeerEnds = ReturnType<typeof multithreading.channel<number>>

const CAPACITY = 1024
const ports = isMainThread ? new MessageChannel() : undefined
const trips: number[] = []

function timeTrips(trip: (value: number) => unknown): Loop {
  return (count) => {
    for (let i = 0; i < count; i++) {
      const started = performance.now()
      trip(i)
      trips.push((performance.now() - started) * 1e6)
    }
  }
}

const loops = duet(
  import.meta.url,
  () => ({
    there: channel(u32, CAPACITY),
    back: channel(u32, CAPACITY),
    port: ports?.port2 as MessagePort,
    peer: multithreading.channel<number>(CAPACITY, { size: 1 << 20 }).map((end) => multithreading.serialize(end)[0]),
  }),
  (state, leader) => {
    useEveryType()
    useManyLayouts()
    const [[sender, receiver], [replier, listener]] = [state.there, state.back]
    const port = ports?.port1 ?? state.port
    const [peerSender, peerReceiver] = state.peer.map((end) => multithreading.deserialize(end)) as PeerEnds
    const sending: Loop = (count) => {
      for (let i = 0; i < count; i++) sender.send(i)
    }
    const receiving: Loop = (count) => {
      for (let i = 0; i < count; i++) if (receiver.recv() !== i) throw new Error('A message is out of order.')
    }
    return {
      ours: leader ? sending : receiving,
      posted: leader ? repeat((i) => port.postMessage(i)) : repeat(() => receive(port)),
      peer: leader ? repeat((i) => peerSender.blockingSend(i)) : repeat(() => peerReceiver.blockingRecv()),
      trip: leader
        ? timeTrips((i) => {
            sender.send(i)
            return listener.recv()
          })
        : repeat(() => replier.send(receiver.recv() ?? 0)),
      postedTrip: leader
        ? timeTrips((i) => {
            port.postMessage(i)
            return receive(port)
          })
        : repeat(() => port.postMessage(receive(port))),
    }
  },
  ports && [ports.port2],
)

heading('Channels')
await compare({
  name: 'u32 to another thread, against postMessage',
  target: 0.2,
  ours: loops.ours,
  baseline: loops.posted,
})
await compare({
  name: 'the same, against multithreading',
  target: 0.02,
  count: 3000,
  ours: loops.ours,
  baseline: loops.peer,
})

const [ours = [], posted = []] = [loops.trip, loops.postedTrip].map((loop) => {
  loop(20_000)
  trips.length = 0
  loop(100_000)
  return trips.toSorted((a, b) => a - b)
})
for (const [name, share] of [
  ['median', 0.5],
  ['99th percentile', 0.99],
] as const) {
  row(
    `round trip, ${name}, against postMessage`,
    ours[share * ours.length] ?? NaN,
    posted[share * posted.length] ?? NaN,
  )
}

const [producer, consumer] = ringBuffer(f32, 4096)
const ring = new RingBuffer(RingBuffer.getStorageForCapacity(4096, Float32Array), Float32Array)
for (const length of [1, 128]) {
  const [source, target] = [new Float32Array(length).fill(0.5), new Float32Array(length)]
  await compare({
    name: `ring buffer, write and read ${length}, against ringbuf.js`,
    target: 0.5,
    ours(count) {
      let moved = 0
      for (let i = 0; i < count; i++) moved += producer.write(source) + consumer.read(target)
      return moved
    },
    baseline(count) {
      let moved = 0
      for (let i = 0; i < count; i++) moved += ring.push(source) + ring.pop(target)
      return moved
    },
  })
}
