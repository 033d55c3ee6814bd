import * as library from 'portable-atomics'
import { delay, same } from './expect.js'
import { threadsOf } from './threads.js'

const {
  anyValue,
  Arc,
  blob,
  CancelToken,
  channel,
  Heap,
  list,
  ringBuffer,
  select,
  selectAsync,
  string,
  struct,
  u32,
  union,
} = library
const { race } = threadsOf(import.meta.url)
const MESSAGES = 3000
const Message = struct({ from: u32, number: u32 })

export function produce(sender, from) {
  for (let number = 0; number < MESSAGES; number++) sender.send({ from, number })
  sender.release()
}

export function sumArcs(receiver) {
  let sum = 0
  for (const arc of receiver) {
    sum += arc.value
    arc.release()
  }
  receiver.release()
  return sum
}

/** Thread 0 writes rising numbers in blocks, and thread 1 checks them. Neither end can wait, so both poll. */
export async function stream([producer, consumer], index) {
  const block = new Uint32Array(100)
  let done = 0
  while (done < 100_000) {
    const next = () => block.map((_, offset) => done + offset)
    const moved = index === 0 ? producer.write(next(), 0, Math.min(100, 100_000 - done)) : consumer.read(block)
    if (index === 1) for (let offset = 0; offset < moved; offset++) same(block[offset], done + offset)
    if (moved === 0) await delay(0)
    done += moved
  }
  return done
}

export function echo({ requests, replies, stop }) {
  for (let found; (found = select({ requests, stop })).key !== 'stop';) replies.send(found.message)
}

export const scenarios = {
  async 'messages of any size come back from a worker that selects'() {
    const Any = union({ text: string, bytes: blob, all: list(anyValue) })
    const [[sender, requests], [replies, receiver]] = [channel(Any, 2), channel(Any, 2)]
    const stop = new CancelToken()
    const ended = race(1, echo, { requests, replies, stop })
    const texts = ['', 'a\0', 'é'.repeat(9000), '\ufeff\ud800'.repeat(5000)]
    const values = [
      ...texts.map((text) => ['text', text]),
      ['bytes', new Uint8Array(999).fill(7)],
      ['all', [{ a: [1.5, 'b'] }]],
    ]
    for (const [kind, value] of values) {
      await sender.sendAsync({ kind, value })
      const { message } = await selectAsync({ stop, receiver })
      same(JSON.stringify(message) === JSON.stringify({ kind, value }), true)
    }
    stop.cancel()
    await ended
  },
  async 'a channel delivers each message once, and in the order of its sender'() {
    const [sender, receiver] = channel(Message, 64)
    const expected = [0, 0, 0]
    const producing = race(3, produce, sender)
    sender.release()
    const consume = async () => {
      for await (const { from, number } of receiver) same(number, expected[from]++)
    }
    await Promise.all([producing, consume()])
    same(expected, [MESSAGES, MESSAGES, MESSAGES])
  },

  async 'Arcs that are sent are freed by the threads that receive them'() {
    const heap = new Heap({ bytes: 1 << 20 })
    const [sender, receiver] = channel(Arc.of(u32), 64, { heap })
    const summing = race(2, sumArcs, receiver)
    receiver.release()
    for (let number = 1; number <= MESSAGES; number++) {
      const arc = new Arc(u32, number, { heap })
      await sender.sendAsync(arc)
      arc.release()
    }
    sender.release()
    const [first, second] = await summing
    same([first + second, heap.stats().allocations], [(MESSAGES * (MESSAGES + 1)) / 2, 0])
  },

  async 'a ring buffer streams numbers in order'() {
    same(await race(2, stream, ringBuffer(u32, 1000)), [100_000, 100_000])
  },
}
