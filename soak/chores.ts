/** The kinds of task in the soak. Each has a side for the main thread and one for a worker, and checks its own results. */

import assert from 'node:assert/strict'
import { Arc, AtomicRefCell, AtomicU32, bytes, channel, Heap, lazy, OnceCell, ringBuffer } from 'portable-atomics'
import { f32, struct, u32, WaitGroup } from 'portable-atomics'
import { CancelToken, select, string } from 'portable-atomics'
import type { ArcLayout, Receiver, StructLayout } from 'portable-atomics'
import { Line, type Shared } from './shared.js'

export interface Chore<Input = unknown> {
  /** In the main thread. `inWorker` shares its argument with `work`, and waits for that to end. */
  direct(inWorker: (input: Input) => Promise<void>, shared: Shared): Promise<void>
  work(input: Input, shared: Shared): void | Promise<void>
}

const ROUNDS = 200
const Frame = bytes(1 << 20)

type Link = StructLayout<{ id: typeof u32; next: ArcLayout<Link> }>
const Link: Link = struct({ id: u32, next: Arc.of(lazy(() => Link)) })

const counters: Chore<AtomicU32[]> = {
  async direct(inWorker) {
    const all = Array.from({ length: 16 }, () => new AtomicU32())
    await inWorker(all)
    for (const counter of all) assert.equal(counter.load(), ROUNDS)
  },
  work(all) {
    for (let round = 0; round < ROUNDS; round++) {
      for (const counter of all) counter.add(new AtomicU32(1).load())
    }
  },
}

const textOf = (key: number): string => String(key).repeat(key % 100)

const collections: Chore<number> = {
  direct: (inWorker) => inWorker(Math.floor(Math.random() * 1e5)),
  async work(first, { map, cache, snapshot }) {
    for (let key = first; key < first + ROUNDS / 4; key++) {
      assert.equal(await cache.fetch(key, textOf), textOf(key))
      assert.equal(map.getOrInsert(key % 1000, textOf(key % 1000)), textOf(key % 1000))
      map.delete((7 * key) % 1000)
      const { left, right } = snapshot.update((old) => ({ left: old.left + 1, right: old.right + 1 }))
      assert.equal(left, right)
    }
  },
}

const selections: Chore<{ texts: Receiver<string>; stop: CancelToken }> = {
  async direct(inWorker) {
    const [[sender, texts], stop] = [channel(string, 4, { bytes: 4096 }), new CancelToken()]
    const done = inWorker({ texts, stop })
    texts.release()
    for (let key = 0; key < ROUNDS / 4; key++) await sender.sendAsync(textOf(key))
    stop.cancel()
    await done
    sender.release()
  },
  work(sources) {
    let key = 0
    while (select(sources, { biased: true }).message === textOf(key)) key++
    // The last ones may have come between its looks at the two.
    while (sources.texts.tryRecv() === textOf(key)) key++
    assert.equal(key, ROUNDS / 4)
    sources.texts.release()
  },
}

const frames: Chore<ReturnType<typeof Frame.create>> = {
  async direct(inWorker) {
    const frame = Frame.create()
    await inWorker(frame)
    assert.equal(frame.get(frame.length - 1), 7)
  },
  work: (frame) => void frame.unsafeTypedArray().fill(7),
}

const ownHeaps: Chore<Arc<typeof Frame>> = {
  async direct(inWorker) {
    const heap = new Heap({ bytes: 2 << 20 })
    const frame = new Arc(Frame, undefined, { heap })
    frame.makeMut().unsafeTypedArray().fill(9)
    await inWorker(frame)
    frame.release()
    assert.equal(heap.stats().allocations, 0)
  },
  work(frame) {
    assert.equal(frame.value.get(0), 9)
    frame.release()
  },
}

const lists: Chore<Arc<Link>> = {
  async direct(inWorker, { heap }) {
    let head = new Arc(Link, { id: 1 }, { heap })
    for (let id = 2; id <= ROUNDS; id++) {
      const next = head
      head = new Arc(Link, { id, next }, { heap })
      next.release()
    }
    await inWorker(head)
    head.release()
  },
  work(head, { heap }) {
    const scratch = new Arc(Frame, undefined, { heap })
    let length = 0
    for (let link: Arc<Link> | undefined = head; link; link = link.value.next) length++
    assert.equal(length, ROUNDS)
    scratch.release()
    head.release()
  },
}

async function useLocks({ mutex, rwLock, cell, permits, updates }: Shared): Promise<void> {
  for (let round = 0; round < ROUNDS / 10; round++) {
    await mutex.withLockAsync(({ value }) => {
      assert.equal(value.left++, value.right++)
      updates.add(1)
    })
    await rwLock.withWriteAsync(({ value }) => assert.equal(value.left++, value.right++))
    await rwLock.withReadAsync(({ value }) => assert.equal(value.left, value.right))
    await permits.withPermitAsync(() => cell.store({ left: round, right: round }))
    const { left, right } = cell.load()
    assert.equal(left, right)
  }
}

const locks: Chore<null> = {
  async direct(inWorker, shared) {
    await Promise.all([inWorker(null), useLocks(shared)])
  },
  work: (_, shared) => useLocks(shared),
}

const cells: Chore<{ once: OnceCell<typeof u32>; total: AtomicRefCell<typeof u32>; pending: WaitGroup }> = {
  async direct(inWorker) {
    const input = { once: new OnceCell(u32), total: new AtomicRefCell(u32), pending: new WaitGroup(1) }
    await Promise.all([inWorker(input), input.pending.waitAsync()])
    const total = input.total.borrow()
    assert.equal(total.value, input.once.get())
    total.release()
  },
  work({ once, total, pending }) {
    const guard = total.borrowMut()
    guard.value = once.getOrInit(() => ROUNDS)
    guard.release()
    pending.done()
  },
}

const channels: Chore<ReturnType<typeof channel<typeof Line>>[0]> = {
  async direct(inWorker) {
    const [sender, receiver] = channel(Line, 16)
    const working = inWorker(sender)
    sender.release()
    let received = 0
    for await (const line of receiver) assert.deepEqual(line, { number: received, text: `línea ${received++}` })
    receiver.release()
    assert.equal(received, ROUNDS)
    await working
  },
  work(sender) {
    for (let number = 0; number < ROUNDS; number++) sender.send({ number, text: `línea ${number}` })
    sender.release()
  },
}

const rings: Chore<ReturnType<typeof ringBuffer<typeof f32>>[0]> = {
  async direct(inWorker) {
    const [producer, consumer] = ringBuffer(f32, 4096)
    await inWorker(producer)
    assert.equal(consumer.read(new Float32Array(4096)), ROUNDS)
  },
  work(producer) {
    producer.write(new Float32Array(ROUNDS))
  },
}

export const CHORES: Record<string, Chore> = {
  collections,
  selections,
  counters,
  frames,
  ownHeaps,
  lists,
  locks,
  cells,
  channels,
  rings,
}
